"""Laws of an omitted covariate for the benchmarks. Each draws log W, and names itself."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from tsbr.model.frailty import Frailty


@dataclass(frozen=True)
class Smooth:
    law: Frailty

    def draw(self, size, rng):
        return self.law.sample_log(size, rng)

    def __str__(self):
        return f"{self.law.title} {self.law.theta:g}" if self.law.theta else "nothing"


@dataclass(frozen=True)
class Binary:
    share: float
    multiplier: float

    def draw(self, size, rng):
        return np.log(self.multiplier) * (rng.random(size) < self.share)

    def __str__(self):
        return f"{self.multiplier:g}-fold in {self.share:.0%}"


@dataclass(frozen=True)
class PositiveStable:
    """Its Laplace transform is exp(−s^index), so the observed hazards are exactly proportional."""

    index: float

    def draw(self, size, rng):
        a, angle, waiting = self.index, rng.uniform(0, np.pi, size), rng.exponential(size=size)
        first = np.log(np.sin(a * angle)) - np.log(np.sin(angle)) / a
        return first + (1 - a) / a * np.log(np.sin((1 - a) * angle) / waiting)

    def __str__(self):
        return f"positive stable {self.index:g}"


@dataclass(frozen=True)
class Classes:
    name: str
    shares: tuple[float, ...]
    log_hazards: tuple[float, ...]

    def draw(self, size, rng):
        return rng.choice(self.log_hazards, size, p=self.shares)

    def __str__(self):
        return self.name


def drawn_law(rng, smooth):
    """Two to six classes, often with a rare one, or a skewed smooth law. Most are at the limit."""
    theta = 1.5 if rng.random() < 0.7 else round(rng.uniform(0.7, 1.5), 1)
    if smooth:
        shape, sign = np.exp(rng.uniform(-1, 2)), rng.choice([-1, 1])
        shares = np.full(4000, 1 / 4000)
        values = sign * stats.gamma(shape).ppf(np.cumsum(shares) - shares / 2)
        name = f"smooth, skew {2 * sign / np.sqrt(shape):.1f}"
    else:
        count = rng.integers(2, 7)
        shares = np.maximum(rng.dirichlet(np.full(count, 0.6)), 0.005)
        shares, values = shares / shares.sum(), rng.normal(size=count)
        name = f"{count} classes, highest in {shares[values.argmax()]:.1%}"
    values = values - shares @ values
    values *= theta / np.sqrt(shares @ values**2)
    return Classes(f"{name}, theta {theta:g}", tuple(shares), tuple(values))
