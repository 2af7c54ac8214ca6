"""An arm's numbers at risk, refused where they cannot be right or the curve contradicts them."""

import numpy as np

from tsbr._util.arguments import option
from tsbr.data.reconstruction.curve import Curve
from tsbr.data.reconstruction.series import Series
from tsbr.data.validation import MAX_SUBJECTS
from tsbr.errors import InputError

# How far the curve may have been misread before a conflict with the table is refused.
_TOLERANCE = 0.02
# Common time units differ by more than this factor: a month is 4.3 weeks.
_UNIT_FACTOR = 4
# A table that ends with fewer than this share at risk has covered most of the follow-up.
_FEW_LEFT = 0.1
_CHECK = "Check that number, that the arms are not swapped, and that the time units agree."


def checked_table(label: str, table: Series | None, subjects: int | None) -> Series:
    """The table in order of time, from time 0 to its first 0 at the latest."""
    rows = [] if table is None else list(zip(table.time, table.value, table.places, strict=True))
    brackets = {} if table is None else dict(zip(table.places, table.bracket, strict=True))
    if subjects is not None:
        rows.append((0.0, subjects, option("subjects")))
    for time, count, place in rows:
        if time < 0 or count != int(count) or not 0 <= count <= MAX_SUBJECTS / 2:
            raise InputError(
                f"Arm {label!r} has {count:g} at risk at time {time:g} ({place}). Give a whole "
                f"number of subjects up to {MAX_SUBJECTS // 2:,}, at a time of at least 0."
            )
    rows.sort(key=lambda row: row[0])
    if not rows or rows[0][0] > 0 or not rows[0][1]:
        raise InputError(
            f"The size of arm {label!r} is not known, and a curve does not show it. Give the "
            f"number at risk at time 0 in {option('at_risk')}, or give {option('subjects')}."
        )
    kept = rows[:1]
    for row in rows[1:]:
        (before, earlier, earlier_place), (time, count, place) = kept[-1], row
        if count > earlier or (time == before and count != earlier):
            fault = "changes" if time == before else "rises"
            raise InputError(
                f"The number at risk of {label!r} {fault} from {earlier:g} at time {before:g} "
                f"({earlier_place}) to {count:g} at time {time:g} ({place}). Correct one of them."
            )
        if time > before and earlier:
            kept.append(row)
    times, counts, places = zip(*kept, strict=True)
    bracket = np.array([brackets.get(place, np.nan) for place in places])
    return Series(table.source if table else "", np.array(times), np.array(counts), bracket, places)


def require_agreement(label: str, curve: Curve, table: Series) -> None:
    """Censoring only removes subjects, so the numbers must fall at least as fast as the curve."""
    times, counts = table.time, table.value

    def cite(index: int) -> str:
        return f"{counts[index]:g} at risk at time {times[index]:g} ({table.places[index]})"

    last = int(np.flatnonzero(counts)[-1])
    ends_early = counts[-1] < _FEW_LEFT * counts[0] and curve.end > _UNIT_FACTOR * times[-1]
    if ends_early or times[last] > _UNIT_FACTOR * curve.end:
        raise InputError(
            f"The curve of {label!r} ends at time {curve.end:.4g}, but its table ends with "
            f"{cite(-1)}. Give both in one time unit, and digitise the curve to its end."
        )
    low, high = curve.limits(times)
    low[0] = 1.0
    for late in range(1, last + 1):
        allowed = counts[:late] * (high[late] + _TOLERANCE) / np.maximum(low[:late], _TOLERANCE)
        early = int(allowed.argmin())
        if counts[late] > allowed[early]:
            most = counts[early] * high[late] / low[early]
            raise InputError(
                f"The curve of {label!r} contradicts its {cite(late)}. After {cite(early)} the "
                f"curve falls from {low[early]:.3f} to {high[late]:.3f}, which leaves at most "
                f"{most:.0f}. {_CHECK}"
            )
    if not counts[-1] and low[-1] - curve.survival[-1] > _TOLERANCE:
        raise InputError(
            f"The curve of {label!r} contradicts its {cite(-1)}: it goes on to fall from "
            f"{low[-1]:.3f} to {curve.survival[-1]:.3f}. {_CHECK}"
        )
