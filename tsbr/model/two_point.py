"""Two-point frailty: a binary prognostic factor, such as a mutation."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from tsbr._util.arguments import require_number
from tsbr._util.arrays import Floats
from tsbr.errors import InputError
from tsbr.model.frailty import MAX_LOG_HAZARD, Frailty, register

# With a larger log hazard ratio, the high-risk group has gone before the other has an event.
_LARGEST_LOG_RATIO = 20.0
# Past this cumulative hazard, nobody is left in the high-risk group, to rounding.
_EXHAUSTED = 700.0


@register
@dataclass(frozen=True)
class TwoPoint(Frailty):
    """A share `prevalence` of subjects has a higher hazard than the rest. W has mean 1.

    θ is the standard deviation of log W, so the factor's own hazard ratio is
    exp(θ / √(prevalence·(1 − prevalence))).

    Examples
    --------
    >>> round(TwoPoint.from_hazard_ratio(6, prevalence=0.3).theta, 2)
    0.82
    >>> round(TwoPoint(1.0).hazard_ratio, 2)
    7.39
    """

    prevalence: float = 0.5
    name = "twopoint"
    title = "two-point"
    is_concave = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_number("prevalence", self.prevalence, above=0, below=1, hint="Write 30% as 0.3.")
        if self.theta > self.max_theta:
            raise InputError(
                f"At a prevalence of {self.prevalence:g}, theta must be at most "
                f"{self.max_theta:.4g}; got {self.theta:g}. That already multiplies the hazard by "
                f"exp({_LARGEST_LOG_RATIO:g})."
            )

    @classmethod
    def from_hazard_ratio(cls, hazard_ratio: float, prevalence: float = 0.5) -> Self:
        """The factor that is present in this share of subjects, and so multiplies their hazard.

        A protective factor is the same law as its absence, so its `prevalence` is turned round.
        """
        require_number("The factor's hazard ratio", hazard_ratio, above=0)
        theta = abs(math.log(hazard_ratio)) * cls(prevalence=prevalence)._spread
        return cls(theta, prevalence if hazard_ratio >= 1 else 1 - prevalence)

    @property
    def hazard_ratio(self) -> float:
        """The high-risk group's hazard over the other's."""
        return math.exp(self.theta / self._spread)

    @property
    def max_theta(self) -> float:
        return _LARGEST_LOG_RATIO * self._spread

    @property
    def variance(self) -> float:
        return (self._spread * self._values[1]) ** 2

    @property
    def mean_log(self) -> float:
        return math.log(self._values[0]) + self.prevalence * self.theta / self._spread

    @property
    def _spread(self) -> float:
        """The standard deviation of the factor's 0/1 indicator."""
        return math.sqrt(self.prevalence * (1 - self.prevalence))

    @property
    def _values(self) -> tuple[float, float]:
        """W in the low-risk group, and what the high-risk group adds to it."""
        excess = math.expm1(self.theta / self._spread)
        low = 1 / (1 + self.prevalence * excess)
        return low, low * excess

    def _theta_of(self, variance: float) -> float:
        added = math.sqrt(variance) / self._spread
        if (low := 1 - self.prevalence * added) <= 0:
            raise InputError(
                f"At a prevalence of {self.prevalence:g}, the variance must be below "
                f"{1 / self.prevalence - 1:.4g}; got {variance:g}. A rarer factor allows a "
                "larger variance."
            )
        return math.log1p(added / low) * self._spread

    def _cumhaz(self, log_h: Floats) -> Floats:
        low, added = self._values
        hazard = np.exp(np.minimum(log_h, MAX_LOG_HAZARD))
        return low * hazard - np.log1p(self.prevalence * np.expm1(-added * hazard))

    def _log_slope(self, log_h: Floats) -> tuple[Floats, Floats, Floats]:
        low, added = self._values
        log_h = np.minimum(log_h, MAX_LOG_HAZARD)
        excess = np.minimum(added * np.exp(log_h), _EXHAUSTED)
        left = self.prevalence * np.exp(-excess)
        high_share = left / (1 - self.prevalence + left)
        mean = low + high_share * added
        # How fast the survivors' mean frailty falls, on the log scale of both.
        fall = high_share * (1 - high_share) * excess * added / mean
        return log_h + np.log(mean), 1 - fall, -fall * (1 - (1 - 2 * high_share) * excess + fall)

    def _inverse(self, cumhaz: Floats) -> Floats:
        # Λ is concave in the hazard, so Newton's method climbs to the root from any point below.
        low, added = self._values
        hazard = np.maximum(cumhaz, (cumhaz + math.log1p(-self.prevalence)) / low)
        for _ in range(100):
            lost = self.prevalence * np.expm1(-added * hazard)
            slope = low + added * (self.prevalence + lost) / (1 + lost)
            step = (cumhaz - low * hazard + np.log1p(lost)) / slope
            hazard = hazard + step
            if not (step > 1e-8 * hazard).any():
                break
        return np.log(hazard)

    def _sample_log(self, size: int, rng: np.random.Generator) -> Floats:
        high = rng.random(size) < self.prevalence
        return math.log(self._values[0]) + high * (self.theta / self._spread)
