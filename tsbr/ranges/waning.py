"""How far an adjusted Cox model overstates the treatment's effect when its covariates' wanes."""

from dataclasses import replace

import numpy as np

from tsbr.data.model_matrix import ModelMatrix
from tsbr.errors import FitError
from tsbr.fits.cox import CoxFit, maximise
from tsbr.fits.risk_sets import RiskSets, merge_near_ties

_PERIOD_ENDS = (0.25, 0.5, 0.75)
_LEAST_SHARE = 0.5


def waning_share(fit: CoxFit, matrix: ModelMatrix) -> float:
    """What is left of the estimate of log HR once the covariates' effect may change with time."""
    if len(matrix.x) == 1 or not fit.log_hr:
        return 1.0
    try:
        sets = RiskSets(_by_period(matrix, fit), fit.ties)
        share = maximise(sets)[0][0] / sets.scale[0] / fit.log_hr
    except FitError:
        # The score does not vary in some period, so it cannot be given an effect there.
        return 1.0
    return float(np.clip(share, _LEAST_SHARE, 1))


def _by_period(matrix: ModelMatrix, fit: CoxFit) -> ModelMatrix:
    """Each period of follow-up as further strata, with its own coefficient for the score."""
    time, score = merge_near_ties(matrix.time), fit.linear_predictor[matrix.kept]
    failures = time[matrix.event]
    ends = np.unique([*np.quantile(failures, _PERIOD_ENDS, method="inverted_cdf"), failures.max()])
    period, subject = np.nonzero(time > np.append(-1, ends[:-1])[:, None])
    scores = score[subject] * (period == np.arange(len(ends))[:, None])
    if not np.ptp(scores, axis=1).all():
        raise FitError("The prognostic score is constant.")
    stratum = 0 if matrix.stratum is None else matrix.stratum[subject]
    return replace(
        matrix,
        time=time[subject],
        event=matrix.event[subject] & (time[subject] <= ends[period]),
        x=np.vstack([matrix.x[0, subject], scores]),
        stratum=stratum * len(ends) + period,
    )
