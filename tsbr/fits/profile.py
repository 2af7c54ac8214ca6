"""Profile likelihoods in θ, for any model that can be maximised at a fixed θ."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from tsbr.arrays import Floats
from tsbr.model.frailty import MAX_THETA, Frailty

# Shared by every fit, so that the log-normal tables at these values are built once.
SCAN = (0, 0.15, 0.3, 0.5, 0.75, 1, 1.3, 1.7, 2.2, 2.8, 3.6, 4.6, 6, 8, 11, 15, MAX_THETA)


@dataclass(frozen=True)
class Conditional:
    """The maximum at one θ. `estimate` starts with β; `covariance` holds θ fixed."""

    theta: float
    loglik: float
    estimate: Floats
    covariance: Floats

    @property
    def log_hr(self) -> float:
        return float(self.estimate[0])

    @property
    def se(self) -> float:
        return math.sqrt(self.covariance[0, 0])


class Profile(ABC):
    """A likelihood under one frailty law, with everything but θ maximised out."""

    def __init__(self, law: type[Frailty]) -> None:
        self.law = law
        self._solved: dict[float, Conditional] = {}

    @abstractmethod
    def _solve(self, theta: float, log_hr: float | None) -> Conditional: ...

    def at(self, theta: float, log_hr: float | None = None) -> Conditional:
        """The maximum at this θ, and at this β if one is given."""
        theta = abs(float(theta))
        if log_hr is not None:
            return self._solve(theta, log_hr)
        if theta not in self._solved:
            self._solved[theta] = self._solve(theta, None)
        return self._solved[theta]

    @cached_property
    def scan(self) -> Floats:
        """The profile log-likelihood at `SCAN`. It can have two peaks, so all of it is needed."""
        return np.array([self.at(theta).loglik for theta in SCAN])

    @cached_property
    def best(self) -> Conditional:
        """The overall maximum. θ is exactly 0 or `MAX_THETA` when it lies on that edge."""
        peak = int(np.argmax(self.scan >= self.scan.max() - 1e-9))
        low, high = SCAN[max(peak - 1, 0)], SCAN[min(peak + 1, len(SCAN) - 1)]
        inside = {0: 0.01, len(SCAN) - 1: MAX_THETA - 0.01}.get(peak)
        if inside is not None and self.at(inside).loglik <= self.scan[peak]:
            return self.at(SCAN[peak])
        found = optimize.minimize_scalar(
            lambda theta: -self.at(theta).loglik,
            bounds=(low, high),
            method="bounded",
            options={"xatol": 1e-5 * high},
        )
        return max(self.at(SCAN[peak]), self.at(found.x), key=lambda fit: fit.loglik)

    @property
    def frailty_statistic(self) -> float:
        """The likelihood-ratio statistic for θ = 0."""
        return max(0.0, 2 * (self.best.loglik - self.at(0).loglik))

    def theta_interval(self, cutoff: float) -> tuple[float, float]:
        """The extreme θ whose likelihood-ratio statistic is within `cutoff`; inf if open."""
        floor = self.best.loglik - cutoff / 2
        thetas = sorted({*SCAN, self.best.theta})
        inside = [i for i, theta in enumerate(thetas) if self.at(theta).loglik >= floor]

        def crossing(i: int) -> float:
            return optimize.brentq(
                lambda theta: self.at(theta).loglik - floor, thetas[i], thetas[i + 1], xtol=1e-4
            )

        return (
            crossing(inside[0] - 1) if inside[0] else 0.0,
            crossing(inside[-1]) if inside[-1] < len(thetas) - 1 else math.inf,
        )
