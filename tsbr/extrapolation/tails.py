"""Standard survival laws, fitted to the control arm to continue it beyond the trial."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
from scipy import optimize, special

from tsbr._util.arguments import option, require_choice
from tsbr._util.arrays import Floats
from tsbr.data.trial import Trial
from tsbr.errors import FitError

DEFAULT_TAIL = "weibull"
# A fit has converged if Newton's method would move no parameter by this many standard errors.
_CONVERGED = 0.01

# Each law gives its log hazard and its cumulative hazard, from parameters that may be any numbers.


def _weibull(time: Floats, log_rate: float, log_shape: float = 0.0) -> tuple[Floats, Floats]:
    z = log_rate + np.exp(log_shape) * np.log(time)
    return z + log_shape - np.log(time), np.exp(z)


def _gompertz(time: Floats, log_rate: float, growth: float) -> tuple[Floats, Floats]:
    return log_rate + growth * time, np.exp(log_rate) * time * special.exprel(growth * time)


def _loglogistic(time: Floats, log_rate: float, log_shape: float) -> tuple[Floats, Floats]:
    z = log_rate + np.exp(log_shape) * np.log(time)
    return special.log_expit(z) + log_shape - np.log(time), -special.log_expit(-z)


def _lognormal(time: Floats, log_rate: float, log_shape: float) -> tuple[Floats, Floats]:
    z = log_rate + np.exp(log_shape) * np.log(time)
    cumhaz = -special.log_ndtr(-z)
    return cumhaz - (z**2 + np.log(2 * np.pi)) / 2 + log_shape - np.log(time), cumhaz


class _Law(NamedTuple):
    title: str
    parameters: int
    hazards: Callable[..., tuple[Floats, Floats]]


TAILS = {
    "exponential": _Law("exponential", 1, _weibull),
    "weibull": _Law("Weibull", 2, _weibull),
    "gompertz": _Law("Gompertz", 2, _gompertz),
    "loglogistic": _Law("log-logistic", 2, _loglogistic),
    "lognormal": _Law("log-normal", 2, _lognormal),
}


@dataclass(frozen=True, eq=False)
class FittedTail:
    """A law at its maximum likelihood, over the whole of the control arm's follow-up.

    Attributes
    ----------
    scale
        The time for each event. The parameters take it as the unit, so they are all near 0.
    influence
        How far each control subject (a row) moves each parameter (a column).
    """

    name: str
    scale: float
    parameters: Floats
    influence: Floats = field(repr=False)

    @classmethod
    def of(cls, trial: Trial, name: str) -> Self:
        require_choice("tail", name, list(TAILS))
        law, event = TAILS[name], trial.event[~trial.treated]
        time = trial.positive_time()[~trial.treated]
        scale = float(time.sum() / event.sum())

        def logliks(parameters: Floats) -> Floats:
            log_hazard, cumhaz = law.hazards(time / scale, *parameters)
            return event * log_hazard - cumhaz

        def score(parameters: Floats) -> Floats:
            return _slopes(logliks, parameters).sum(axis=0)

        with np.errstate(all="ignore"):
            best = optimize.minimize(
                lambda parameters: -logliks(parameters).sum() / event.sum(),
                np.zeros(law.parameters),
                jac=lambda parameters: -score(parameters) / event.sum(),
                options={"gtol": 1e-7},
            ).x
            information = -_slopes(score, best)
        if np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0:
            covariance = np.linalg.inv(information)
            if score(best) @ covariance @ score(best) < _CONVERGED**2:
                return cls(name, scale, best, _slopes(logliks, best) @ covariance)
        raise FitError(
            f"A {law.title} tail cannot be fitted to the control arm's {event.sum():,} events. "
            f"Try {option('tail', 'exponential')}, or give {option('control_curve')}."
        )

    def cumhaz(self, times: Floats) -> Floats:
        """−log S at positive times."""
        with np.errstate(over="ignore"):
            return TAILS[self.name].hazards(times / self.scale, *self.parameters)[1]


def _slopes(function: Callable[[Floats], Floats], at: Floats, step: float = 1e-5) -> Floats:
    """Central differences, with a column for each parameter."""
    moves = step * np.eye(len(at))
    return np.column_stack([(function(at + m) - function(at - m)) / (2 * step) for m in moves])
