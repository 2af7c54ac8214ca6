"""The parts of an extrapolation's result. Every time is in the trial's own unit."""

from dataclasses import dataclass
from typing import Any

from tsbr.extrapolation.waning import Waning

UNITS_A_YEAR = {"days": 365.25, "weeks": 365.25 / 7, "months": 12.0, "years": 1.0}


@dataclass(frozen=True)
class Gain:
    """Mean survival up to the horizon, treated less control, after any discount.

    Attributes
    ----------
    usual
        With the protocol's hazard ratio applied to the marginal hazard, and waned there.
    patient_level, low, high
        With the effect waning in each patient, and its interval for the trial's sampling error.
    in_trial
        The part of either gain that lies between the Kaplan-Meier curves.
    """

    usual: float
    patient_level: float
    low: float
    high: float
    in_trial: float


@dataclass(frozen=True)
class Means:
    """Each arm's mean survival up to the horizon, after any discount."""

    control: float
    treated: float
    treated_usual: float


@dataclass(frozen=True)
class Benchmark:
    """The gain at one θ.

    Attributes
    ----------
    hazard_ratio
        The conditional hazard ratio, before it wanes.
    by_law
        The patient-level gain under each law that can have this θ.
    """

    theta: float
    label: str
    hazard_ratio: float
    patient_level: float
    low: float
    high: float
    by_law: dict[str, float]


@dataclass(frozen=True)
class Settings:
    """The arguments of `extrapolate`, with the defaults filled in."""

    from_: float
    horizon: float
    wane: Waning
    tail: str | None
    control_curve: str | None
    control_curve_sha256: str | None
    theta: float
    frailty: str
    frailty_shape: dict[str, Any]
    discount: float
    cycle: float
    level: float
    covariates: tuple[str, ...]
    strata: tuple[str, ...]
    ties: str
    time_unit: str
