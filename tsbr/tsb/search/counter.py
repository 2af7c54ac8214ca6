"""One arm's bands and misses, by either method."""

import math
import uuid
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from tsbr._util.arrays import Floats, Ints
from tsbr.tsb.arm import Arm
from tsbr.tsb.curves import Curves
from tsbr.tsb.search.analytic import AnalyticBand
from tsbr.tsb.search.draws import Draws
from tsbr.tsb.search.lattice import Lattice
from tsbr.tsb.search.misses import Tally, count_misses

# In a worker, the latest counter of each arm, so that later tasks find its draws.
_received: dict[int, "ArmCounter"] = {}
# Rough costs in seconds: for each grid time, and for each replicate times the root of the arm size.
_ANALYTIC_COST, _EXACT_COST, _PRUNED_COST = 1e-7, 2e-8, 3e-9


@dataclass
class ArmCounter:
    """With no seed the method is analytic. It travels to a worker without its draws."""

    arm: Arm
    replicates: int
    seed: int | None
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    @cached_property
    def _bands(self) -> Draws | AnalyticBand:
        if self.seed is None:
            return AnalyticBand(self.arm, self.replicates)
        return Draws(self.arm, self.replicates, self.seed)

    @cached_property
    def _lattice(self) -> Lattice:
        assert isinstance(self._bands, Draws)
        return Lattice(self._bands)

    def prepare(self) -> Lattice | None:
        """Draw and bin the replicates now, and not when they are first needed."""
        return None if self.seed is None else self._lattice

    def count(self, curves: Curves, earlier_misses: Ints, budget: int | None) -> Tally:
        if isinstance(self._bands, AnalyticBand):
            return Tally(earlier_misses + self._bands.misses(curves), Counter(screened=len(curves)))
        return count_misses(self._lattice, curves, earlier_misses, budget)

    def band(self, curve: Curves) -> tuple[Floats, Floats]:
        return self._bands.band(curve)

    def seconds_a_curve(self, exact: bool) -> float:
        """A rough cost, which only decides how the work is shared out."""
        if self.seed is None:
            return _ANALYTIC_COST * len(self.arm.times)
        return (_EXACT_COST if exact else _PRUNED_COST) * self.replicates * math.sqrt(self.arm.size)

    def __reduce__(self) -> tuple[Any, ...]:
        return _receive, (self.arm, self.replicates, self.seed, self.token)


class Task(NamedTuple):
    """Some curves to count. `members` says where their counts belong."""

    counter: ArmCounter
    members: Ints
    curves: Curves
    earlier_misses: Ints
    budget: int | None

    def run(self) -> Tally:
        return self.counter.count(self.curves, self.earlier_misses, self.budget)


def _receive(arm: Arm, replicates: int, seed: int | None, token: str) -> ArmCounter:
    counter = _received.get(arm.index)
    if counter is None or counter.token != token:
        counter = _received[arm.index] = ArmCounter(arm, replicates, seed, token)
    return counter
