"""One arm's draws, binned into *steps* by level and into *classes* by censoring time.

Under any candidate, a class is within a step surely still followed, surely censored, or in doubt.
docs/speed.md explains how that bounds a replicate's Kaplan-Meier curve.
"""

import math
from typing import NamedTuple

import numpy as np

from tsbr.arrays import Floats, Ints
from tsbr.tsb.curves import Curves, log
from tsbr.tsb.draws import Draws

# Steps and classes for each √n. They change the time taken, never the result.
_STEPS = 8
_CLASSES = 8


class Corridor(NamedTuple):
    """For each row and step: the first class that `maybe` is still followed at the step's start,
    and the first that is `sure` to be at its end."""

    maybe: Ints
    sure: Ints


class Lattice:
    """Bins are about even in units of sampling error, so none limits the bounds more than another.

    `by_step[k]` lists the subjects of step k, each as class × replicates + replicate.
    """

    def __init__(self, draws: Draws) -> None:
        self.draws = draws
        arm = draws.arm
        self.steps = math.ceil(_STEPS * math.sqrt(arm.size))
        classes = math.ceil(_CLASSES * math.sqrt(arm.size))
        edges = arm.censoring.quantile(1 - np.linspace(1, 0, classes + 1) ** 2)
        # Whoever is followed to the last grid time is as good as never censored.
        self.classes = min(classes, int(np.searchsorted(edges, arm.times[-1])) + 1)
        self._edges = edges[: self.classes + 1]
        self._knots = -2 * np.log(np.cos(np.arange(1, self.steps) * (math.pi / 2 / self.steps)))

        step = np.empty(draws.level.shape, np.uint16)
        slot = np.empty(draws.level.shape, np.int32)
        sizes = np.zeros(self.steps, np.intp)
        replicates = np.arange(draws.replicates)[:, None]
        for rows in draws.blocks(draws.replicates):
            angle = np.arccos(np.exp(draws.level[rows] / -2))
            step[rows] = np.minimum(angle * (self.steps * 2 / math.pi), self.steps - 1)
            sizes += np.bincount(step[rows].ravel(), minlength=self.steps)
            rank = (1 - np.sqrt(1 - draws.censoring_rank[rows].astype(float))) * classes
            member = np.minimum(rank.astype(np.int32), self.classes - 1)
            slot[rows] = member * draws.replicates + replicates[rows]
        order = np.argsort(step, axis=None, kind="stable")
        self.by_step = np.split(slot.ravel()[order], np.cumsum(sizes[:-1]))

    def step_of(self, cumhaz: Floats) -> Ints:
        return np.searchsorted(self._knots, cumhaz, "right")

    def paths(self, curves: Curves) -> Floats:
        """Each curve's Λ at the edges of the classes."""
        paths = curves.cumhaz(log(self._edges))
        paths[:, self._edges >= self.draws.arm.times[-1]] = np.inf
        return paths

    def corridor(self, low: Floats, high: Floats, steps: int) -> Corridor:
        """The classes in doubt for any path between a row of `low` and that row of `high`."""
        return Corridor(
            _passed(self.step_of(high[:, 1:]) + 1, steps), _passed(self.step_of(low[:, :-1]), steps)
        )


def _passed(step: Ints, steps: int) -> Ints:
    """For each row, how many of its entries are at most 0, 1, ... steps − 1."""
    slots = np.minimum(step, steps) + (steps + 1) * np.arange(len(step))[:, None]
    counts = np.bincount(slots.ravel(), minlength=len(step) * (steps + 1))
    return np.cumsum(counts.reshape(len(step), -1)[:, :steps], axis=1)
