"""The test of interaction between the arm and a subgroup variable."""

from dataclasses import replace

import numpy as np
from scipy import special

from tsbr.analysis.protocol import ProtocolModel
from tsbr.batch.comparisons import Comparison
from tsbr.batch.records import Interaction
from tsbr.data.model_matrix import ModelMatrix, build_model_matrix
from tsbr.errors import FitError, InputError
from tsbr.fits.cox import maximise
from tsbr.fits.risk_sets import RiskSets
from tsbr.r import session
from tsbr.r.fits import columns

# Where a subgroup's coefficient is infinite, the two searches stop at slightly different heights.
_TOLERANCE = 1e-3


def interaction(comparison: Comparison, ties: str, engine: str) -> Interaction:
    """As `anova` of the Cox models with `arm + variable` and with `arm * variable`."""
    trial, name = comparison.trial, comparison.place.variable
    assert trial is not None
    assert trial.covariates is not None
    found = Interaction(**vars(comparison.place), missing=int(trial.covariates[name].isna().sum()))
    try:
        without, extended = _models(comparison)
        beta, state, covariance, _ = maximise(RiskSets(extended, ties))
        statistic = max(2 * (state.loglik - maximise(RiskSets(without, ties))[1].loglik), 0.0)
        in_r = [_loglik_in_r(matrix, ties) for matrix in (without, extended) if engine == "r"]
    except (FitError, InputError) as error:
        return replace(found, error=str(error))
    df = len(extended.x) - len(without.x)
    wald = beta[-df:] @ np.linalg.solve(covariance[-df:, -df:], beta[-df:])
    return replace(
        found,
        statistic=float(statistic),
        df=df,
        p=float(special.chdtrc(df, statistic)),
        wald_p=float(special.chdtrc(df, wald)),
        n=len(without.time),
        confirmed=bool(abs(2 * (in_r[1] - in_r[0]) - statistic) < _TOLERANCE) if in_r else None,
    )


def _models(comparison: Comparison) -> tuple[ModelMatrix, ModelMatrix]:
    trial, name = comparison.trial, str(comparison.place.variable)
    assert trial is not None
    # The strata may determine the variable, which then leaves the model, so it cannot be left to
    # the model to drop the subjects who lack it.
    known = build_model_matrix(trial, (), [name]).subjects(trial)
    model = ProtocolModel.of(known, None, comparison.strata)
    assert model.trial.covariates is not None
    treated, codes = model.trial.treated, model.trial.covariates[name].cat.codes.to_numpy()
    compared = np.intersect1d(codes[treated], codes[~treated])
    if len(compared) < 2:
        raise InputError(f"Fewer than two subgroups of {name!r} hold both arms.")
    x = np.vstack([model.matrix.x, *(treated & (codes == code) for code in compared[1:])])
    return model.matrix, replace(model.matrix, x=x)


def _loglik_in_r(matrix: ModelMatrix, ties: str) -> float:
    return float(session.call("tsbr_cox", data=columns(matrix), ties=ties).value["loglik"].item())
