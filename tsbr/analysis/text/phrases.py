"""The phrases that an analysis stores: its assumption, its estimands and its tipping point.

They spell out "theta", so that any console can print them.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from tsbr import thresholds
from tsbr._util.arguments import option
from tsbr._util.text import listing
from tsbr.model.frailty import MAX_THETA

if TYPE_CHECKING:
    from tsbr.analysis.records import Protocol

_MOST_NAMES = 6
# A hazard ratio beyond this, or below its inverse, is no more use to a reader than "very far".
_FAR = 1000


def figure(value: float | None, *apart_from: float) -> str:
    """A hazard ratio in plain digits: three, or as many as tell it from each of `apart_from`."""
    if value is not None and value < 1 / _FAR:
        return f"less than {1 / _FAR:g}"
    if value is None or value > _FAR:
        return f"more than {_FAR:,}"
    for digits in range(3, 10):
        text = np.format_float_positional(value, digits, unique=False, fractional=False)
        rounded = float(text)
        if all(np.sign(rounded - other) == np.sign(value - other) for other in apart_from):
            break
    return f"{rounded:.{max(digits - 1 - math.floor(math.log10(rounded)), 0)}f}"


def between(low: float | None, high: float | None, margin: float | None = None) -> str:
    """An interval of hazard ratios. Rounding never moves an end onto 1 or the margin."""
    marks = (1.0,) if margin is None else (1.0, margin)
    return f"{figure(low or 0, *marks)} to {figure(high, *marks)}"


def strength(theta: float, *apart_from: float, at_most: bool = False) -> str:
    """θ in words that are true of any law."""
    of = "of up to" if at_most else "of"
    if theta > math.log(_FAR):
        return f"a log hazard ratio {of} {theta:.3g} per standard deviation"
    times = figure(math.exp(theta), *(math.exp(other) for other in apart_from))
    return f"a hazard ratio {of} {times} per standard deviation"


def conditional_on(names: Sequence[str], *, omitted: bool = False) -> str:
    names = list(dict.fromkeys(names))
    if len(names) > _MOST_NAMES:
        names = [f"{len(names)} measured factors"]
    given = [*names, "the omitted factor"] if omitted else names
    return f"conditional on {listing(given)}" if given else "marginal (conditional on nothing)"


def model_phrase(protocol: Protocol) -> str:
    """Such as "Cox model adjusted for age and stratified by site"."""
    parts = [f"adjusted for {listing(protocol.covariates)}"] if protocol.covariates else []
    if protocol.strata:
        parts.append(f"stratified by {listing(protocol.strata)}")
    return f"Cox model {', and '.join(parts)}" if parts else "unadjusted Cox model"


def whose_limit(origin: str) -> str:
    return "the default limit" if origin == "default" else "a limit set by the analyst"


def assumption(max_theta: float, origin: str) -> str:
    return (
        f"The factor may have any distribution, and {strength(max_theta, at_most=True)} "
        f"({whose_limit(origin)}). The treatment's effect is assumed to be the same in every "
        "patient, and constant over time."
    )


def margin_message(margin: float, theta: float | None, max_theta: float) -> str:
    if theta is None:
        finding = (
            f"No omitted factor takes the range to the margin of {margin:g}, even with "
            f"{strength(MAX_THETA)}."
        )
    elif theta == 0:
        finding = (
            f"The protocol's own interval already reaches or passes the margin of {margin:g}, so "
            "non-inferiority is not shown even with nothing omitted."
        )
    else:
        if theta <= max_theta:
            outcome = "That is within the limit, so non-inferiority is open to doubt."
        else:
            outcome = "That is beyond the limit, so non-inferiority holds across the range."
        finding = (
            f"The protocol's interval rules out the margin of {margin:g}. The range reaches it "
            f"once an omitted factor has {strength(theta, 0, max_theta)}. {outcome}"
        )
    if margin < 1:
        finding += (
            " A margin below 1 takes a lower hazard to be worse, as for time to recovery. If yours "
            f"is meant as control over treated, give {1 / margin:.3g}."
        )
    if theta == 0:
        return finding
    return (
        f"{finding} For this to apply, the margin must be meant for patients who are alike in the "
        "omitted factor."
    )


def benchmarks(max_theta: float, measured: float | None) -> dict[float, str | None]:
    """The θ of the sensitivity table, in order: steps up to the limit, and the named strengths."""
    named = [
        (0.0, "Nothing omitted"),
        (thresholds.TYPICAL_THETA, "A typical set of prognostic factors"),
        (thresholds.STRONGEST_THETA, "The strongest known set of factors"),
        (thresholds.SHARED_THETA, "The most seen in repeated events"),
        (max_theta, "The plausible limit"),
    ]
    if measured:
        multiples = {1: "The measured covariates", 2: "Twice the measured covariates"}
        multiples[3] = "Three times the measured covariates"
        named += [(times * measured, label) for times, label in multiples.items()]
    labels: dict[float, str | None] = {t: None for t in thresholds.SCANNED_THETAS if t < max_theta}
    for theta, label in named:
        if theta <= MAX_THETA:
            labels[theta] = f"{labels[theta]}; {label.lower()}" if labels.get(theta) else label
    return dict(sorted(labels.items()))


def conflict(code: str) -> str:
    return {
        "estimate-outside-interval": "The recovered estimate lies outside its own interval, so its "
        "bands do not describe this trial. Do not quote it. Check censoring and times, or leave "
        "them out.",
        "limit-too-low": "If an omitted factor explains these data, it may well be stronger than "
        f"the limit, so the plausible range may be too narrow. Try a higher {option('max_theta')}.",
        "too-small": "There are too few subjects or events for these intervals to be relied on. "
        f"They rest on approximations that need at least {thresholds.FEW_SUBJECTS} subjects and "
        f"{thresholds.FEW_EVENTS} events, with {thresholds.FEW_EVENTS_IN_AN_ARM} in each arm.",
    }[code]
