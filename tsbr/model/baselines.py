"""Baseline cumulative hazards H₀(t), of a subject in the control arm whose frailty is 1."""

import dataclasses
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tsbr._util.arguments import require_number
from tsbr._util.arrays import Floats


@dataclass(frozen=True)
class Baseline(ABC):
    """A baseline whose parameters are all positive."""

    name: ClassVar[str]

    def __post_init__(self) -> None:
        for key, value in dataclasses.asdict(self).items():
            require_number(key, value, above=0)

    @abstractmethod
    def cumhaz(self, time: Floats) -> Floats:
        """H₀(time)."""

    @abstractmethod
    def inverse(self, cumhaz: Floats) -> Floats:
        """The time at which H₀ reaches `cumhaz`; infinite if it never does."""


@dataclass(frozen=True)
class Weibull(Baseline):
    """H₀(t) = σ·t^ρ."""

    sigma: float
    rho: float
    name = "weibull"

    def cumhaz(self, time: Floats) -> Floats:
        return self.sigma * np.power(time, self.rho)

    def inverse(self, cumhaz: Floats) -> Floats:
        return np.power(np.divide(cumhaz, self.sigma), 1 / self.rho)


@dataclass(frozen=True)
class LogLogistic(Baseline):
    """H₀(t) = log(1 + σ·t^ρ): for ρ > 1 the hazard rises, then falls."""

    sigma: float
    rho: float
    name = "loglogistic"

    def cumhaz(self, time: Floats) -> Floats:
        return np.log1p(self.sigma * np.power(time, self.rho))

    def inverse(self, cumhaz: Floats) -> Floats:
        return np.power(np.expm1(cumhaz) / self.sigma, 1 / self.rho)


@dataclass(frozen=True)
class Gompertz(Baseline):
    """The hazard starts at `rate` and grows as exp(growth·t)."""

    rate: float
    growth: float
    name = "gompertz"

    def cumhaz(self, time: Floats) -> Floats:
        return self.rate / self.growth * np.expm1(np.multiply(self.growth, time))

    def inverse(self, cumhaz: Floats) -> Floats:
        return np.log1p(np.multiply(cumhaz, self.growth) / self.rate) / self.growth


@dataclass(frozen=True)
class Cure(Baseline):
    """A share `cured` never has the event; the others have Weibull(σ, ρ) times."""

    cured: float
    sigma: float
    rho: float
    name = "cure"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number(
            "cured", self.cured, above=0, below=1, hint="It is a share: write 30% as 0.3."
        )

    def cumhaz(self, time: Floats) -> Floats:
        return -np.log1p((1 - self.cured) * np.expm1(-self.sigma * np.power(time, self.rho)))

    def inverse(self, cumhaz: Floats) -> Floats:
        failed = np.minimum(-np.expm1(np.negative(cumhaz)) / (1 - self.cured), 1.0)
        with np.errstate(divide="ignore"):
            return np.power(-np.log1p(-failed) / self.sigma, 1 / self.rho)


BASELINES: dict[str, type[Baseline]] = {
    law.name: law for law in (Weibull, LogLogistic, Gompertz, Cure)
}
