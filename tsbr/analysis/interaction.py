"""Whether the treatment's effect differs between high-risk and low-risk patients."""

import math
from dataclasses import replace

import numpy as np

from tsbr._util.arrays import Floats
from tsbr.data.model_matrix import ModelMatrix
from tsbr.errors import FitError
from tsbr.fits.cox import CoxFit, maximise
from tsbr.fits.risk_sets import RiskSets

# A category with no events has an infinite coefficient, which would drown the rest of the score.
_LARGEST_SCORE = 6.0


def with_interaction(matrix: ModelMatrix, fit: CoxFit) -> ModelMatrix | None:
    """The protocol's model with a term for arm × prognostic score; None if it has no score."""
    score = _prognostic_score(matrix, fit)
    if np.ptp(score) < 1e-8:
        return None
    product = (matrix.x[0] - matrix.x[0].mean()) * (score - score.mean())
    return replace(matrix, x=np.vstack([matrix.x, product]))


def interaction_p(matrix: ModelMatrix, fit: CoxFit) -> float | None:
    """The likelihood-ratio test of that term; None if there is none that can be fitted."""
    if (extended := with_interaction(matrix, fit)) is None:
        return None
    try:
        return added_term_p(maximise(RiskSets(extended, fit.ties))[1].loglik, fit)
    except FitError:
        return None


def added_term_p(loglik: float, fit: CoxFit) -> float:
    return math.erfc(math.sqrt(max(loglik - fit.loglik, 0)))


def _prognostic_score(matrix: ModelMatrix, fit: CoxFit) -> Floats:
    """The covariates' linear predictor, plus the log of the event rate in the subject's stratum."""
    score = fit.linear_predictor[matrix.kept]
    score = np.clip(score - np.median(score), -_LARGEST_SCORE, _LARGEST_SCORE)
    if matrix.stratum is None:
        return score
    # Without the arm's effect, chance differences between the arms would enter both rate and test.
    risk = np.exp(score + fit.log_hr * matrix.x[0])
    exposure = np.bincount(matrix.stratum, np.exp(matrix.log_time) * risk)
    return (
        score + np.log((np.bincount(matrix.stratum, matrix.event) + 0.5) / exposure)[matrix.stratum]
    )
