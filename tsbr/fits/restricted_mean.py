"""Each arm's restricted mean survival time: the area under its Kaplan-Meier curve."""

import math
from dataclasses import dataclass

import numpy as np

from tsbr._util.arguments import option, require_number
from tsbr._util.arrays import Floats
from tsbr._util.levels import normal_point
from tsbr.data.trial import Trial
from tsbr.errors import FitError, InputError
from tsbr.fits.kaplan_meier import Curve, kaplan_meier

# Greenwood's variance is too small where only a handful of subjects are still at risk.
FEW_AT_RISK = 10
_SHARE_OF_A_SMALL_ARM = 0.1


@dataclass(frozen=True)
class RestrictedMeans:
    """Mean survival up to `horizon`, in the trial's unit of time, with Wald intervals.

    Attributes
    ----------
    difference, low, high
        Treated less control, and its interval.
    horizon_from
        "user", or "default" for the result of `default_horizon`.
    """

    horizon: float
    control: float
    treated: float
    difference: float
    low: float
    high: float
    control_se: float
    treated_se: float
    control_low: float
    control_high: float
    treated_low: float
    treated_high: float
    horizon_from: str


def restricted_means(
    trial: Trial, horizon: float | None = None, level: float = 0.95
) -> RestrictedMeans:
    """The means and standard errors of R's `print(survfit(...), rmean = horizon)`.

    Examples
    --------
    >>> from tsbr import datasets
    >>> round(restricted_means(datasets.gbsg(), 1825).difference)
    149
    """
    curves = kaplan_meier(trial).curves
    name = option("rmst")
    end = default_horizon(trial) if horizon is None else within_follow_up(trial, name, horizon)
    (control, control_se), (treated, treated_se) = (_mean(curve, end) for curve in curves)
    z = normal_point(level)
    margin = z * math.hypot(control_se, treated_se)
    return RestrictedMeans(
        horizon=end,
        control=control,
        treated=treated,
        difference=treated - control,
        low=treated - control - margin,
        high=treated - control + margin,
        control_se=control_se,
        treated_se=treated_se,
        control_low=max(control - z * control_se, 0.0),
        control_high=min(control + z * control_se, end),
        treated_low=max(treated - z * treated_se, 0.0),
        treated_high=min(treated + z * treated_se, end),
        horizon_from="default" if horizon is None else "user",
    )


def default_horizon(trial: Trial) -> float:
    """The last time at which each arm has 10 subjects at risk, or a tenth of it if fewer."""
    ends = []
    for index, label in enumerate(trial.labels):
        time = trial.arm(index)[0]
        needed = min(FEW_AT_RISK, math.ceil(_SHARE_OF_A_SMALL_ARM * len(time)))
        longest = np.sort(time[time > 0])[-needed:]
        if not len(longest):
            raise FitError(f"Every time in arm {label!r} is 0. Check the time column.")
        ends.append(float(longest[0]))
    return min(ends)


def within_follow_up(trial: Trial, name: str, time: float) -> float:
    """The value of an option, spelled as `name`, if both arms were followed up to that time."""
    time = require_number(name.rstrip("="), time, above=0)
    last, label = min((float(trial.arm(i)[0].max()), trial.labels[i]) for i in (0, 1))
    # The limit, as the message prints it, must itself be accepted.
    if time > last * (1 + 1e-9):
        raise InputError(
            f"Arm {label!r} was followed only to time {last:.10g}, so its curve is unknown at "
            f"{time:.10g}. Give {name} a time up to {last:.10g}, in the unit of "
            "the trial's own times."
        )
    return time


def greenwood_terms(curve: Curve) -> Floats:
    """The variance of each step of −log S. As in R, a step down to 0 has none."""
    survivors = curve.at_risk - curve.events
    return np.where(survivors > 0, curve.events / (curve.at_risk * np.maximum(survivors, 1)), 0.0)


def _mean(curve: Curve, horizon: float) -> tuple[float, float]:
    starts = np.minimum(curve.time, horizon)
    area_after = np.cumsum((curve.survival * np.diff(starts, append=horizon))[::-1])[::-1]
    return float(starts[0] + area_after[0]), math.sqrt(area_after**2 @ greenwood_terms(curve))
