"""Profile likelihoods in θ, for any model that can be maximised at a fixed θ."""

import copy
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, Self, TypeVar

import numpy as np
from scipy import optimize

from tsbr._util.arrays import Floats
from tsbr._util.floats import MAX_EXPONENT
from tsbr.model.frailty import MAX_THETA, Frailty

# Shared by every fit, so that the log-normal tables at these values are built once.
SCAN = (0, 0.15, 0.3, 0.5, 0.75, 1, 1.3, 1.7, 2.2, 2.8, 3.6, 4.6, 6, 8, 11, 15)
CHI2_95 = 3.841458820694124
CHI2_99 = 6.634896601021214
# A bound this far from the estimate of β is as good as none.
_FURTHEST = 100.0
_HOPELESS = 30.0


@dataclass(frozen=True)
class Conditional:
    """The maximum at one θ. `estimate` starts with β; `covariance` holds θ fixed.

    Each kind of profile has a subclass that names the other parts of `estimate`.
    """

    theta: float
    loglik: float
    estimate: Floats
    covariance: Floats

    @property
    def log_hr(self) -> float:
        return float(self.estimate[0])

    @property
    def hazard_ratio(self) -> float:
        return math.exp(min(self.log_hr, MAX_EXPONENT))

    @property
    def se(self) -> float:
        return math.sqrt(self.covariance[0, 0])


Point = TypeVar("Point", bound=Conditional)


class Profile(ABC, Generic[Point]):
    """A likelihood under one frailty law, with everything but θ maximised out.

    θ runs from 0 to `top`: the law's largest, or a ceiling that is known from elsewhere.
    """

    def __init__(self, law: Frailty) -> None:
        self.law, self.top = law, law.max_theta
        self._solved: dict[float, Point] = {}
        self._rejected: dict[tuple[float, float, bool], float] = {}
        self._bounds: dict[tuple[float, float, int], float] = {}

    @property
    def thetas(self) -> tuple[float, ...]:
        return (*(theta for theta in SCAN if theta < self.top), self.top)

    def below(self, ceiling: float) -> Self:
        """The same likelihood with θ kept under a ceiling. The two share their fits."""
        capped = copy.copy(self)
        capped.top = min(self.top, ceiling)
        for cached in ("scan", "best"):
            vars(capped).pop(cached, None)
        return capped

    @abstractmethod
    def _solve(self, theta: float, log_hr: float | None) -> Point: ...

    def at(self, theta: float, log_hr: float | None = None) -> Point:
        """The maximum at this θ, and at this β if one is given."""
        theta = abs(float(theta))
        if log_hr is not None:
            return self._solve(theta, log_hr)
        if theta not in self._solved:
            self._solved[theta] = self._solve(theta, None)
        return self._solved[theta]

    @cached_property
    def scan(self) -> Floats:
        """The profile log-likelihood at `thetas`. It can have two peaks, so the scan goes on until
        it is hopelessly far below its best; from there it is −inf."""
        values = np.full(len(self.thetas), -np.inf)
        for index, theta in enumerate(self.thetas):
            values[index] = self.at(theta).loglik
            if values[index] < values.max() - _HOPELESS:
                break
        return values

    @cached_property
    def best(self) -> Point:
        """The overall maximum. θ is exactly 0 or `top` when it lies on that edge."""
        peak = int(np.argmax(self.scan >= self.scan.max() - 1e-9))
        low, high = self.thetas[max(peak - 1, 0)], self.thetas[min(peak + 1, len(self.thetas) - 1)]
        inside = {0: 0.01, len(self.thetas) - 1: self.top - 0.01}.get(peak)
        if inside is not None and self.at(inside).loglik <= self.scan[peak]:
            return self.at(self.thetas[peak])
        found = optimize.minimize_scalar(
            lambda theta: -self.at(theta).loglik,
            bounds=(low, high),
            method="bounded",
            options={"xatol": 1e-4 * high},
        )
        return max(self.at(self.thetas[peak]), self.at(found.x), key=lambda fit: fit.loglik)

    @property
    def frailty_statistic(self) -> float:
        """The likelihood-ratio statistic for θ = 0."""
        return max(0.0, 2 * (self.best.loglik - self.at(0).loglik))

    def theta_interval(self, cutoff: float) -> tuple[float, float]:
        """The extreme θ whose likelihood-ratio statistic is within `cutoff`.

        The upper end is inf if nothing stops θ short of `MAX_THETA`.
        """
        highest = self.top if self.top < MAX_THETA else math.inf
        floor = self.best.loglik - cutoff / 2
        thetas = sorted({*self.thetas[: np.isfinite(self.scan).sum()], self.best.theta})
        inside = [i for i, theta in enumerate(thetas) if self.at(theta).loglik >= floor]

        def crossing(i: int) -> float:
            return optimize.brentq(
                lambda theta: self.at(theta).loglik - floor, thetas[i], thetas[i + 1], xtol=1e-4
            )

        return (
            crossing(inside[0] - 1) if inside[0] else 0.0,
            crossing(inside[-1]) if inside[-1] < len(thetas) - 1 else highest,
        )

    def log_hr_bound(self, theta: float, slack: float, side: int) -> float:
        """At this θ, the β below (side −1) or above (+1) the best whose statistic is `slack`."""
        if (theta, slack, side) not in self._bounds:
            self._bounds[theta, slack, side] = self._find_bound(theta, slack, side)
        return self._bounds[theta, slack, side]

    def allows(self, theta: float, slack: float, log_hr: float) -> bool:
        """Whether this β has a statistic below `slack`. One beyond a rejected β needs no fit."""
        best = self.at(theta)
        distance = abs(log_hr - best.log_hr)
        key = theta, slack, log_hr > best.log_hr
        if distance >= self._rejected.get(key, math.inf):
            return False
        if 2 * (best.loglik - self.at(theta, log_hr).loglik) < slack:
            return True
        self._rejected[key] = distance
        return False

    def _find_bound(self, theta: float, slack: float, side: int) -> float:
        fit, root = self.at(theta), math.sqrt(max(slack, 0))
        distance, inside, outside = root * min(fit.se, 5 * math.hypot(1, theta)), 0.0, math.inf
        # The root of the statistic is nearly proportional to the distance.
        for _ in range(40):
            if not 1e-9 < distance < _FURTHEST:
                break
            drop = fit.loglik - self.at(theta, fit.log_hr + side * distance).loglik
            reached = math.sqrt(max(2 * drop, 1e-12))
            inside, outside = (distance, outside) if reached < root else (inside, distance)
            distance *= min(root / reached, 2)
            if abs(reached - root) < 1e-4:
                break
            crawling = outside < math.inf and abs(reached / root - 1) > 0.5
            if crawling or not inside < distance < outside:
                distance = (inside + outside) / 2
        return fit.log_hr + side * (distance if distance < _FURTHEST else math.inf)

    def log_hr_interval(self, cutoff: float) -> tuple[float, float]:
        """The extreme β whose statistic, with θ maximised out, is within `cutoff`.

        β grows with θ, so an end is infinite if the data allow its sign at the largest θ.
        """
        low, high = self.theta_interval(cutoff)
        top = min(high, self.top)
        knots = np.union1d([low, self.best.theta, top], [t for t in self.thetas if low < t < top])

        def slack(theta: float) -> float:
            return cutoff - 2 * (self.best.loglik - self.at(theta).loglik)

        def end(side: int) -> float:
            def reach(theta: float) -> float:
                fit = self.at(theta)
                return side * fit.log_hr + fit.se * math.sqrt(max(slack(theta), 0))

            if high > top and side * self.log_hr_bound(top, slack(top), side) > 0:
                return side * math.inf
            # The quadratic approximation finds the θ, where the bound is flat; the bound is exact.
            peak = int(np.argmax([reach(theta) for theta in knots]))
            around = knots[max(peak - 1, 0)], knots[min(peak + 1, len(knots) - 1)]
            found = optimize.minimize_scalar(
                lambda theta: -reach(theta), bounds=around, options={"xatol": 0.01 * around[1]}
            )
            bounds = (self.log_hr_bound(t, slack(t), side) for t in (knots[peak], found.x))
            return side * max(side * bound for bound in bounds)

        return end(-1), end(1)
