"""The checks of an analysis, each with its finding in words."""

from scipy import special

from tsbr.analysis.evidence import Evidence
from tsbr.analysis.records import Check
from tsbr.analysis.rule import frailty_is_shown, pattern
from tsbr.errors import FitError, InputError
from tsbr.fits.schoenfeld import Schoenfeld
from tsbr.likelihood.weibull_shape import weibull_test
from tsbr.model.gamma import Gamma
from tsbr.thresholds import LEVEL, SIGNIFICANCE, STRONG_EFFECT

_PATTERNS = {
    "steady": "no movement is detected",
    "fades": "yes, it fades towards 1",
    "grows": "no, it moves away from 1",
    "reverses": "no, it crosses 1",
}


def run_checks(evidence: Evidence, zph: Schoenfeld | None) -> tuple[Check, ...]:
    """`zph` is the Schoenfeld test to show, which is R's where R is present."""
    drift = None if zph is None else (zph.chisq, zph.p)
    try:
        shape = weibull_test(evidence.trial, evidence.weibull(Gamma()))
    except (FitError, InputError):
        shape = None
    return (
        _test("schoenfeld", "Is the hazard ratio constant? (Schoenfeld)", drift),
        _test("weibull", "Is the baseline Weibull? (against a spline)", shape),
        _frailty(evidence),
        _direction(evidence),
        _test(
            "fit", "Does gamma frailty predict the hazard ratio at every time?", evidence.gamma_fit
        ),
        *_interaction(evidence),
    )


def _test(name: str, question: str, result: tuple[float, float] | None) -> Check:
    if result is None:
        return Check(name, question, None, None, "too few event times to test")
    statistic, p = result
    return Check(name, question, statistic, p, "no" if p < SIGNIFICANCE else "not rejected")


def _interaction(evidence: Evidence) -> list[Check]:
    if (p := evidence.interaction_p) is None:
        return []
    question = "Is the effect the same at high and low risk? (interaction)"
    return [_test("interaction", question, (float(special.chdtri(1, p)), p))]


def _frailty(evidence: Evidence) -> Check:
    gamma = evidence.gamma
    if frailty_is_shown(evidence):
        finding = "yes"
    elif gamma.p >= LEVEL:
        finding = "not shown"
    elif evidence.frailty_p >= LEVEL:
        finding = "only through the patients' risk, and not through a change over time"
    elif gamma.effect_z < STRONG_EFFECT:
        finding = f"signs, but the effect is too small (z = {gamma.effect_z:.1f}) to measure it"
    else:
        finding = "signs, but the data set no upper limit on it"
    question = "Does frailty improve the fit, with no baseline assumed?"
    return Check("frailty", question, gamma.profile.frailty_statistic, gamma.p, finding)


def _direction(evidence: Evidence) -> Check:
    moves = pattern(evidence)
    finding = _PATTERNS[moves]
    if moves == "steady" and evidence.frailty_p < LEVEL:
        finding = "there are signs that it fades"
    question = "Does the hazard ratio move towards 1?"
    return Check("direction", question, evidence.late_z, None, finding)
