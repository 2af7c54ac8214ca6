"""The counts in a table's brackets, as in "21 (4)", which give each interval's events.

Journals put censored subjects or events there, in total or by interval, and a pasted table no
longer says which. The curves do: they show about how many events each interval has.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from tsbr._util.arguments import option
from tsbr._util.arrays import Floats
from tsbr.data.reconstruction import intervals
from tsbr.data.reconstruction.arms import DigitisedArm, event_slack
from tsbr.errors import Notice

# From the brackets at the table's times to a count for each interval between them.
_SPANS: dict[str, Callable[[Floats], Floats]] = {
    "so far": lambda brackets: np.diff(brackets[1:], prepend=0),
    "since the previous time": lambda brackets: brackets[1:],
    "before the next time": lambda brackets: brackets[:-1],
}
_READINGS = [(kind, span) for span in _SPANS for kind in ("censored subjects", "events")]
# The usual reading, which is the first, gives way only to one that fits this many times better.
_BETTER = 2


def with_bracketed_counts(
    arms: list[DigitisedArm],
) -> tuple[list[DigitisedArm], list[str], list[Notice]]:
    """The arms with their known events, and an assumption or a warning that says what was done."""
    if all(np.isnan(arm.table.bracket[1:]).all() for arm in arms):
        return arms, [], []
    if all(arm.table.bracket[0] == 100 for arm in arms):
        return arms, ["The table's brackets start at 100, so they were taken as percentages."], []
    parts = [arm.intervals() for arm in arms]
    readings = [[_events(arm, *reading) for arm in arms] for reading in _READINGS]
    misfits = np.array([sum(map(_misfit, events, parts)) for events in readings])
    misfits[1:] *= _BETTER
    # A reading that leaves every interval unknown has nothing to fit.
    misfits[[np.isnan(np.concatenate(events)).all() for events in readings]] = np.inf
    best = int(misfits.argmin())
    if np.isinf(misfits[best]):
        message = (
            "The table's numbers in brackets were ignored: the curves allow them to be neither "
            "censored subjects nor events. If they are one of those, check them against the "
            f"figure, or give the totals in {option('events')}."
        )
        return arms, [], [Notice("brackets-ignored", message)]
    kind, span = _READINGS[best]
    assumption = (
        f"The table's bracketed or censored counts fit the curves as the {kind} {span}, and so "
        "fixed the events between its times."
    )
    known = [replace(arm, events=one) for arm, one in zip(arms, readings[best], strict=True)]
    return known, [assumption], []


def _events(arm: DigitisedArm, kind: str, span: str) -> Floats:
    counts = _SPANS[span](arm.table.bracket)[: len(arm.table.time) - 1]
    return counts if kind == "events" else -np.diff(arm.table.value) - counts


def _misfit(events: Floats, parts: Sequence[intervals.Interval]) -> float:
    """How far these events are from what the curve suggests; infinite if it rules them out."""
    slack, misfit = event_slack(parts), 0.0
    for count, part in zip(events, parts, strict=False):
        if np.isnan(count):
            continue
        fewest, most = intervals.event_range([part])
        if count % 1 or not fewest - slack <= count <= min(most, part.leaving) + slack:
            return np.inf
        misfit += abs(count - intervals.expected_events([part])[0])
    return misfit
