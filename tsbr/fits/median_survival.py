"""Each arm's median survival with its interval, by statsmodels."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsbr._util.arrays import Bools, Floats
from tsbr._util.levels import DEFAULT_LEVEL, checked_level, percent
from tsbr.data.model_matrix import require_trial
from tsbr.data.trial import Trial
from tsbr.fits.kaplan_meier import HALF_ROUNDING
from tsbr.fits.result import Fit, statsmodels_versions
from tsbr.fits.risk_sets import merge_near_ties


@dataclass(frozen=True)
class Median:
    """One arm's median and its confidence limits. One that follow-up does not reach is inf."""

    label: str
    median: float
    low: float
    high: float
    level: float = DEFAULT_LEVEL

    def __str__(self) -> str:
        median, low, high = (
            "not reached" if math.isinf(time) else f"{time:.5g}"
            for time in (self.median, self.low, self.high)
        )
        level = percent(self.level)
        if math.isinf(self.low):
            return f"not reached, nor is either {level} limit"
        if math.isinf(self.high):
            return f"{median}, {level} interval from {low}, upper limit not reached"
        return f"{median}, {level} interval {low} to {high}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MedianSurvival(Fit):
    """`medians` holds the control arm, then the treated: `label`, `median`, `low` and `high`."""

    medians: tuple[Median, Median]

    def _table(self) -> dict[str, dict[str, Any]]:
        return {
            arm.label: {
                "n": counts["n"],
                "events": counts["events"],
                "median": arm.median,
                "low": arm.low,
                "high": arm.high,
            }
            for arm, counts in zip(self.medians, self.arms, strict=True)
        }

    def __str__(self) -> str:
        title = f"Median survival, with log-log intervals ({self.source})"
        return "\n  ".join([title, *(f"{arm.label}: {arm}" for arm in self.medians)])


def median_survival(trial: Trial, level: float = DEFAULT_LEVEL) -> MedianSurvival:
    """Each arm's median survival time, with its interval.

    Parameters
    ----------
    trial
        Its covariates play no part.
    level
        The confidence level.

    Returns
    -------
    MedianSurvival
        `medians`, control first. A median or a limit that is not reached is inf, and null in JSON.

    Notes
    -----
    The interval holds the times at which the Kaplan-Meier curve does not differ significantly
    from one half, on the scale of log(−log S). That is `survfit(..., conf.type = "log-log")` in
    R, whose own default is "log". Where the curve stays at exactly one half, the median is
    mid-way along that stretch, or its start if the curve never falls further. R's
    `print(survfit(...))` does the same.

    References
    ----------
    Brookmeyer and Crowley (1982), Biometrics 38, 29-41.

    Examples
    --------
    >>> from tsbr import datasets
    >>> print(median_survival(datasets.gbsg()).medians[0])
    1528, 95% interval 1280 to 1814
    """
    time = merge_near_ties(require_trial(trial).time)
    control, treated = (
        _median(label, time[rows], trial.event[rows], checked_level(level))
        for label, rows in zip(trial.labels, (~trial.treated, trial.treated), strict=True)
    )
    return MedianSurvival(
        medians=(control, treated),
        arms=trial.arms(),
        versions=statsmodels_versions(),
        warnings=trial.warnings,
    )


def _median(label: str, time: Floats, event: Bools, level: float) -> Median:
    from statsmodels.duration.survfunc import SurvfuncRight

    curve = SurvfuncRight(time, event.astype(float))
    reaches, passes = (float(curve.quantile(0.5 + side * HALF_ROUNDING)) for side in (-1, 1))
    if math.isnan(passes):
        median = math.inf if math.isnan(reaches) else reaches
    else:
        median = (reaches + passes) / 2
    with np.errstate(divide="ignore", invalid="ignore"):
        low, high = map(float, curve.quantile_ci(0.5, 1 - level, method="cloglog"))
    if math.isnan(low):
        # The curve stays well above one half, or falls well below it in a single step.
        low = high = median
    if curve.surv_prob[-1] == 0 and high == curve.surv_times[-1]:
        # A curve at 0 has no standard error, so it cannot rule out one half.
        high = math.inf
    return Median(label, median, low, high, level)
