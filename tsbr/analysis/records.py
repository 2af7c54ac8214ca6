"""The parts of an analysis. In each, None is a missing value or an interval's open end."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Verdict:
    """`code` is "recovered", "no-evidence", "baseline-driven" or "not-frailty"."""

    code: str
    message: str


@dataclass(frozen=True)
class Estimate:
    """The hazard ratio to quote, with a 95% interval for the conditional hazard ratio.

    `source` is the `method` of its row among the estimates: "cox" or "tsb_gamma_free".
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


@dataclass(frozen=True)
class SensitivityRow:
    """The conditional hazard ratio if θ were known; `allowed` if the data do not reject that θ."""

    theta: float
    hazard_ratio: float
    low: float | None
    high: float | None
    allowed: bool


@dataclass(frozen=True)
class ThetaRange:
    """θ under gamma frailty and the free baseline: its estimate and 95% interval.

    `measured` is the θ that the trial's measured covariates amount to, as a yardstick.
    """

    estimate: float
    low: float
    high: float | None
    measured: float | None = None


@dataclass(frozen=True)
class Check:
    """`name` is "schoenfeld", "weibull", "frailty" or "direction"; `finding` is for people."""

    name: str
    question: str
    statistic: float | None
    p: float | None
    finding: str


def ratio(log_hr: float) -> float:
    """A hazard ratio that stays positive and finite when a coefficient runs away."""
    return math.exp(max(-700, min(log_hr, 700)))


def ratio_ends(low: float, high: float) -> tuple[float | None, float | None]:
    """An interval of log HR as hazard ratios."""
    return ratio(low) if low > -700 else None, ratio(high) if high < 700 else None


def closed(end: float) -> float | None:
    return end if math.isfinite(end) else None


def outside_interval(estimate: Estimate | MethodRow) -> bool:
    return not (estimate.low or 0) <= estimate.hazard_ratio <= (estimate.high or math.inf)
