"""The rule that turns the evidence into a verdict. docs/verdict.md has it as a table."""

from tsbr import thresholds
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.records import Findings
from tsbr.model.gamma import Gamma

# Each case has its own wording for people, and one of the four codes for programs.
CODES = {
    "grows": "not-frailty",
    "reverses": "not-frailty",
    "no-law-fits": "not-frailty",
    "recovered": "recovered",
    "weibull-shape": "baseline-driven",
    "another-law-fits": "no-evidence",
    "above-ceiling": "no-evidence",
    "small-strata": "no-evidence",
    "weak-effect": "no-evidence",
    "unbounded": "no-evidence",
    "not-shown": "no-evidence",
}


def case_of(evidence: Evidence) -> str:
    """The first key of `CODES` that applies."""
    if (moves := pattern(evidence)) in ("grows", "reverses"):
        return moves
    if evidence.frailty_p >= thresholds.LEVEL:
        statistic, shift = evidence.weibull_departure
        driven = statistic > thresholds.WEIBULL_STATISTIC and shift > thresholds.WEIBULL_SHIFT
        return "weibull-shape" if driven else "not-shown"
    gamma = evidence.gamma
    if gamma.effect_z < thresholds.STRONG_EFFECT:
        return "weak-effect"
    if not gamma.bounded:
        return "unbounded"
    if evidence.gamma_fit is not None and evidence.gamma_fit.p < thresholds.SIGNIFICANCE:
        return "another-law-fits" if laws_that_fit(evidence) else "no-law-fits"
    if gamma.exceeds_ceiling:
        return "above-ceiling"
    return "small-strata" if evidence.typical_risk_set < thresholds.THIN_STRATA else "recovered"


def pattern(evidence: Evidence) -> str:
    """How the hazard ratio moves: "steady", "fades", "grows" or "reverses"."""
    drifts = evidence.drift_p < thresholds.SIGNIFICANCE
    if drifts and evidence.drifts_away:
        return "reverses" if evidence.early_z < -thresholds.REVERSAL_Z else "grows"
    if not (drifts or frailty_is_shown(evidence)):
        return "steady"
    return "reverses" if evidence.late_z < -thresholds.REVERSAL_Z else "fades"


def frailty_is_shown(evidence: Evidence) -> bool:
    return evidence.frailty_p < thresholds.LEVEL and evidence.gamma.shown


def laws_that_fit(evidence: Evidence) -> list[str]:
    """The names of the laws other than gamma that pass the test of fit."""
    return [name for name, p in evidence.other_law_p.items() if p >= thresholds.SIGNIFICANCE]


def findings(evidence: Evidence) -> Findings:
    """The case, with those figures behind it that its wording needs."""
    case, gamma, fit_p, other_laws, weibull = case_of(evidence), evidence.gamma, None, [], None
    if case in ("no-law-fits", "another-law-fits") and evidence.gamma_fit is not None:
        fit_p, other_laws = evidence.gamma_fit.p, laws_that_fit(evidence)
    if case == "weibull-shape":
        weibull = evidence.weibull(Gamma()).best.hazard_ratio
    return Findings(
        case=case,
        code=CODES[case],
        pattern=pattern(evidence),
        drift_p=evidence.drift_p,
        frailty_statistic=gamma.profile.frailty_statistic,
        frailty_p=gamma.p,
        is_over_time=evidence.frailty_p == gamma.p,
        is_shown=frailty_is_shown(evidence),
        effect_z=gamma.effect_z,
        fit_p=fit_p,
        other_laws=other_laws,
        weibull_hazard_ratio=weibull,
    )
