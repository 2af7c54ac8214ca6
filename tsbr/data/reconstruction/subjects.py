"""From each interval's counts to a time and an event flag for each subject."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from tsbr._util.arrays import Bools, Floats, Ints
from tsbr.data.reconstruction.curve import INSTANT, SURVIVAL_ERROR, TIME_ERROR, Curve, gaps
from tsbr.data.reconstruction.intervals import NEGLIGIBLE_COUNT, Interval

# Among this many last subjects, a step is high enough to show how many were at risk.
_TAIL = 20
# The earliest event, as a share of the time axis. A figure cannot show an earlier one, and models
# in log time would feel it.
_EARLIEST = 5e-4
# A change to the last subjects is kept only if it leaves less than this share of the misfit.
_CLEARLY_BETTER = 0.8


@dataclass(frozen=True, eq=False)
class _Departures:
    """Subjects in the order in which they leave, each with its interval and a provisional time."""

    event: Bools
    provisional: Floats
    earliest: Floats
    latest: Floats
    level: float = 1.0

    def levels(self) -> Floats:
        """Kaplan-Meier before the first subject leaves, and after each."""
        at_risk = np.arange(len(self.event), 0, -1)
        return self.level * np.append(1, np.cumprod(1 - self.event / at_risk))

    def times(self, curve: Curve) -> Floats:
        """An event is where the curve passes the middle of its step; censored times fit between."""
        levels = self.levels()
        crossing = curve.reaches((levels[1:] + levels[:-1]) / 2).clip(self.earliest, self.latest)
        previous = np.maximum.accumulate(np.where(self.event, crossing, self.earliest))
        following = np.minimum.accumulate(np.where(self.event, crossing, np.inf)[::-1])[::-1]
        censored = np.minimum(self.provisional, following - INSTANT * curve.end)
        return np.where(self.event, crossing, np.maximum(censored, previous))

    def last(self, count: int) -> "_Departures":
        times = (array[-count:] for array in (self.provisional, self.earliest, self.latest))
        provisional, earliest, latest = times
        level = self.levels()[-count - 1]
        return _Departures(self.event[-count:], provisional, earliest, latest, level)


def place_subjects(
    curve: Curve, intervals: Sequence[Interval], events: Ints, power: float, *, keep_total: bool
) -> tuple[Floats, Bools]:
    """An arm's times and event flags. Every number at risk is met exactly."""
    departures = _departures(curve, intervals, events, power)
    count = min(_TAIL, len(departures.event))
    start = departures.times(curve)[-count - 1] if count < len(departures.event) else 0.0
    # An event may move only within its interval if the table gives that interval's events.
    known = [-1 if one.events is None else index for index, one in enumerate(intervals)]
    groups = np.repeat(known, [one.leaving for one in intervals])[-count:]
    tail = _refined(departures.last(count), curve, start, groups, keep_total)
    event = np.concatenate([departures.event[:-count], tail])
    return replace(departures, event=event).times(curve), event


def _departures(
    curve: Curve, intervals: Sequence[Interval], events: Ints, power: float
) -> _Departures:
    flags, times = [], []
    for interval, count in zip(intervals, events, strict=True):
        # Positions on the grid keep the order within a vertical step, which times would lose.
        grid = np.arange(len(interval.time), dtype=float)
        counts = (count, interval.leaving - count)
        positions = np.concatenate(
            [
                np.interp((np.arange(n) + 0.5) / n, _shares(accrued), grid)
                for n, accrued in zip(counts, interval.accrued(power), strict=True)
            ]
        )
        order = np.argsort(positions, kind="stable")
        flags.append(order < count)
        times.append(np.interp(positions[order], grid, interval.time))
    leaving = [interval.leaving for interval in intervals]
    starts = np.array([interval.time[0] for interval in intervals])
    end = intervals[-1].time[-1]
    latest = np.repeat(np.append(starts[1:] - INSTANT * curve.end, end), leaving)
    earliest = np.repeat(np.maximum(starts, _EARLIEST * curve.end), leaving)
    latest = np.maximum(latest, np.repeat(starts, leaving))
    provisional = np.concatenate(times)
    # A Kaplan-Meier curve ends at the last subject's time.
    provisional[-1] = end
    earliest = np.minimum(earliest, latest)
    return _Departures(np.concatenate(flags), provisional.clip(earliest, latest), earliest, latest)


def _shares(accrued: Floats) -> Floats:
    if accrued[-1] > NEGLIGIBLE_COUNT:
        return np.maximum.accumulate(accrued / accrued[-1])
    return np.linspace(0, 1, len(accrued))


def _refined(
    tail: _Departures, curve: Curve, start: float, groups: Ints, keep_total: bool
) -> Bools:
    """The last subjects' flags, changed for as long as that fits the curve clearly better."""
    later = curve.time > start
    time, survival = curve.time[later], curve.survival[later]
    if not len(time):
        return tail.event

    def misfit(event: Bools) -> float:
        changed = replace(tail, event=event)
        gap = gaps(time, survival, changed.times(curve), changed.levels(), TIME_ERROR * curve.end)
        return float(np.sum(gap**2))

    best, least = tail.event, misfit(tail.event)
    while True:
        options = list(_neighbours(best, groups, keep_total))
        misfits = [misfit(option) for option in options]
        if not options or min(misfits) > _CLEARLY_BETTER * least - (2 * SURVIVAL_ERROR) ** 2:
            return best
        best, least = options[int(np.argmin(misfits))], min(misfits)


def _neighbours(event: Bools, groups: Ints, keep_total: bool) -> Iterator[Bools]:
    """The flags with an event and a censored time exchanged, or with one flag changed."""
    pairs = product(np.flatnonzero(event), np.flatnonzero(~event))
    changes = [[i, j] for i, j in pairs if groups[i] == groups[j]]
    if not keep_total:
        changes += [[i] for i in np.flatnonzero(groups < 0)]
    for change in changes:
        changed = event.copy()
        changed[change] ^= True
        yield changed
