"""How strong a trial's measured covariates are, on the scale of θ."""

import numpy as np

from tsbr._util.arrays import Bools
from tsbr.fits.cox import CoxFit

# A category with no events has an infinite coefficient, which is no measure of strength. Its
# subjects score at least this far below everyone who had an event.
_RUNAWAY_SCORE = 8.0


def measured_theta(fit: CoxFit, event: Bools) -> float:
    """The standard deviation of the covariates' linear predictor, over the subjects it used.

    `event` has the flags of the trial that `fit` was given.
    """
    score = fit.linear_predictor
    finite = score[score > np.nanmin(score[event]) - _RUNAWAY_SCORE]
    return float(np.std(finite, ddof=1))
