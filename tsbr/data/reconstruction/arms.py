"""From what a figure shows of an arm to its subjects."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tsbr._util.arguments import option
from tsbr._util.arrays import Floats
from tsbr.data.reconstruction import intervals
from tsbr.data.reconstruction.curve import Curve
from tsbr.data.reconstruction.intervals import Interval
from tsbr.data.reconstruction.result import RebuiltArm
from tsbr.data.reconstruction.series import Series
from tsbr.data.reconstruction.subjects import place_subjects
from tsbr.errors import InputError

# A total of events may lie this far outside what the figure allows: 2, and 2% of the subjects.
_EVENT_SLACK, _EVENT_SLACK_SHARE = 2, 0.02


@dataclass(frozen=True, eq=False)
class DigitisedArm:
    """What the figure shows of one arm. `events` are those between the table's times, or NaN."""

    label: str
    points: Series
    table: Series
    curve: Curve
    events: Floats | None = None

    @property
    def last_at_risk(self) -> float:
        """The last time at which the table has anyone at risk."""
        return float(self.table.time[self.table.value > 0][-1])

    @property
    def whole_curve(self) -> Curve:
        return self.curve.extended(self.last_at_risk)

    def intervals(self) -> list[Interval]:
        parts = intervals.split(self.whole_curve, self.table.time, self.table.value.astype(int))
        for index, count in enumerate(() if self.events is None else self.events):
            if not np.isnan(count):
                parts[index] = parts[index].with_events(count)
        return parts


def event_slack(parts: Sequence[Interval]) -> float:
    return _EVENT_SLACK + _EVENT_SLACK_SHARE * sum(part.leaving for part in parts)


def rebuild(arms: Sequence[DigitisedArm], total: int | None) -> list[RebuiltArm]:
    """Rebuild arms that share one total of events, or an arm alone."""
    curves, parts = [arm.whole_curve for arm in arms], [arm.intervals() for arm in arms]
    joined = [interval for part in parts for interval in part]
    power = 1.0
    if total is not None:
        _require_possible(total, joined, [arm.label for arm in arms])
        power = intervals.power_for(joined, total)
    events = np.split(intervals.whole_events(joined, power, total), [len(parts[0])])

    rebuilt = []
    for arm, curve, part, own in zip(arms, curves, parts, events[: len(arms)], strict=True):
        time, event = place_subjects(curve, part, own, power, keep_total=total is not None)
        if not event.any():
            raise InputError(
                f"The curve of {arm.label!r} falls by less than one of its {len(time):,} subjects, "
                f"so the arm has no events. Check its size, and {option('scale')}."
            )
        figure = (arm.points.time, arm.points.value, arm.table.time, arm.table.value.astype(int))
        rebuilt.append(RebuiltArm(arm.label, time, event, *figure))
    return rebuilt


def _require_possible(total: int, parts: Sequence[Interval], labels: list[str]) -> None:
    fewest, most = intervals.event_range(parts)
    slack = event_slack(parts)
    # Where the table gives an interval's events, nothing can move them.
    least = sum(part.events or 0 for part in parts)
    utmost = sum(part.leaving if part.events is None else part.events for part in parts)
    if not max(fewest - slack, least) <= total <= min(most + slack, utmost):
        raise InputError(
            f"{option('events')} gives {total:,} events in {' and '.join(map(repr, labels))}, but "
            f"the figure allows about {fewest:,.0f} to {most:,.0f}. Check that the number is for "
            "this arm and endpoint; leave it out if it counts events after the figure ends."
        )
