"""One arm's draws, binned into *steps* by level and into *classes* by censoring time.

Under any candidate, a class is within a step surely still followed, surely censored, or in doubt.
docs/speed.md explains how that bounds a replicate's Kaplan-Meier curve.
"""

import math
from typing import NamedTuple

import numpy as np

from tsbr._util.arrays import Floats, Ints, Singles
from tsbr.tsb.arm import Arm
from tsbr.tsb.curves import Curves, log
from tsbr.tsb.search.draws import BLOCK, Draws

# These four change the time taken, never the result. Steps are runs of fine cells of the angle
# arcsin √(1 − S), on which the sampling error of an uncensored curve is 1/(2√n) throughout.
_CELLS_AN_ERROR = 16
_FEWEST_STEPS_AN_ERROR = 2.2
_STEPS_FOR_CENSORING = 12.0
_CLASSES_A_ROOT_N = 12


class Corridor(NamedTuple):
    """For each row and step: the first class that `maybe` is still followed at the step's start,
    and the first that is `sure` to be at its end."""

    maybe: Ints
    sure: Ints


class Lattice:
    """`by_class[c, j]` counts the subjects of replicate j in class c.

    A subject's *slot* is its class × replicates + its replicate. `_slots` and `_levels` list all
    subjects by step and then by replicate, and `_starts` says where each such run begins.
    """

    def __init__(self, draws: Draws) -> None:
        self.draws = draws
        arm = draws.arm
        classes = math.ceil(_CLASSES_A_ROOT_N * math.sqrt(arm.size))
        followed = np.linspace(1, 0, classes + 1) ** 2
        edges = arm.censoring.quantile(1 - followed)
        # Whoever is followed to the last grid time is as good as never censored.
        self.classes = min(classes, int(np.searchsorted(edges, arm.times[-1])) + 1)
        self._edges = edges[: self.classes + 1]

        knots = np.unique(
            _leading_bits(_knots(arm, edges[: self.classes], followed[: self.classes]))
        )
        self.steps, self._lowest = len(knots) + 1, knots[0] - 1
        bits = np.arange(self._lowest, knots[-1] + 1)
        self._step_of_bits = np.searchsorted(knots, bits, "right")

        step = np.empty(draws.level.shape, np.uint16)
        sizes = np.empty((draws.replicates, self.steps), np.intp)
        for rows in draws.blocks(draws.replicates):
            step[rows] = self.step_of(draws.level[rows])
            sizes[rows] = _count_in_rows(step[rows], self.steps)
        # Each replicate's subjects are in order of censoring, so a class is a run of them.
        ranks = np.append(1 - followed[: self.classes], [1, 1])
        starts = np.array([row.astype(float).searchsorted(ranks) for row in draws.censoring_rank])
        self.by_class = np.diff(starts).T
        slots = np.arange(self.by_class.size, dtype=np.int32).reshape(self.by_class.shape)
        slot: np.ndarray = np.repeat(slots.T.ravel(), self.by_class.T.ravel())
        order = np.argsort(step, axis=None, kind="stable")
        self._slots, self._levels = slot.take(order), draws.level.astype(np.float32).take(order)
        self._starts = np.append(0, np.cumsum(sizes.T))

    def slots_of(self, step: int) -> Ints:
        replicates = self.draws.replicates
        return self._slots[self._starts[step * replicates] : self._starts[(step + 1) * replicates]]

    def subjects_in(self, step: Ints, replicate: Ints) -> tuple[Ints, Singles, Ints]:
        """For each subject of these steps of these replicates: which entry of the two lists it
        belongs to, its level and its class."""
        run = step * self.draws.replicates + replicate
        start, size = self._starts[run], self._starts[run + 1] - self._starts[run]
        entry = np.repeat(np.arange(len(run)), size)
        at = np.arange(len(entry)) + (start + size - np.cumsum(size))[entry]
        return entry, self._levels[at], self._slots[at] // self.draws.replicates

    def step_of(self, cumhaz: Floats) -> Ints:
        """Steps begin at numbers with few digits, so a look-up can do the work of a search."""
        return self._step_of_bits.take(_leading_bits(cumhaz) - self._lowest, mode="clip")

    def paths(self, curves: Curves) -> Ints:
        """The step that each curve is in at the edges of the classes."""
        paths: np.ndarray = np.full((len(curves), len(self._edges)), self.steps - 1, np.int32)
        log_edges = log(self._edges[self._edges < self.draws.arm.times[-1]])
        height = max(1, BLOCK // len(self._edges))
        for start in range(0, len(curves), height):
            rows = slice(start, start + height)
            paths[rows, : len(log_edges)] = self.step_of(curves.take(rows).cumhaz(log_edges))
        return paths

    def corridor(self, low: Ints, high: Ints, steps: int) -> Corridor:
        """The classes in doubt for any path between a row of `low` and that row of `high`."""
        return Corridor(_passed(high[:, 1:] + 1, steps), _passed(low[:, :-1], steps))


def similar_paths(paths: Ints, members: Ints, size: int) -> list[Ints]:
    """Groups of at most `size` members, by halving where their paths differ most."""
    marks = paths.T[:: max(1, paths.shape[1] // 16)].copy()
    groups, waiting = [], [members]
    while waiting:
        members = waiting.pop()
        if len(members) <= size:
            groups.append(members)
        else:
            part, half = marks.take(members, axis=1), (len(members) + 1) // 2
            members = members[np.argsort(part[np.argmax(np.ptp(part, axis=1))])]
            waiting += members[:half], members[half:]
    return groups


def _leading_bits(values: Floats) -> Ints:
    """Each number's sign, exponent and first 12 binary digits, which keep the numbers' order."""
    return values.view(np.int64) >> 40


def _knots(arm: Arm, edges: Floats, followed: Floats) -> Floats:
    """The levels where steps begin. Steps are short where a curve near the observed one loses a
    large share of its subjects to censoring, because that is what the bounds leave in doubt."""
    cells = math.ceil(_CELLS_AN_ERROR * math.pi * math.sqrt(arm.size))
    angles = np.arccos(np.sqrt(np.interp(edges[1:], arm.times, arm.observed)))
    lost = np.histogram(angles, cells, (0, math.pi / 2), weights=-np.diff(np.log(followed)))[0]
    reach = 4 * _CELLS_AN_ERROR
    rate = np.convolve(lost, np.full(2 * reach + 1, 1 / 8))[reach:-reach]
    density = np.sqrt(_FEWEST_STEPS_AN_ERROR**2 + _STEPS_FOR_CENSORING**2 * rate)
    first_cells = np.flatnonzero(np.diff(np.cumsum(density) // _CELLS_AN_ERROR)) + 1
    return -2 * np.log(np.cos(first_cells * math.pi / 2 / cells))


def _passed(step: Ints, steps: int) -> Ints:
    """For each row, how many of its entries are at most 0, 1, ... steps − 1."""
    return np.cumsum(_count_in_rows(np.minimum(step, steps), steps + 1)[:, :steps], axis=1)


def _count_in_rows(values: np.ndarray, size: int) -> Ints:
    """For each row, how often each of 0, 1, ... size − 1 occurs."""
    slots = values + size * np.arange(len(values))[:, None]
    return np.bincount(slots.ravel(), minlength=len(values) * size).reshape(-1, size)
