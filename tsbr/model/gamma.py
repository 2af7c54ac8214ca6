"""Gamma frailty."""

import math
from functools import lru_cache
from typing import Self

import numpy as np
from scipy import special

from tsbr._util.arguments import require_number
from tsbr._util.arrays import Floats
from tsbr._util.floats import TINY
from tsbr.model.frailty import NEGLIGIBLE_THETA, Frailty, register


@register
class Gamma(Frailty):
    """W is gamma with mean 1 and variance 1/κ, where ψ′(κ) = θ².

    Examples
    --------
    >>> round(Gamma(2.0).variance, 3)
    1.766
    >>> round(Gamma.from_kappa(0.292).theta, 2)
    3.59
    """

    name = "gamma"
    title = "gamma"

    @property
    def kappa(self) -> float:
        """The shape κ; infinite at θ = 0."""
        return _inverse_trigamma(self.theta**2) if self.theta**2 > TINY else math.inf

    @classmethod
    def from_kappa(cls, kappa: float) -> Self:
        """The law with shape κ."""
        return cls.from_variance(1 / require_number("kappa", kappa, above=0, at_most=math.inf))

    @property
    def variance(self) -> float:
        return 1 / self.kappa

    @property
    def mean_log(self) -> float:
        if self.theta < NEGLIGIBLE_THETA:
            return 0.0
        return float(special.digamma(self.kappa)) - math.log(self.kappa)

    def _theta_of(self, variance: float) -> float:
        return math.sqrt(special.polygamma(1, 1 / variance)) if variance else 0.0

    def _cumhaz(self, log_h: Floats) -> Floats:
        scaled = log_h - math.log(self.kappa)
        # Past 40, log1p(exp(x)) is x to rounding; this form is twice as fast as logaddexp.
        return self.kappa * np.maximum(np.log1p(np.exp(np.minimum(scaled, 40.0))), scaled)

    def _log_slope(self, log_h: Floats) -> tuple[Floats, Floats, Floats]:
        softplus = self._cumhaz(log_h) / self.kappa
        rest = np.exp(-softplus)
        return log_h - softplus, rest, rest * (rest - 1)

    def _inverse(self, cumhaz: Floats) -> Floats:
        ratio = cumhaz / self.kappa
        return math.log(self.kappa) + ratio + np.log(-np.expm1(-ratio))

    def _sample_log(self, size: int, rng: np.random.Generator) -> Floats:
        # A direct draw underflows to 0 at small κ; Gamma(κ) is Gamma(κ + 1)·U^(1/κ).
        kappa = self.kappa
        return np.log(rng.gamma(kappa + 1, 1 / kappa, size)) - rng.exponential(1 / kappa, size)


@lru_cache(maxsize=4096)
def _inverse_trigamma(value: float) -> float:
    kappa = 0.5 + 1 / value
    if value < 1e-8:
        return kappa
    # 1/ψ′ is convex and nearly straight, so Newton's method falls onto the root from above.
    for _ in range(100):
        trigamma = special.zeta(2, kappa)
        step = trigamma * (1 - trigamma / value) / (-2 * special.zeta(3, kappa))
        kappa += step
        if abs(step) < 1e-13 * kappa:
            break
    return float(kappa)
