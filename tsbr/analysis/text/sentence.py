"""The result as two or three sentences for a manuscript, with whatever a referee would ask."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

from tsbr._util.levels import percent
from tsbr._util.text import p_value
from tsbr.analysis.records import holds
from tsbr.analysis.text.phrases import between, figure, model_phrase, strength, whose_limit
from tsbr.thresholds import SIGNIFICANCE

if TYPE_CHECKING:
    from tsbr.analysis.records import Endpoint, Protocol
    from tsbr.analysis.result import Analysis

# On its own, a label like these does not tell a reader what the arm is.
_BARE_LABEL = re.compile(r"[-+]?[\d.]+|\w|true|false|yes|no", re.I)
_DATA = {"simulated": "simulated data", "reconstructed": "data reconstructed from published curves"}


def results_sentence(analysis: Analysis) -> str:
    sentences = [_protocol_result(analysis), _range(analysis)]
    if caveats := list(_caveats(analysis)):
        last = f"and {caveats[-1]}" if len(caveats) > 1 else caveats[-1]
        sentences.append(f"However, {'; '.join([*caveats[:-1], last])}.")
    return " ".join(sentences)


def arm_names(protocol: Protocol, endpoint: Endpoint) -> list[str]:
    """The control's and the treated arm's labels, with their column's name if they need it."""
    labels = [arm["label"] for arm in protocol.arms]
    if not all(map(_BARE_LABEL.fullmatch, labels)):
        return labels
    column = endpoint.arm_column or "arm"
    return [f"{column} {label}" if column == "arm" else f"{column} = {label}" for label in labels]


def _protocol_result(analysis: Analysis) -> str:
    protocol, endpoint, tipping = analysis.protocol, analysis.endpoint, analysis.tipping
    settings = [_DATA[endpoint.data]] if endpoint.data in _DATA else []
    if endpoint.subset:
        settings.append(f"the subset with {endpoint.subset} (n = {protocol.n:,})")
    opening = f"In {', and in '.join(settings)}, the" if settings else "The"
    kind = "cause-specific hazard ratio" if endpoint.cause_specific else "hazard ratio"
    outcome = f" for {_within_sentence(endpoint.name)}" if endpoint.name else ""
    control, treated = arm_names(protocol, endpoint)
    complete = " with complete data" if protocol.left_out else ""
    text = (
        f"{opening} {kind}{outcome} with {treated} versus {control} was "
        f"{figure(protocol.hazard_ratio)} ({percent(analysis.level)} CI "
        f"{between(protocol.low, protocol.high, analysis.margin)}, "
        f"{p_value(protocol.p)}; {model_phrase(protocol)}; {protocol.events:,} events in "
        f"{protocol.n:,} subjects{complete})"
    )
    if tipping is not None:
        verb = "did not meet" if tipping.theta == 0 else "met"
        text += f", which {verb} the non-inferiority margin of {tipping.margin:g}"
    return f"{text}."


def _range(analysis: Analysis) -> str:
    plausible, tipping, level = analysis.plausible, analysis.tipping, percent(analysis.level)
    text = (
        "Allowing for an unmeasured prognostic factor of any distribution, with "
        f"{strength(plausible.max_theta, at_most=True)} ({whose_limit(plausible.max_theta_from)}), "
        f"and assuming a constant treatment effect in each patient, the {level} interval for the "
        "hazard ratio between patients alike in that factor was "
        f"{between(plausible.low, plausible.high, analysis.margin)}"
    )
    if tipping is not None and tipping.theta != 0:
        is_reached = tipping.theta is not None and tipping.theta <= plausible.max_theta
        text += f", which {'does not rule out' if is_reached else 'also rules out'} the margin"
        if tipping.theta is None:
            text += ", as it does at every strength that was tried"
        else:
            tips = "tips" if is_reached else "would tip"
            at = strength(tipping.theta, 0, plausible.max_theta)
            text += f" (the conclusion {tips} at {at})"
    if analysis.verdict.code == "recovered":
        estimate = analysis.estimate
        text += (
            "; if such a factor, of whatever strength, is why the effect faded over time, that "
            f"hazard ratio is estimated at {figure(estimate.hazard_ratio)} "
            f"({level} CI {between(estimate.low, estimate.high)})"
        )
    return f"{text}."


def _caveats(analysis: Analysis) -> Iterator[str]:
    protocol, plausible = analysis.protocol, analysis.plausible
    if plausible.too_small:
        yield "the data are too few for either interval to be relied on"
    if (p := protocol.schoenfeld_p) is not None and p < SIGNIFICANCE:
        yield (
            f"hazards were not proportional (Schoenfeld test, {p_value(p)}), so the Cox estimate "
            "is an average over follow-up"
        )
    if (p := protocol.interaction_p) is not None and p < SIGNIFICANCE:
        yield (
            f"the observed effect varied with the patients' prognostic score (interaction "
            f"{p_value(p)}), whereas the second interval assumes one effect for all"
        )
    is_doubted = analysis.verdict.code == "not-frailty"
    if plausible.misfit == "stronger" and not is_doubted:
        yield (
            "the data fitted clearly better under a stronger factor than the limit allows, so the "
            "second interval may be too narrow"
        )
    elif analysis.verdict.code == "recovered" and not holds(
        plausible, analysis.estimate.hazard_ratio
    ):
        yield (
            "that estimate implies a stronger factor than the limit allows, so the second interval "
            "may be too narrow"
        )
    elif plausible.misfit == "none":
        yield (
            "no factor within the limit fitted the data, so either a stronger one is at work or "
            "the effect is not constant, and the second interval may not apply"
        )
    elif is_doubted:
        stronger = ", unless by a stronger factor than the limit allows" if plausible.misfit else ""
        yield (
            "the hazard ratio changed over time in a way that a constant effect does not readily "
            f"explain{stronger}, so the second interval may not apply"
        )


def _within_sentence(name: str) -> str:
    """A lone opening capital becomes small; "PFS" and "Overall Survival" stay as they are."""
    return name[0].lower() + name[1:] if re.fullmatch(r"[A-Z][a-z][^A-Z]*", name) else name
