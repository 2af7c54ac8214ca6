"""The parts of an analysis. In each, None is a missing value or an interval's open end."""

import math
from dataclasses import dataclass, field
from typing import Any

from tsbr._util.floats import MAX_EXPONENT


@dataclass(frozen=True)
class Verdict:
    """What the trial's own fading shows.

    Attributes
    ----------
    code
        For programs: "recovered", "no-evidence", "baseline-driven" or "not-frailty".
    message
        For the statistician: what to quote, and why.
    headline
        For the clinician: the finding in plain words.
    """

    code: str
    message: str
    headline: str = ""


@dataclass(frozen=True)
class Endpoint:
    """What was measured.

    Attributes
    ----------
    name, time_unit
        Empty where the data do not say.
    cause_specific
        Whether further causes in the event column were treated as censored.
    data
        "observed", "reconstructed" from published curves, or "simulated".
    subset, arm_column
        The conditions that chose the subjects, and the column that holds the arm; or empty.
    """

    name: str = ""
    time_unit: str = ""
    cause_specific: bool = False
    data: str = "observed"
    subset: str = ""
    arm_column: str = ""


@dataclass(frozen=True)
class Protocol:
    """The user's own Cox model, with its Wald interval and p.

    Attributes
    ----------
    n, events, left_out
        The subjects and events in the model, and the subjects who lack a covariate or a stratum.
    estimand
        What the hazard ratio is conditional on, in words.
    log_rank_p
        The log-rank test within the same strata.
    schoenfeld_p, interaction_p
        The tests of one hazard ratio at all times, and at all values of the prognostic score.
    arms
        Each arm of the model's subjects, control first: `label`, `n`, `events`, and `median`,
        `median_low` and `median_high`, which are None where they are not reached.
    """

    hazard_ratio: float
    low: float
    high: float
    p: float
    n: int
    events: int
    strata: list[str]
    covariates: list[str]
    ties: str
    engine: str
    left_out: int
    estimand: str
    log_rank_p: float | None
    arms: list[dict[str, Any]]
    schoenfeld_p: float | None = None
    interaction_p: float | None = None


@dataclass(frozen=True)
class Plausible:
    """An interval for the conditional hazard ratio under any law whose θ is at most `max_theta`.

    Attributes
    ----------
    max_theta_from
        "default" or "user".
    assumption, estimand
        In words: what `max_theta` means, and what the hazard ratio is conditional on.
    low_from, high_from
        The law that set an end, as its `theta` and its classes' `shares` and `log_hazards`; None
        for the protocol's own end; or `{"covariates": "waning"}` for the protocol's own, corrected
        for covariates that wane. A limit between two θ of the search has the next one's law.
    misfit
        "stronger" if the data fit clearly better under a stronger factor, "none" if no factor
        within the limit fits them, and otherwise None.
    too_small
        Whether the trial has too few subjects or events for the range to be relied on.
    bins
        The counts that the range is computed from. R's `confint` uses them for other levels.
    """

    low: float | None
    high: float | None
    max_theta: float
    max_theta_from: str
    assumption: str
    estimand: str
    low_from: dict[str, Any] | None
    high_from: dict[str, Any] | None
    misfit: str | None = None
    too_small: bool = False
    bins: dict[str, Any] | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Tipping:
    """The smallest θ at which the range reaches a non-inferiority margin; None if none does."""

    margin: float
    theta: float | None
    message: str


@dataclass(frozen=True)
class Factor:
    """The conditional hazard ratio if the omitted covariate is one stated binary factor.

    A share `prevalence` of subjects has it, and it multiplies their hazard by `multiplier`.
    """

    prevalence: float
    multiplier: float
    theta: float
    hazard_ratio: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class Early:
    """The protocol's model on the first `events` events, with its Wald interval."""

    hazard_ratio: float
    low: float
    high: float
    events: int


@dataclass(frozen=True)
class Estimate:
    """The best single estimate, with an interval that sets no limit on θ.

    `source` is the `method` of its row among the estimates: "tsb_gamma_free" where the hazard ratio
    is recovered, and otherwise "protocol", or "cox" if that has no strata or covariates.
    """

    hazard_ratio: float
    low: float | None
    high: float | None
    source: str

    @property
    def log_hr(self) -> float:
        return math.log(self.hazard_ratio)


@dataclass(frozen=True)
class MethodRow:
    """One method's estimate.

    Attributes
    ----------
    interval
        How `low` and `high` were found: "wald", "wald, theta held", "profile", or None for a
        method with no interval. Only "profile" rows have `theta_low` and `theta_high`.
    coverage
        A TSB row's highest coverage coefficient.
    crosscheck
        The outcome of comparing R with Python, for a fit that both made.
    n, estimand
        The subjects that the fit used, and what its hazard ratio is conditional on.
    do_not_quote
        Why this row must not be quoted, or None.
    """

    method: str
    label: str
    hazard_ratio: float
    log_hr: float
    low: float | None = None
    high: float | None = None
    interval: str | None = None
    theta: float | None = None
    theta_low: float | None = None
    theta_high: float | None = None
    coverage: float | None = None
    engine: str = "python"
    crosscheck: str | None = None
    n: int | None = None
    estimand: str | None = None
    do_not_quote: str | None = None


@dataclass(frozen=True)
class SensitivityRow:
    """The conditional hazard ratio if θ were known.

    Attributes
    ----------
    hazard_ratio, low, high, allowed
        Under gamma frailty: the estimate, its interval, and whether the data allow this θ.
    plausible_low, plausible_high
        The plausible range with this θ as its limit, under any of its laws.
    label
        The name of a benchmark, or None.
    """

    theta: float
    hazard_ratio: float
    low: float | None
    high: float | None
    allowed: bool
    plausible_low: float | None = None
    plausible_high: float | None = None
    label: str | None = None


@dataclass(frozen=True)
class ThetaRange:
    """θ under gamma frailty and the free baseline: its TSB estimate and interval.

    `measured` is the θ that the trial's measured covariates amount to, as a yardstick.
    """

    estimate: float
    low: float
    high: float | None
    measured: float | None = None


@dataclass(frozen=True)
class Check:
    """`name` is "schoenfeld", "weibull", "frailty", "direction", "fit" or "interaction"."""

    name: str
    question: str
    statistic: float | None
    p: float | None
    finding: str


@dataclass(frozen=True)
class Findings:
    """What the rule found, for the verdict's wording.

    Attributes
    ----------
    frailty_p, is_over_time, is_shown
        The test of θ = 0; whether a change over time is behind it; and whether it establishes θ.
    fit_p, other_laws, weibull_hazard_ratio
        The test of fit, the other laws that pass it, and Weibull-gamma's estimate, in the cases
        that rest on them.
    """

    case: str
    code: str
    pattern: str
    drift_p: float
    frailty_statistic: float
    frailty_p: float
    is_over_time: bool
    is_shown: bool
    effect_z: float
    fit_p: float | None
    other_laws: list[str]
    weibull_hazard_ratio: float | None


def ratio(log_hr: float) -> float:
    """A hazard ratio that stays positive and finite when a coefficient runs away."""
    return math.exp(max(-MAX_EXPONENT, min(log_hr, MAX_EXPONENT)))


def ratio_ends(low: float, high: float) -> tuple[float | None, float | None]:
    """An interval of log HR as hazard ratios."""
    return ratio(low) if low > -MAX_EXPONENT else None, ratio(high) if high < MAX_EXPONENT else None


def closed(end: float) -> float | None:
    return end if math.isfinite(end) else None


def holds(interval: Estimate | MethodRow | Plausible | Factor, hazard_ratio: float) -> bool:
    return (interval.low or 0) <= hazard_ratio <= (interval.high or math.inf)


def rules_out(interval: Protocol | Plausible, margin: float) -> bool:
    """Whether the whole interval is on the side of a non-inferiority margin where 1 lies."""
    return (interval.high or math.inf) < margin if margin > 1 else (interval.low or 0) > margin


def outside_interval(estimate: Estimate | MethodRow) -> bool:
    return not holds(estimate, estimate.hazard_ratio)


def better_fits(crosscheck: dict[str, Any] | None) -> dict[str, float]:
    """Python's log HR for each method where R stopped short, if that shows in three digits."""
    return {
        row["model"]: row["python"]
        for row in (crosscheck["rows"] if crosscheck else [])
        if (row["quantity"], row["outcome"]) == ("log_hr", "r-stopped-short")
        and abs(row["python"] - row["r"]) > 0.001
    }
