"""The test of interaction between the arm and a subgroup variable."""

from dataclasses import replace

import numpy as np
from scipy import special

from tsbr._util.arrays import Bools, Floats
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
_DETERMINED = 1e-6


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
    # The model leaves the variable out if other terms determine some of its values, as a stratum
    # for one region does. So its subjects are chosen, and its other values added, here.
    known = build_model_matrix(trial, (), [name]).subjects(trial)
    model = ProtocolModel.of(known, None, comparison.strata)
    assert model.trial.covariates is not None
    codes = model.trial.covariates[name].cat.codes.to_numpy()
    subgroups = codes == np.unique(codes)[1:, None]
    without = _with_terms(model.matrix, subgroups)
    extended = _with_terms(without, subgroups & model.trial.treated)
    if len(extended.x) == len(without.x):
        raise InputError(f"Fewer than two subgroups of {name!r} hold both arms.")
    return without, extended


def _with_terms(matrix: ModelMatrix, terms: Bools) -> ModelMatrix:
    """A term that the strata and the earlier terms determine is passed over, as in `coxph`."""
    stratum = np.zeros(len(matrix.time), int) if matrix.stratum is None else matrix.stratum

    def centred(values: Floats) -> Floats:
        return values - (np.bincount(stratum, values) / np.bincount(stratum))[stratum]

    x = list(matrix.x)
    for term in terms.astype(float):
        basis = np.linalg.qr(np.column_stack([*map(centred, x)]))[0]
        if np.linalg.norm(centred(term) - basis @ (basis.T @ centred(term))) > _DETERMINED:
            x.append(term)
    return replace(matrix, x=np.stack(x))


def _loglik_in_r(matrix: ModelMatrix, ties: str) -> float:
    return float(session.call("tsbr_cox", data=columns(matrix), ties=ties).value["loglik"].item())
