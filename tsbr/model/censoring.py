"""Laws of the censoring time C."""

import hashlib
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np

from tsbr._util.arguments import require_number
from tsbr._util.arrays import Bools, Floats
from tsbr.data.validation import checked_flags, checked_time
from tsbr.errors import InputError
from tsbr.model.product_limit import product_limit

# A mixture is fitted at this many times, and its knot is sought on this many steps.
_FITTED_TIMES, _KNOT_PARTS = 1000, 200


class Censoring(ABC):
    """A censoring law. `str()` is how settings record it."""

    @abstractmethod
    def survival(self, time: Floats) -> Floats:
        """P(C > time)."""

    @abstractmethod
    def quantile(self, probability: Floats) -> Floats:
        """The inverse of the distribution function, on [0, 1]."""


@dataclass(frozen=True)
class Uniform(Censoring):
    """C is uniform from 0 to `end`."""

    end: float

    def __post_init__(self) -> None:
        require_number("The end A of uniform:A", self.end, above=0)

    def __str__(self) -> str:
        return f"uniform:{float(self.end)!r}"

    def survival(self, time: Floats) -> Floats:
        return np.interp(time, [0, self.end], [1, 0])

    def quantile(self, probability: Floats) -> Floats:
        return np.multiply(probability, self.end)


@dataclass(frozen=True)
class Mixture(Censoring):
    """With probability `weight` C is uniform on (0, knot), otherwise on (knot, end)."""

    weight: float
    knot: float
    end: float

    def __post_init__(self) -> None:
        if not (0 <= self.weight <= 1 and 0 < self.knot <= self.end < math.inf):
            raise InputError(
                "mixture:W,A1,A2 needs a weight W from 0 to 1 and finite times 0 < A1 <= A2; "
                f"got {self}."
            )

    def __str__(self) -> str:
        return f"mixture:{float(self.weight)!r},{float(self.knot)!r},{float(self.end)!r}"

    def survival(self, time: Floats) -> Floats:
        return np.interp(time, [0, self.knot, self.end], [1, 1 - self.weight, 0])

    def quantile(self, probability: Floats) -> Floats:
        last = self.end if self.weight < 1 else self.knot
        return np.interp(probability, [0, self.weight, 1], [0, self.knot, last])

    @classmethod
    def fit(cls, time: Floats, event: Bools) -> Self:
        """Least squares against the reverse Kaplan-Meier curve; `end` is the last time."""
        time, event = _checked(time, event)
        end = float(time.max())
        share = (np.arange(_FITTED_TIMES) + 0.5) / _FITTED_TIMES
        censored = 1 - product_limit(time, event, reverse=True).at(share * end)
        knots = np.arange(1, _KNOT_PARTS)[:, None] / _KNOT_PARTS
        late = np.maximum(share - knots, 0) / (1 - knots)
        tent = np.minimum(share / knots, 1) - late
        weights = np.clip(((censored - late) * tent).sum(1) / (tent**2).sum(1), 0, 1)
        best = np.argmin(((late + weights[:, None] * tent - censored) ** 2).sum(1))
        return cls(float(weights[best]), float(knots[best, 0]) * end, end)


class ReverseKaplanMeier(Censoring):
    """The censoring times' own Kaplan-Meier estimate. Mass left over sits at the last time."""

    def __init__(self, time: Floats, event: Bools) -> None:
        self._curve = product_limit(*_checked(time, event), reverse=True)
        atoms = self._curve.events > 0
        atoms[-1] = True
        self._atoms = self._curve.time[atoms]
        self._cumulative = 1 - self._curve.survival[atoms][:-1]

    def __str__(self) -> str:
        # No text could rebuild the curve, so this only tells one from another.
        digest = hashlib.sha256(self._atoms.tobytes() + self._cumulative.tobytes()).hexdigest()
        return f"reverse-km:{digest[:12]}"

    def survival(self, time: Floats) -> Floats:
        return np.where(np.less(time, self._atoms[-1]), self._curve.at(time), 0.0)

    def quantile(self, probability: Floats) -> Floats:
        return self._atoms[np.searchsorted(self._cumulative, probability)]


def _checked(time: Floats, event: Bools) -> tuple[Floats, Bools]:
    times = checked_time(time)
    return times, checked_flags("event", event, len(times))


def parse_censoring(text: str | Censoring) -> Censoring:
    """The law written as `uniform:A` or `mixture:W,A1,A2`."""
    if isinstance(text, Censoring):
        return text
    name, _, rest = str(text).strip().lower().partition(":")
    try:
        numbers = [float(part) for part in rest.split(",")]
    except ValueError:
        numbers = []
    if (name, len(numbers)) == ("uniform", 1):
        return Uniform(*numbers)
    if (name, len(numbers)) == ("mixture", 3):
        return Mixture(*numbers)
    raise InputError(
        f"Cannot use {text!r} as a censoring law. Write uniform:A or mixture:W,A1,A2, such as "
        "mixture:0.1,14,21. When a trial is being fitted, km or mixture alone estimates the law "
        "from its data."
    )
