"""The verdict in words, and the estimate that goes with it."""

from collections.abc import Callable, Sequence

from tsbr._util.levels import percent
from tsbr._util.text import listing, number, p_value
from tsbr.analysis.any_theta import any_theta_interval
from tsbr.analysis.estimators import RECOVERING
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.records import Estimate, Plausible, Verdict, ratio, ratio_ends
from tsbr.analysis.rule import CODES, laws_that_fit, pattern
from tsbr.analysis.wording import between, figure
from tsbr.errors import Notice
from tsbr.model.gamma import Gamma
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


def quoted_estimate(evidence: Evidence, case: str, free_tsb: Callable[[], float]) -> Estimate:
    """`free_tsb` gives TSB's hazard ratio under gamma frailty and the free baseline, if needed."""
    low, high = any_theta_interval(evidence)
    if case == "recovered":
        return Estimate(free_tsb(), *ratio_ends(low, high), RECOVERING)
    # Never claim more than Cox does while quoting Cox.
    own_low, own_high = evidence.cox_interval
    ends = ratio_ends(min(low, own_low), max(high, own_high))
    source = "cox" if evidence.protocol.is_plain else "protocol"
    return Estimate(evidence.cox.hazard_ratio, *ends, source)


def verdict(
    evidence: Evidence,
    case: str,
    estimate: Estimate,
    plausible: Plausible,
    doubts: Sequence[Notice],
) -> Verdict:
    """`doubts` are the reader's warnings that put the result in doubt."""
    interval = f"{percent(evidence.level)} interval"
    ends = between(*map(ratio, evidence.cox_interval))
    average = " only as an average over time," if CODES[case] == "not-frailty" else ""
    advice = (
        f"Quote the protocol's hazard ratio {figure(evidence.cox.hazard_ratio)} ({interval} {ends})"
        f"{average} with the plausible range, {between(plausible.low, plausible.high)} for theta "
        f"up to {plausible.max_theta:.3g}"
    )
    if case == "recovered":
        advice += (
            f", and the recovered hazard ratio {figure(estimate.hazard_ratio)} "
            f"({interval} {between(estimate.low, estimate.high)})"
        )
    if CODES[case] == "not-frailty":
        assumed = "which these data call into question, and even where a hazard ratio fades,"
    else:
        assumed = "and"
    parts = [
        f"{advice}.",
        _reason(evidence, case),
        f"The range assumes a constant effect in each patient, {assumed} {_CAVEAT}",
    ]
    if doubts:
        warned = " ".join(notice.message for notice in doubts)
        parts.insert(0, f"Check the data before you quote anything. {warned}")
    headline = _headline(evidence, case)
    if (p := evidence.interaction_p) is not None and p < SIGNIFICANCE:
        headline += (
            f" The effect differs between high-risk and low-risk patients ({p_value(p)}), whereas "
            "the range assumes one effect for all."
        )
    return Verdict(CODES[case], " ".join(parts), headline)


def _headline(evidence: Evidence, case: str) -> str:
    if case in _HEADLINES:
        return _HEADLINES[case]
    moves = pattern(evidence)
    has_signs = moves == "steady" and case not in ("not-shown", "weibull-shape")
    return _HEADLINES["signs" if has_signs else moves]


def _reason(evidence: Evidence, case: str) -> str:
    """Why the hazard ratio is recovered, or why it is not."""
    p = p_value(evidence.gamma.p)
    if evidence.gamma.p < LEVEL <= evidence.frailty_p and CODES[case] != "not-frailty":
        return (
            f"A frailty model fits better than none ({p}), but only through the patients' risk: "
            "the hazard ratio shows no trend towards 1 over time, so that is not taken as fading."
        )
    if case == "recovered":
        return (
            f"The effect fades as gamma frailty would make it, with no shape assumed for the "
            f"baseline ({p}), and the test of fit does not reject that model."
        )
    if case in ("grows", "reverses"):
        return _other_movement(evidence, case)
    if case in ("no-law-fits", "another-law-fits"):
        return _misfit(evidence)
    if case == "weibull-shape":
        weibull = number(evidence.weibull(Gamma()).best.hazard_ratio)
        return (
            f"Do not quote the Weibull-based estimates (Weibull-gamma gives {weibull}): they rest "
            "on the baseline's shape, and with no shape assumed the data cannot tell theta from 0 "
            f"({p})."
        )
    if case == "not-shown":
        if pattern(evidence) == "steady":
            return f"An omitted covariate is neither shown ({p}) nor ruled out."
        return (
            f"The hazard ratio fades (Schoenfeld {p_value(evidence.drift_p)}), but a frailty model "
            f"explains too little of that to tell theta from 0 ({p})."
        )
    lack = {
        "weak-effect": "the overall effect is too small "
        f"(z = {evidence.gamma.effect_z:.1f}) to measure theta reliably",
        "unbounded": "the data set no upper limit on theta",
        "above-ceiling": "the measured covariates do not fade as much as such a frailty requires",
        "small-strata": "the strata are too small to measure theta reliably",
    }[case]
    return f"The effect fades ({p}), but {lack}, so no corrected estimate is given."


def _other_movement(evidence: Evidence, case: str) -> str:
    if case == "grows":
        moves = "moves away from 1 over time, as with a delayed effect"
    else:
        moves = "crosses 1 over time"
        if (early := evidence.early) is not None:
            moves += f", from {number(early.hazard_ratio)} over the first {early.events:,} events"
    if evidence.other_law_p.get("twopoint", 0) >= SIGNIFICANCE:
        binary = "though a strong binary factor can, and the test of fit does not reject one"
    else:
        binary = "and no binary factor that was tried fits either"
    return f"The hazard ratio {moves}; gamma and log-normal frailty cannot do that, {binary}."


def _misfit(evidence: Evidence) -> str:
    assert evidence.gamma_fit is not None
    others = [_LAW_WORDS[name] for name in laws_that_fit(evidence)]
    if others:
        rest = f"{listing(others)} would fit, as might an effect that simply stops"
    else:
        rest = "no log-normal frailty or binary factor that was tried fits either"
    return (
        "The effect fades, but not in the shape that gamma frailty gives (test of fit, "
        f"{p_value(evidence.gamma_fit.p)}); {rest}."
    )
