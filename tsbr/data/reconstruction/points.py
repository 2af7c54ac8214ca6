"""Digitised points as survival proportions, refused where they cannot be a Kaplan-Meier curve."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tsbr._util.arguments import option, require_choice
from tsbr.data.reconstruction.series import Series
from tsbr.errors import InputError

_SCALES = {"proportion": 1.0, "percent": 100.0}
# Values beyond this cannot be proportions with a slip of the hand.
_LARGEST_PROPORTION = 1.5
# No slip of the hand is larger than these: in survival, and as a share of the time axis.
_LARGEST_RISE = 0.05
_LARGEST_SHIFT = 0.02


def as_survival(
    curves: Mapping[str, Series], scale: str | None
) -> tuple[dict[str, Series], list[str]]:
    """The points as survival from 0 to 1, and a sentence for each conversion that this took."""
    if scale is not None:
        require_choice("scale", scale, list(_SCALES))
    for label, points in curves.items():
        _require_curve(label, points)
    rising = {label: _rises(points) for label, points in curves.items()}
    if len(set(rising.values())) > 1:
        up, down = sorted(rising, key=rising.__getitem__, reverse=True)
        raise InputError(
            f"The curve of {up!r} rises, but that of {down!r} falls. Give both as survival, or "
            "both as cumulative incidence."
        )
    is_incidence = all(rising.values())
    # Survival starts at its top, so each arm shows its own scale. Incidence may stay low.
    highest = max(points.value.max() for points in curves.values())
    converted, in_percent = {}, []
    for label, points in curves.items():
        top = highest if is_incidence else points.value.max()
        own = scale or ("percent" if top > _LARGEST_PROPORTION else "proportion")
        share = points.value / _SCALES[own]
        converted[label] = replace(points, value=1 - share if is_incidence else share)
        _require_survival(label, converted[label], points, is_incidence)
        if own == "percent":
            in_percent.append(repr(label))
    notes = []
    if in_percent:
        notes.append(f"The values of {' and '.join(in_percent)} were read as percentages.")
    if is_incidence:
        notes.append(
            "The curves rise, so they were read as cumulative incidence: 1 minus Kaplan-Meier, "
            "with no competing risks."
        )
    if is_incidence and not in_percent and scale is None:
        notes.append(
            f"The values were read as proportions. If the highest is {highest:.2g}%, "
            f"give {option('scale', 'percent')}."
        )
    return converted, notes


def _require_curve(label: str, points: Series) -> None:
    if points.time.max() <= 0 or len(points.time) < 2 or not np.ptp(points.value):
        raise InputError(
            f"The points of {label!r} in {points.source} show no change over time, so the arm "
            "has no events. Digitise the whole curve, with time in the first column."
        )
    first = int(points.time.argmin())
    if points.time[first] < -_LARGEST_SHIFT * points.time.max():
        raise InputError(
            f"The time in {points.places[first]} is {points.time[first]:g}, well before 0. "
            "Calibrate the digitiser's time axis again, or delete that point."
        )


def _rises(points: Series) -> bool:
    """By ranks, so that one stray point cannot decide."""
    time, value = (
        np.searchsorted(np.sort(numbers), numbers) for numbers in (points.time, points.value)
    )
    return bool(np.cov(time, value)[0, 1] > 0)


def _require_survival(label: str, points: Series, given: Series, is_incidence: bool) -> None:
    def cite(index: int) -> str:
        return f"{given.value[index]:.4g} at time {given.time[index]:.4g} ({given.places[index]})"

    time, survival = points.time, points.value
    worst = int(np.abs(survival - 0.5).argmax())
    if not -_LARGEST_RISE <= survival[worst] <= 1 + _LARGEST_RISE:
        raise InputError(
            f"The curve of {label!r} is {cite(worst)}, which is off the scale. Correct that point, "
            "or check that the columns are time, then survival."
        )
    shift = _LARGEST_SHIFT * time.max()
    order = np.argsort(time, kind="stable")
    # Each point is compared with the lowest of those that are clearly earlier.
    lowest = np.append(np.inf, np.minimum.accumulate(survival[order]))
    earlier = np.searchsorted(time[order], time - shift)
    rise = survival - lowest[earlier]
    if rise.max() > _LARGEST_RISE:
        late = int(rise.argmax())
        early = int(order[survival[order][: earlier[late]].argmin()])
        raise InputError(
            f"The curve of {label!r} {'falls' if is_incidence else 'rises'} from {cite(early)} to "
            f"{cite(late)}, which is too much for a slip of the hand. If it is a stray point, "
            "as of the legend, delete it. If a second curve starts there, put each arm's name in "
            "a row above its points."
        )
    top = int(survival.argmax())
    if time[order[0]] <= shift / 4 and survival[top] < 1 - 2 * _LARGEST_RISE:
        start = "0" if is_incidence else "1, or 100%"
        raise InputError(
            f"The curve of {label!r} starts from {cite(top)}, but must start from {start}. Check "
            f"the digitiser's vertical axis, the order of the columns, and {option('scale')}."
        )
