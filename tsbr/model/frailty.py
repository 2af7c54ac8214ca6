"""Laws of the frailty W = exp(θZ), where Z is the omitted covariate and Var(Z) = 1.

Everything is a function of `log_h`, the log of the conditional cumulative hazard, because fitted
values of θ push the hazard itself past the range of floating point.
"""

from abc import ABC, abstractmethod
from dataclasses import asdict, dataclass, replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tsbr._util.arguments import require_choice, require_number
from tsbr._util.arrays import Floats
from tsbr.errors import InputError

MAX_THETA = 20.0
# Below this, Var(W) is under 1e-14 and the no-frailty formulas are exact to rounding.
NEGLIGIBLE_THETA = 1e-7
# The hazard is still finite here, with room to be multiplied, and survival has long been 0.
MAX_LOG_HAZARD = 500.0


@dataclass(frozen=True)
class Frailty(ABC):
    """A frailty law at one θ. The data cannot tell θ from −θ, so |θ| is kept.

    A fit that searches over θ takes one such object, and moves it with `with_theta`.
    """

    theta: float = 0.0
    name: ClassVar[str]
    title: ClassVar[str]
    # Whether a likelihood under this law is concave at a fixed θ, and so has one maximum.
    is_concave: ClassVar[bool] = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "theta", abs(require_number("theta", self.theta)))

    @property
    def max_theta(self) -> float:
        """The largest θ at which this law can be fitted."""
        return MAX_THETA

    @property
    def shape(self) -> dict[str, Any]:
        """The law's parameters other than θ."""
        return {name: value for name, value in asdict(self).items() if name != "theta"}

    @property
    @abstractmethod
    def variance(self) -> float:
        """Var(W)."""

    @property
    def reported_variance(self) -> float:
        """The variance that R's frailty fits report for this law; as a rule, Var(W)."""
        return self.variance

    @classmethod
    def from_variance(cls, variance: float, **shape: float) -> Self:
        """The law whose W has this variance."""
        return cls(**shape).with_variance(variance)

    def with_theta(self, theta: float) -> Self:
        """The same law at another θ."""
        return replace(self, theta=theta)

    def with_variance(self, variance: float) -> Self:
        """The same law at this Var(W)."""
        variance = require_number("A frailty variance", variance, at_least=0)
        return self.with_theta(self._theta_of(variance))

    def with_reported_variance(self, variance: float) -> "Frailty":
        """The same law at this `reported_variance`."""
        return self.with_variance(variance)

    def checked_theta(self, theta: Any) -> float:
        """|θ|, if it is a number at which this law can be fitted."""
        limit = self.max_theta
        hint = f"Its size is at most {limit:.4g} under the {self.title} law."
        return abs(require_number("theta", theta, at_least=-limit, at_most=limit, hint=hint))

    def laplace(self, v: ArrayLike) -> Floats:
        """L(v) = E exp(−vW): marginal survival at conditional cumulative hazard v."""
        with np.errstate(divide="ignore"):
            return np.exp(-self.marginal_cumhaz(np.log(np.asarray(v, dtype=float))))

    def marginal_cumhaz(self, log_h: Floats) -> Floats:
        """Λ = −log L(exp(log_h))."""
        if self.theta < NEGLIGIBLE_THETA:
            return np.exp(np.minimum(log_h, MAX_LOG_HAZARD))
        return self._cumhaz(log_h)

    def log_slope(self, log_h: Floats) -> tuple[Floats, Floats, Floats]:
        """log(dΛ / d log_h) and its first two derivatives: all that a likelihood needs."""
        if self.theta < NEGLIGIBLE_THETA:
            return np.minimum(log_h, MAX_LOG_HAZARD), np.ones_like(log_h), np.zeros_like(log_h)
        return self._log_slope(log_h)

    def conditional_log_cumhaz(self, cumhaz: Floats) -> Floats:
        """The inverse of `marginal_cumhaz`, for positive values."""
        return np.log(cumhaz) if self.theta < NEGLIGIBLE_THETA else self._inverse(cumhaz)

    def sample_log(self, size: int, rng: np.random.Generator) -> Floats:
        """Draws of log W."""
        return np.zeros(size) if self.theta < NEGLIGIBLE_THETA else self._sample_log(size, rng)

    @property
    @abstractmethod
    def mean_log(self) -> float:
        """E log W."""

    @abstractmethod
    def _theta_of(self, variance: float) -> float: ...

    @abstractmethod
    def _cumhaz(self, log_h: Floats) -> Floats: ...

    @abstractmethod
    def _log_slope(self, log_h: Floats) -> tuple[Floats, Floats, Floats]: ...

    @abstractmethod
    def _inverse(self, cumhaz: Floats) -> Floats: ...

    @abstractmethod
    def _sample_log(self, size: int, rng: np.random.Generator) -> Floats: ...


Law = TypeVar("Law", bound=type[Frailty])
LAWS: dict[str, type[Frailty]] = {}


def register(law: Law) -> Law:
    """Let every `frailty=` option take this law by its name."""
    LAWS[law.name] = law
    return law


def frailty_law(frailty: str | Frailty) -> Frailty:
    """The law itself, or the law with this name at θ = 0."""
    if isinstance(frailty, Frailty):
        return frailty
    require_choice("frailty", frailty, list(LAWS))
    return LAWS[frailty]()


def law_at(frailty: str | Frailty, theta: float | None) -> Frailty:
    """The law of a model to simulate from, whose θ is given once: in the law, or beside it."""
    law = frailty_law(frailty)
    if law.theta and theta:
        raise InputError("This frailty law already carries its theta; leave theta out.")
    return law.with_theta(theta) if theta else law
