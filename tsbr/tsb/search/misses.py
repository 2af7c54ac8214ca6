"""How many grid times each curve's band misses, with few replicates simulated.

A time is covered when two *questions* get a yes: is some replicate at or above the observed curve,
and is some replicate at or below it? Bounds for groups of curves answer most, bounds for single
curves answer most of the rest, and only the replicates that stay in doubt are simulated.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from tsbr._util.arrays import Bools, Ints
from tsbr.tsb.curves import Curves, log
from tsbr.tsb.search.bounds import Bounds
from tsbr.tsb.search.lattice import Corridor, Lattice, similar_paths
from tsbr.tsb.search.questions import (
    ABOVE,
    BELOW,
    OpenReplicates,
    Questions,
    Thresholds,
    simulate_open_replicates,
)

# Curves are bounded in groups of these sizes in turn, and then singly.
_GROUP_SIZES = (128, 20)
# This many of the likeliest winners are settled before the rest.
_LEADERS = 32
# Rows × replicates in one sweep, and counts in one table. They bound memory, never the result.
_SWEEP = 256_000
_TABLE = 150_000_000


class Tally(NamedTuple):
    """`misses` is exact up to the smallest count or the budget, and beyond it a lower bound."""

    misses: Ints
    work: Counter[str]


def count_misses(
    lattice: Lattice, curves: Curves, earlier_misses: Ints, budget: int | None
) -> Tally:
    """Add each curve's misses to its `earlier_misses`. With no budget, every count is exact."""
    count = _Count(lattice, curves, earlier_misses, budget)
    if len(curves) == 1 or count.table_size <= _TABLE:
        return count.run()
    # Curves that lie close together need a narrower table.
    misses, work = earlier_misses.copy(), Counter[str]()
    for half in similar_paths(count.paths, np.arange(len(curves)), (len(curves) + 1) // 2):
        misses[half], part = count_misses(lattice, curves.take(half), earlier_misses[half], budget)
        work += part
    return Tally(misses, work)


class _Count:
    def __init__(
        self, lattice: Lattice, curves: Curves, earlier_misses: Ints, budget: int | None
    ) -> None:
        self.lattice, self.curves, self.misses = lattice, curves, earlier_misses.copy()
        self.prune, self.budget = budget is not None, np.inf if budget is None else budget
        draws = lattice.draws
        self.thresholds = Thresholds(draws.arm.observed, lattice.steps)
        self.height = max(1, _SWEEP // draws.replicates)
        self.cumhaz = curves.cumhaz(log(draws.arm.times))
        self.step = lattice.step_of(self.cumhaz)
        self.paths = lattice.paths(curves)
        self.corridor = lattice.corridor(
            self.paths.min(0)[None], self.paths.max(0)[None], int(self.step.max()) + 1
        )
        self.table_size = (self.corridor.sure - self.corridor.maybe + 1).sum() * draws.replicates
        self.open: Bools = np.ones((*self.step.shape, 2), bool)
        self.work = Counter[str]()

    def run(self) -> Tally:
        bounds, members = Bounds(self.lattice, self.corridor), np.arange(len(self.curves))
        self.work["screened"] = len(members)
        for size in _GROUP_SIZES:
            members = self._undecided(members)
            if len(members) > size:
                groups = similar_paths(self.paths, members, size)
                for start in range(0, len(groups), self.height):
                    self._bound_groups(bounds, groups[start : start + self.height])
                members = np.concatenate(groups)
        members = self._undecided(members)
        if self.prune and len(members) > self.height and self.budget > self.misses.min():
            # Settling the likeliest winners first gives a tight budget for all the others.
            likely = 2 * self.misses[members] + self.open[members].any(axis=2).sum(axis=1)
            self._settle(bounds, members[np.argsort(likely)[:_LEADERS]])
        self._settle(bounds, self._undecided(members))
        return Tally(self.misses, self.work)

    def _undecided(self, members: Ints) -> Ints:
        """Those who have an open question and can still win."""
        unsettled = (self.open[..., ABOVE] | self.open[..., BELOW]).sum(axis=1)
        if self.prune:
            self.budget = min(self.budget, int((self.misses + unsettled).min()))
        return members[(unsettled[members] > 0) & (self.misses[members] <= self.budget)]

    def _last_open_step(self, members: Ints) -> Ints:
        asked = self.open[members]
        return (self.step[members] * (asked[..., ABOVE] | asked[..., BELOW])).max(axis=1)

    def _bound_groups(self, bounds: Bounds, groups: list[Ints]) -> None:
        ends = np.array([self._last_open_step(group).max() for group in groups])
        order = np.argsort(-ends)
        groups, ends = [groups[i] for i in order], ends[order]
        low, high = (
            np.array([extreme(self.paths[group], axis=0) for group in groups])
            for extreme in (np.min, np.max)
        )
        edges = np.zeros((4, len(groups), self.step.max() + 1), np.float32)
        sweep = bounds.sweep(self.lattice.corridor(low, high, ends[0] + 1), ends)
        for step, (least, most) in enumerate(sweep):
            edges[:, : len(least), step] = most.max(1), least.max(1), least.min(1), most.min(1)
        members = np.concatenate(groups)
        row = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
        at = row[:, None] * edges.shape[2] + self.step[members]
        top_possible, top_sure, floor_possible, floor_sure = edges.reshape(4, -1).take(at, axis=1)
        possible, sure = self.thresholds.possible, self.thresholds.sure
        above, below = self.open[members, :, ABOVE], self.open[members, :, BELOW]
        no = (above & (top_possible < possible[ABOVE])) | (
            below & (floor_possible > possible[BELOW])
        )
        self.misses[members] += no.sum(axis=1)
        self.open[members, :, ABOVE] = above & ~no & (top_sure < sure[ABOVE])
        self.open[members, :, BELOW] = below & ~no & (floor_sure > sure[BELOW])

    def _settle(self, bounds: Bounds, members: Ints) -> None:
        """Answer every open question of these members, unless they drop out on the way."""
        self.work["bounded"] += len(members)
        still_open = []
        for start in range(0, len(members), self.height):
            still_open.append(self._bound_singly(bounds, members[start : start + self.height]))
        self.open[members] = False
        if still_open:
            pooled = OpenReplicates(*map(np.concatenate, zip(*still_open, strict=True)))
            draws = self.lattice.draws
            self.work += simulate_open_replicates(
                draws, self.curves, pooled, self.misses, self.budget
            )

    def _bound_singly(self, bounds: Bounds, members: Ints) -> OpenReplicates:
        ends = self._last_open_step(members)
        order = np.argsort(-ends)
        members, ends = members[order], ends[order]
        corridor = self.lattice.corridor(self.paths[members], self.paths[members], ends[0] + 1)
        rows, times, sides = np.nonzero(self.open[members])
        steps = self.step[members[rows], times]
        questions = Questions(rows, times, sides, steps)
        no, asked, replicate, swept = self.thresholds.ask(bounds.sweep(corridor, ends), questions)

        row, time, side, step = (column[asked] for column in questions)
        classes = Corridor(corridor.maybe[row, step], corridor.sure[row, step])
        cumhaz = self.cumhaz[members[row], time]
        least, most = bounds.tighten(step, replicate, classes, cumhaz, *swept)
        proven, undecided = self.thresholds.judge(side, time, least, most)
        no[asked[proven]] = False
        undecided &= no[asked]
        no[asked[undecided]] = False
        np.add.at(self.misses, members[rows[no]], 1)
        priority = np.where(side == ABOVE, 1, -1) * (least + most)
        return OpenReplicates(
            members[row[undecided]],
            (2 * time + side)[undecided],
            replicate[undecided],
            priority[undecided],
        )
