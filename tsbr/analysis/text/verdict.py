"""The verdict in words."""

from collections.abc import Sequence

from tsbr._util.levels import percent
from tsbr._util.text import listing, number, p_value
from tsbr.analysis.records import Early, Estimate, Findings, Plausible, Protocol, Verdict
from tsbr.analysis.text.phrases import between, figure
from tsbr.errors import Notice
from tsbr.thresholds import LEVEL, SIGNIFICANCE

_CAVEAT = "one trial cannot tell frailty from an effect that truly wanes."
_LAW_WORDS = {"lognormal": "a log-normal frailty", "twopoint": "a binary factor"}
_AVERAGE = "Read the figures as averages over follow-up, beside the survival curves."
_UNMEASURED = "but this trial cannot measure how much of that is due to an omitted factor."
_HEADLINES = {
    "recovered": "The hazard ratio fades over time just as an omitted prognostic factor would "
    "make it fade, although a treatment effect that truly wanes could look the same.",
    "grows": f"The hazard ratio moves away from 1 over time, as with a delayed effect. {_AVERAGE}",
    "reverses": f"The hazard ratio crosses 1 over time, favouring each arm in turn. {_AVERAGE}",
    "no-law-fits": "The hazard ratio fades over time, but not in the way that the usual models of "
    f"an omitted factor predict. {_AVERAGE}",
    "fades": f"The hazard ratio fades over time, {_UNMEASURED}",
    "signs": f"There are signs that the hazard ratio fades over time, {_UNMEASURED}",
    "steady": "The hazard ratio shows no clear change over time. That does not rule out an "
    "omitted prognostic factor, so the plausible range allows for one.",
}


def verdict(
    found: Findings,
    protocol: Protocol,
    plausible: Plausible,
    recovered: Estimate | None,
    early: Early | None,
    level: float,
    doubts: Sequence[Notice],
) -> Verdict:
    """`doubts` are the reader's warnings that put the result in doubt."""
    interval, is_doubted = f"{percent(level)} interval", found.code == "not-frailty"
    average = " only as an average over time," if is_doubted else ""
    advice = (
        f"Quote the protocol's hazard ratio {figure(protocol.hazard_ratio)} ({interval} "
        f"{between(protocol.low, protocol.high)}){average} with the plausible range, "
        f"{between(plausible.low, plausible.high)} for theta up to {plausible.max_theta:.3g}"
    )
    if recovered is not None:
        advice += (
            f", and the recovered hazard ratio {figure(recovered.hazard_ratio)} "
            f"({interval} {between(recovered.low, recovered.high)})"
        )
    assumed = "and"
    if is_doubted:
        assumed = "which these data call into question, and even where a hazard ratio fades,"
    parts = [
        f"{advice}.",
        _reason(found, early),
        f"The range assumes a constant effect in each patient, {assumed} {_CAVEAT}",
    ]
    if doubts:
        warned = " ".join(notice.message for notice in doubts)
        parts.insert(0, f"Check the data before you quote anything. {warned}")
    has_signs = found.pattern == "steady" and found.case not in ("not-shown", "weibull-shape")
    headline = _HEADLINES.get(found.case) or _HEADLINES["signs" if has_signs else found.pattern]
    if plausible.too_small or protocol.schoenfeld_p is None:
        headline = "The data are too few to say whether the hazard ratio changes over time."
    elif (p := protocol.interaction_p) is not None and p < SIGNIFICANCE:
        headline += (
            f" The effect differs between high-risk and low-risk patients ({p_value(p)}), whereas "
            "the range assumes one effect for all."
        )
    return Verdict(found.code, " ".join(parts), headline)


def _reason(found: Findings, early: Early | None) -> str:
    """Why the hazard ratio is recovered, or why it is not."""
    case, p = found.case, p_value(found.frailty_p)
    if case in ("grows", "reverses"):
        return _other_movement(found, early)
    if found.frailty_p < LEVEL and not found.is_over_time:
        return (
            f"A frailty model fits better than none ({p}), but only through the patients' risk: "
            "the hazard ratio shows no trend towards 1 over time, so that is not taken as fading."
        )
    if case == "recovered":
        return (
            f"The effect fades as gamma frailty would make it, with no shape assumed for the "
            f"baseline ({p}), and the test of fit does not reject that model."
        )
    if found.fit_p is not None:
        rest = "no log-normal frailty or binary factor that was tried fits either"
        if others := [_LAW_WORDS[name] for name in found.other_laws]:
            rest = f"{listing(others)} would fit, as might an effect that simply stops"
        return (
            "The effect fades, but not in the shape that gamma frailty gives (test of fit, "
            f"{p_value(found.fit_p)}); {rest}."
        )
    if case == "weibull-shape":
        return (
            "Do not quote the Weibull-based estimates (Weibull-gamma gives "
            f"{number(found.weibull_hazard_ratio)}): they rest on the baseline's shape, and with "
            f"no shape assumed the data cannot tell theta from 0 ({p})."
        )
    if case == "not-shown":
        if found.pattern == "steady":
            return f"An omitted covariate is neither shown ({p}) nor ruled out."
        return (
            f"The hazard ratio fades (Schoenfeld {p_value(found.drift_p)}), but a frailty model "
            f"explains too little of that to tell theta from 0 ({p})."
        )
    lack = {
        "weak-effect": "the overall effect is too small "
        f"(z = {found.effect_z:.1f}) to measure theta reliably",
        "unbounded": "the data set no upper limit on theta",
        "above-ceiling": "the measured covariates do not fade as much as such a frailty requires",
        "small-strata": "the strata are too small to measure theta reliably",
    }[case]
    return f"The effect fades ({p}), but {lack}, so no corrected estimate is given."


def _other_movement(found: Findings, early: Early | None) -> str:
    moves = "moves away from 1 over time, as with a delayed effect"
    if found.case == "reverses":
        moves = "crosses 1 over time"
        if early is not None:
            moves += f", from {number(early.hazard_ratio)} over the first {early.events:,} events"
    return f"The hazard ratio {moves}; gamma and log-normal frailty cannot do that."
