"""Cox's proportional hazards model.

statsmodels' PHReg gives the same numbers, and checks ours where there is no R. But it loops over
event times in Python, which is too slow for studies, and the frailty fits need these risk sets.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tsbr._util.arrays import Floats
from tsbr.data.model_matrix import ModelMatrix, Names, build_model_matrix
from tsbr.data.trial import Trial
from tsbr.errors import FitError, Notice
from tsbr.fits.result import EffectFit
from tsbr.fits.risk_sets import LOGLIK_ROUNDING, Partial, RiskSets

# Newton's method, on standardised covariates. A step's gain is twice its expected rise in the
# log-likelihood. A long step that gains almost nothing belongs to an infinite coefficient.
_MOST_STEPS, _LONGEST_STEP = 200, 5
_NO_GAIN, _LAST_GAIN = 1e-18, 1e-10
_RUNAWAY_GAIN, _RUNAWAY_STEP = 1e-9, 1e-2
# With less information for each event than this, some covariate does not vary.
_LEAST_INFORMATION = 1e-13
# A standard error of this size over a covariate's whole range marks an infinite coefficient.
_INFINITE_SE = 300


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CoxFit(EffectFit):
    """A Cox model. `loglik` is the log partial likelihood.

    Attributes
    ----------
    linear_predictor
        The covariates' part of each subject's log hazard, without treatment, centred on 0.
        It has one entry for each subject of the trial, and NaN for one who was left out.
    n, events
        The subjects and events that the model used.
    """

    linear_predictor: Floats = field(repr=False)
    null_loglik: float
    n: int
    events: int
    ties: str

    @property
    def is_finite(self) -> bool:
        """Whether the treatment's own coefficient is."""
        return self.se < _INFINITE_SE

    def __str__(self) -> str:
        counts = f"{self.n:,} subjects, {self.events:,} events, {self.ties.title()} ties"
        return self._text("Cox model", counts)


def cox(trial: Trial, *, ties: str = "efron", covariates: Names = (), strata: Names = ()) -> CoxFit:
    """Fit a Cox model. `covariates` and `strata` name columns of `trial.covariates`."""
    matrix = build_model_matrix(trial, covariates, strata)
    sets = RiskSets(matrix, ties)
    beta, state, covariance, null_loglik = maximise(sets)
    se = np.sqrt(np.diag(covariance))
    return cox_result(matrix, ties, beta / sets.scale, se / sets.scale, state.loglik, null_loglik)


def maximise(sets: RiskSets) -> tuple[Floats, Partial, Floats, float]:
    """Newton's method: standardised coefficients, the state, covariance and null likelihood."""
    beta = np.zeros(len(sets.x))
    state = sets.partial(np.zeros(len(sets.time)))
    null_loglik, information = state.loglik, sets.information(state)
    if np.linalg.eigvalsh(information)[0] < _LEAST_INFORMATION * len(sets.events):
        raise FitError(
            "The arm or a covariate does not vary among those at risk at any event, so its effect "
            "cannot be estimated. Use fewer covariates or strata, or merge rare categories."
        )
    for _ in range(_MOST_STEPS):
        covariance = sets.invert(information)
        score = np.einsum("in,n->i", sets.x, sets.event - state.expected)
        step = covariance @ score
        gain = step @ score
        if gain < _NO_GAIN or (gain < _RUNAWAY_GAIN and np.abs(step).max() > _RUNAWAY_STEP):
            return beta, state, covariance, null_loglik
        step /= max(1.0, np.abs(step).max() / _LONGEST_STEP)
        floor = state.loglik - LOGLIK_ROUNDING * abs(state.loglik)
        while (state := sets.partial(np.einsum("i,in->n", beta + step, sets.x))).loglik < floor:
            step /= 2
        beta, information = beta + step, sets.information(state)
        if gain < _LAST_GAIN:
            return beta, state, sets.invert(information), null_loglik
    raise FitError(
        "The Cox model did not converge, as when the covariates predict the order of events "
        "perfectly. Use fewer covariates, or merge rare categories."
    )


def cox_result(
    matrix: ModelMatrix,
    ties: str,
    beta: Floats,
    se: Floats,
    loglik: float,
    null_loglik: float,
    **origin: Any,
) -> CoxFit:
    """Name either engine's numbers."""
    warnings = (*matrix.warnings, *unbounded(matrix, se), *origin.pop("warnings", ()))
    return CoxFit(
        log_hr=float(beta[0]),
        se=float(se[0]),
        loglik=loglik,
        coefficients=dict(zip(matrix.names, beta.tolist(), strict=True)),
        standard_errors=dict(zip(matrix.names, se.tolist(), strict=True)),
        linear_predictor=matrix.covariate_score(beta),
        null_loglik=null_loglik,
        n=len(matrix.time),
        events=int(matrix.event.sum()),
        ties=ties,
        strata=matrix.strata,
        warnings=warnings,
        **origin,
    )


def infinite_names(matrix: ModelMatrix, se: Floats) -> str:
    """Where the likelihood rises for ever, the search ends with an enormous standard error."""
    flat = ~(se * np.ptp(matrix.x, axis=1) < _INFINITE_SE)
    return ", ".join(repr(name) for name, out in zip(matrix.names, flat, strict=True) if out)


def unbounded(matrix: ModelMatrix, se: Floats) -> list[Notice]:
    """A warning of the coefficients that are infinite, if any are."""
    if not (names := infinite_names(matrix, se)):
        return []
    message = (
        f"The coefficient of {names} is infinite or undetermined, as when one group has all "
        "its events before the other has any. Do not quote it. If it belongs to a category, merge "
        "the rare levels."
    )
    return [Notice("infinite-coefficient", message)]
