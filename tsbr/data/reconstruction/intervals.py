"""How many events and censored times lie between two numbers at risk, and about when.

The number at risk is n·S(t)·G(t), where G is the share not yet censored. So the curve and the
table give G at the table's times. Between them G is interpolated, and events accrue as −n·G·dS.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import isotonic_regression

from tsbr._util.arrays import Floats, Ints
from tsbr.data.reconstruction.curve import INSTANT, SURVIVAL_ERROR, TIME_ERROR, Curve

NEGLIGIBLE_COUNT = 1e-9
_GRID = 50
# Powers of the share censored within an interval: below 1 censoring is early, above 1 late.
_POWERS = np.exp(np.linspace(-4, 4, 161))
# After the table's end at least this share is censored, so that a total of events can act on it.
_LEAST_CENSORED = 0.02
# The curve may put an event on the wrong side of either end of an interval. Trusting it more
# piles the censored times up at one end, to make up for that.
_INTERVAL_ERROR = 2.0


@dataclass(frozen=True, eq=False)
class Interval:
    """From one number at risk to the next, or from the last to the end of the curve.

    On a fine grid of times, `censored` runs from 0 to 1 as n·G goes from `first` to `last`.
    `events` is their number, where the table gives it.
    """

    leaving: int
    time: Floats
    survival: Floats
    censored: Floats
    first: float
    last: float
    events: int | None = None

    def accrued(self, power: float = 1.0) -> tuple[Floats, Floats]:
        """The expected events and censored times up to each time of the grid."""
        power = power if self.events is None else 1.0
        followed = self.first + (self.last - self.first) * self.censored**power
        events = (followed[1:] + followed[:-1]) / 2 * -np.diff(self.survival)
        censored = (self.survival[1:] + self.survival[:-1]) / 2 * -np.diff(followed)
        return np.append(0, events.cumsum()), np.append(0, censored.cumsum())

    def with_events(self, count: float) -> "Interval":
        """The interval with this many events, and its censoring as early or late as they need."""
        # Tables differ on which side they count someone who leaves at exactly one of their times.
        events = int(np.clip(count, 0, self.leaving))
        power = power_for([self], events, _INTERVAL_ERROR)
        return replace(self, censored=self.censored**power, events=events)


def split(curve: Curve, times: Floats, at_risk: Ints) -> list[Interval]:
    """An arm's intervals. `times` start at 0, and only the last of `at_risk` may be 0."""
    end = curve.end if at_risk[-1] else min(curve.end, times[-1] - INSTANT * curve.end)
    times, at_risk = times[at_risk > 0], at_risk[at_risk > 0]
    followed = _followed(curve, times, at_risk)
    levels = np.minimum.accumulate(np.append(at_risk / followed, curve.survival[-1]))
    knots = np.append(times, max(end, times[-1] + INSTANT * curve.end))
    smooth = _interpolated(knots, followed)
    followed, leaving = np.append(followed, 0), -np.diff(at_risk, append=0)

    intervals = []
    for k in range(len(times)):
        time, survival = _stretch(curve, knots[k], knots[k + 1], levels[k], levels[k + 1])
        fall = followed[k] - followed[k + 1]
        share = (followed[k] - smooth(time)) / fall if fall > 0 else np.zeros_like(time)
        share = np.maximum.accumulate(np.concatenate([[0], share[1:-1].clip(0, 1), [1]]))
        intervals.append(Interval(int(leaving[k]), time, survival, share, *followed[k : k + 2]))
    return intervals


def _followed(curve: Curve, times: Floats, at_risk: Ints) -> Floats:
    """n·G at the table's times. Where it would rise the curve gives way, most where it is steep."""
    slack = TIME_ERROR * curve.end
    survival = np.maximum(curve.at(times), at_risk / at_risk[0] / 2)
    error = SURVIVAL_ERROR + curve.at(times - slack) - curve.at(times + slack)
    weights = (survival / error) ** 2
    log_followed = np.log(at_risk / survival)
    later = isotonic_regression(log_followed[1:], weights=weights[1:], increasing=False).x
    return np.append(at_risk[0], np.clip(np.exp(later), at_risk[1:], at_risk[0]))


def _interpolated(knots: Floats, followed: Floats) -> Callable[[Floats], Floats]:
    """n·G at any time. The last knot is the end of the curve, where all who remain are censored."""
    if len(followed) == 1:
        # Nothing shows censoring. This shape gives real trials' standard errors, at the median.
        return lambda time: followed[0] * (1 - (time / knots[-1]) ** 2)
    slope = (followed[-2] - followed[-1]) / (knots[-2] - knots[-3])
    lost = np.clip(slope * (knots[-1] - knots[-2]) / followed[-1], _LEAST_CENSORED, 1)
    return PchipInterpolator(knots, np.append(followed, followed[-1] * (1 - lost)))


def _stretch(
    curve: Curve, start: float, end: float, top: float, bottom: float
) -> tuple[Floats, Floats]:
    """The curve between two times, on a fine grid, pinned to these levels at its ends."""
    inside = (curve.time >= start) & (curve.time <= end)
    grid = np.linspace(start, end, _GRID)
    time = np.concatenate([grid, curve.time[inside]])
    survival = np.concatenate([curve.at(grid), curve.survival[inside]]).clip(bottom, top)
    order = np.lexsort((-survival, time))
    return (
        np.concatenate([[start], time[order], [end, end]]),
        np.concatenate([[top], survival[order], [bottom, bottom]]),
    )


def expected_events(intervals: Sequence[Interval], power: float = 1.0) -> Floats:
    counts = [one.accrued(power)[0][-1] if one.events is None else one.events for one in intervals]
    return np.array(counts, dtype=float)


def event_range(intervals: Sequence[Interval]) -> tuple[float, float]:
    """The events with censoring as early, and as late, as the table allows."""
    fewest, most = (expected_events(intervals, power).sum() for power in _POWERS[[0, -1]])
    return float(fewest), float(most)


def power_for(intervals: Sequence[Interval], total: int, error: float = 0.5) -> float:
    """The timing of censoring that gives `total` events, as nearly as the curve can be trusted."""
    error += SURVIVAL_ERROR * sum(interval.leaving for interval in intervals)
    totals = np.array([expected_events(intervals, power).sum() for power in _POWERS])
    return float(_POWERS[np.argmin(((totals - total) / error) ** 2 + np.log(_POWERS) ** 2)])


def whole_events(intervals: Sequence[Interval], power: float, total: int | None) -> Ints:
    """Each interval's events, rounded so that errors do not add up, and made to sum to `total`."""
    expected = expected_events(intervals, power)
    leaving = np.array([interval.leaving for interval in intervals])
    events = np.diff(np.floor(expected.cumsum() + 0.5), prepend=0).astype(int).clip(0, leaving)
    # A count is least sure where events and censored times mix.
    variance = expected * (leaving - expected + 0.5) / (leaving + 1) + NEGLIGIBLE_COUNT
    is_known = np.array([interval.events is not None for interval in intervals])
    while total is not None and (step := int(np.sign(total - events.sum()))):
        cost = (2 * step * (events - expected) + 1) / variance
        cost[is_known | (events + step < 0) | (events + step > leaving)] = np.inf
        events[np.argmin(cost)] += step
    return events
