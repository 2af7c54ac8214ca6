"""The large-sample law of the treatment's test statistic, when hazards are not proportional.

With n subjects the statistic is normal, with mean √n·drift and standard deviation `spread`.
Schoenfeld's formula takes the spread to be 1 and the arms' shares of those at risk to be constant.
Here both are integrated over time, the spread from each subject's influence on the statistic.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from tsbr._util.arrays import Floats
from tsbr.errors import FitError
from tsbr.planning.population import Groups

_MOST_ITERATIONS = 200
# Newton's method has converged when a step gains less log-likelihood an event than this.
_CONVERGED = 1e-16
_LONGEST_STEP = 1.0
# The integral over time leaves out a tail, so a larger share of subjects than this means all.
_EVERYONE = 1 - 1e-4


@dataclass(frozen=True)
class Statistic:
    """A test statistic that is signed so that large values make the trial's claim.

    `event_share` is the share of subjects who have an event, and `shift` is added to the mean.
    """

    drift: float
    spread: float
    event_share: float
    shift: float = 0.0

    def power_quantile(self, subjects: float, critical: float) -> float:
        """The normal quantile of the power. It keeps its digits where the power rounds to 1."""
        return (math.sqrt(subjects) * self.drift + self.shift - critical) / self.spread

    def power(self, subjects: float, critical: float) -> float:
        return float(special.ndtr(self.power_quantile(subjects, critical)))

    def subjects(self, power_quantile: float, critical: float) -> float:
        return (max(critical - self.shift + power_quantile * self.spread, 0) / self.drift) ** 2


class _RiskSets:
    """The sums of Cox's partial likelihood at these coefficients, for each step of time."""

    def __init__(self, groups: Groups, coefficients: Floats) -> None:
        self.groups, self.coefficients = groups, coefficients
        risk = np.exp(groups.covariates @ coefficients)[:, None]
        self.events = groups.events.sum(axis=0)
        # The events that the model expects of each subject at risk, and of each group.
        self.hazard = risk * (self.events / (risk * groups.at_risk).sum(axis=0))
        self.expected = self.hazard * groups.at_risk
        mean = groups.covariates.T @ self.expected / self.events
        # The axes are covariate, group and time.
        self.centred = groups.covariates.T[:, :, None] - mean[:, None, :]
        flat = self.centred.reshape(len(coefficients), -1)
        self.score = flat @ groups.events.ravel()
        self.information = (flat * self.expected.ravel()) @ flat.T

    def inverse_information(self, first_free: int) -> Floats:
        """Of the coefficients from `first_free` on, with zeros for those that are held."""
        inverse = np.zeros_like(self.information)
        free = slice(first_free, None)
        inverse[free, free] = np.linalg.inv(self.information[free, free])
        return inverse


def _fitted(groups: Groups, first_free: int) -> _RiskSets:
    """Cox's model by Newton's method, with the coefficients before `first_free` held at 0."""
    sums = _RiskSets(groups, np.zeros(groups.covariates.shape[1]))
    for _ in range(_MOST_ITERATIONS):
        step = sums.inverse_information(first_free) @ sums.score
        if step @ sums.score < _CONVERGED * sums.events.sum():
            return sums
        step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
        following = _RiskSets(groups, sums.coefficients + step)
        while step @ following.score < -(step @ sums.score) / 2:
            step /= 2
            following = _RiskSets(groups, sums.coefficients + step)
        sums = following
    raise FitError("Cox's model has no finite limit in this design. Try a less extreme one.")


def cox_hazard_ratio(groups: Groups) -> float:
    """What Cox's estimate of the treatment's hazard ratio tends to."""
    return math.exp(_fitted(groups, 0).coefficients[0])


def log_rank(groups: Groups) -> Statistic:
    """The score test of no treatment effect; with no marker, that is the log-rank test."""
    sums = _fitted(groups, first_free=1)
    contrast = sums.inverse_information(0)[0]
    distance, variance = contrast @ sums.score, contrast[0]
    # The statistic is the score over the root of the information, so more information lowers it.
    spread = _spread(sums, first_free=1, information_weight=-distance / variance / 2)
    return Statistic(abs(distance) / math.sqrt(variance), spread, _event_share(groups))


def non_inferiority(groups: Groups, margin: float) -> Statistic:
    """The test of whether Cox's Wald interval lies wholly on 1's side of the margin."""
    sums = _fitted(groups, first_free=0)
    distance = sums.coefficients[0] - math.log(margin)
    variance = sums.inverse_information(0)[0, 0]
    spread = _spread(sums, first_free=0, information_weight=distance / variance / 2)
    towards_one = -distance if margin > 1 else distance
    return Statistic(towards_one / math.sqrt(variance), spread, _event_share(groups))


def _event_share(groups: Groups) -> float:
    share = float(groups.events.sum())
    return 1.0 if share > _EVERYONE else share


def _spread(sums: _RiskSets, first_free: int, information_weight: float) -> float:
    """The statistic's standard deviation, with the arms' sizes fixed.

    A subject's influence is a jump at their event, plus what accrues while they are at risk. It
    acts through the score, and with `information_weight` through the information.
    """
    groups, contrast = sums.groups, sums.inverse_information(0)[0]
    score = np.tensordot(contrast, sums.centred, axes=1)
    information = (score**2 * sums.expected).sum(axis=0) / sums.events
    # The information also moves because it is taken at estimated coefficients.
    slope = (sums.centred * score**2 * sums.expected).sum(axis=(1, 2))
    refit = np.tensordot(sums.inverse_information(first_free) @ slope, sums.centred, axes=1)
    through_score = score + information_weight * refit
    jump = through_score + information_weight * information
    accrual = (information_weight * (score**2 - information) - through_score) * sums.hazard
    accrued = accrual.cumsum(axis=1) - accrual / 2

    change = jump * groups.events + accrual * groups.at_risk
    variance = (jump**2 * groups.events + 2 * accrued * change).sum()
    treated = groups.covariates[:, 0] == 1
    for arm in (~treated, treated):
        variance -= change[arm].sum() ** 2 / groups.size[arm].sum()
    return math.sqrt(variance / contrast[0])
