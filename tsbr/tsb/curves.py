"""The survival curves that candidates imply for one arm."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from tsbr._util.arrays import Floats, Ints
from tsbr.model.frailty import Frailty


class Curves(ABC):
    """A list of marginal cumulative hazards Λ(t). The search needs nothing else of a model."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def take(self, members: Ints | slice) -> Self:
        """The curves at these positions, repeats allowed."""

    @abstractmethod
    def cumhaz(self, log_time: Floats) -> Floats:
        """Λ at these times, one row a curve."""

    @abstractmethod
    def log_event_times(self, levels: Floats, rows: Ints) -> Floats:
        """Where curve i reaches each of `levels[rows[i]]`; inf if it never does."""


@dataclass(frozen=True)
class WeibullCurves(Curves):
    """Λ(t) = −log L(exp(log_scale)·t^ρ), where log_scale is log σ, plus β if treated."""

    law: Frailty
    theta: Floats
    log_scale: Floats
    rho: Floats

    def __len__(self) -> int:
        return len(self.theta)

    def take(self, members: Ints | slice) -> Self:
        return replace(
            self,
            theta=self.theta[members],
            log_scale=self.log_scale[members],
            rho=self.rho[members],
        )

    def cumhaz(self, log_time: Floats) -> Floats:
        values = self.rho[:, None] * log_time
        values += self.log_scale[:, None]
        for theta in np.unique(self.theta):
            rows = self.theta == theta
            values[rows] = self.law.with_theta(theta).marginal_cumhaz(values[rows])
        return values

    def log_event_times(self, levels: Floats, rows: Ints) -> Floats:
        values = np.empty((len(rows), levels.shape[1]))
        # The costly inverse depends on θ and the row alone, so a run of equal ones shares it.
        changes = (self.theta[1:] != self.theta[:-1]) | (rows[1:] != rows[:-1])
        laws = {theta: self.law.with_theta(theta) for theta in set(self.theta)}
        for start, stop in pairwise([0, *(np.flatnonzero(changes) + 1), len(rows)]):
            log_h = laws[self.theta[start]].conditional_log_cumhaz(levels[rows[start]])
            np.subtract(log_h, self.log_scale[start:stop, None], out=values[start:stop])
        values /= self.rho[:, None]
        return values


@dataclass(frozen=True)
class StepCurves(Curves):
    """Curves that jump at shared times. Column 0 of `levels` is Λ before the first jump.

    No jump may equal a censoring time: put it just before, so that events come first.
    """

    log_jumps: Floats
    levels: Floats
    rows: Ints

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, members: Ints | slice) -> Self:
        return replace(self, rows=self.rows[members])

    def cumhaz(self, log_time: Floats) -> Floats:
        return self.levels[self.rows[:, None], np.searchsorted(self.log_jumps, log_time, "right")]

    def log_event_times(self, levels: Floats, rows: Ints) -> Floats:
        times = np.concatenate([[-np.inf], self.log_jumps, [np.inf]])
        pairs = zip(self.rows, rows, strict=True)
        return times[[self.levels[curve].searchsorted(levels[row]) for curve, row in pairs]]


def log(time: Floats) -> Floats:
    """The logarithm, with −inf at time 0 and no warning."""
    with np.errstate(divide="ignore"):
        return np.log(time)
