"""The checks of an analysis, each with its finding in words."""

from dataclasses import replace

from tsbr.analysis.records import Check, Findings
from tsbr.thresholds import LEVEL, SIGNIFICANCE, STRONG_EFFECT

_QUESTIONS = {
    "schoenfeld": "Is the hazard ratio constant? (Schoenfeld)",
    "weibull": "Is the baseline Weibull? (against a spline)",
    "fit": "Does gamma frailty predict the hazard ratio at every time?",
    "interaction": "Is the effect the same at high and low risk? (interaction)",
}
_PATTERNS = {
    "steady": "no movement is detected",
    "fades": "yes, it fades towards 1",
    "grows": "no, it moves away from 1",
    "reverses": "no, it crosses 1",
}


def of_test(name: str, result: tuple[float, float] | None) -> Check:
    """`result` is the test's statistic and p."""
    if result is None:
        return Check(name, _QUESTIONS[name], None, None, "too few event times to test")
    finding = "no" if result[1] < SIGNIFICANCE else "not rejected"
    return Check(name, _QUESTIONS[name], *result, finding)


def of_fit(found: Findings, result: tuple[float, float] | None) -> Check:
    check = of_test("fit", result)
    if check.finding == "not rejected" and found.pattern in ("grows", "reverses"):
        return replace(check, finding="not rejected, but this test looks for an effect that stops")
    return check


def of_frailty(found: Findings) -> Check:
    if found.pattern in ("grows", "reverses") and found.frailty_p < LEVEL:
        finding = "yes, but it cannot explain how the hazard ratio moves"
    elif found.is_shown:
        finding = "yes"
    elif found.frailty_p >= LEVEL:
        finding = "not shown"
    elif not found.is_over_time:
        finding = "only through the patients' risk, and not through a change over time"
    elif found.effect_z < STRONG_EFFECT:
        finding = f"signs, but the effect is too small (z = {found.effect_z:.1f}) to measure it"
    else:
        finding = "signs, but the data set no upper limit on it"
    question = "Does frailty improve the fit, with no baseline assumed?"
    return Check("frailty", question, found.frailty_statistic, found.frailty_p, finding)


def of_direction(found: Findings, late_z: float) -> Check:
    finding = _PATTERNS[found.pattern]
    if found.pattern == "steady" and found.frailty_p < LEVEL and found.is_over_time:
        finding = "there are signs that it fades"
    return Check("direction", "Does the hazard ratio move towards 1?", late_z, None, finding)
