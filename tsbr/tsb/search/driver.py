"""The grid search: count each arm's misses, and skip what cannot reach the best total."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tsbr._util.arrays import Bools, Ints
from tsbr._util.progress import Advance
from tsbr.tsb.curves import Curves
from tsbr.tsb.grid.candidates import Grid
from tsbr.tsb.search.counter import ArmCounter, Task
from tsbr.tsb.search.misses import Tally
from tsbr.tsb.setup import Setup
from tsbr.workers.cluster import cluster_size
from tsbr.workers.local import Workers, meanwhile

# Curves × grid times in one task, which bounds its memory.
_TASK_CELLS = 1_600_000
# A further process pays for its start only if it gets about this many seconds of work.
_SECONDS_A_WORKER = 2.0
# Each task builds its own tables, so a shorter one is mostly overhead.
_SECONDS_A_TASK = 0.5
# For the progress bar: the share of a pruned search that its first pass takes.
_FIRST_PASS = 0.8


def search(
    setup: Setup, grid: Grid, *, prune: bool, jobs: int, client: Any, advance: Advance
) -> Tally:
    """Misses of both arms for each candidate; `advance` is called with shares that add to 1.

    With `prune`, counts above the smallest are only lower bounds.
    """
    with closing(Workers(Task.run, client)) as workers:
        scheduler = _Scheduler(workers, jobs, advance)
        # Workers start while the control arm is counted. Pruning leaves about a quarter.
        seconds = len(grid) * setup.counters[1].seconds_a_curve(exact=not prune)
        workers.start(scheduler.size(seconds / 4 if prune else seconds))
        return Tally(_count_arms(setup, grid, prune, scheduler), scheduler.work)


def _count_arms(setup: Setup, grid: Grid, prune: bool, scheduler: "_Scheduler") -> Ints:
    for_control, for_treated = setup.counters
    control, total = np.zeros(len(grid.control), np.intp), np.zeros(len(grid), np.intp)
    share = min(0.5, len(grid.control) / len(grid))

    def count_control(members: Ints, budget: int | None, part: float) -> None:
        scheduler.count(for_control, grid.control, control, members, budget, part * share)

    def count_treated(chosen: Bools, budget: int | None, part: float) -> None:
        total[chosen] = control[grid.control_of[chosen]]
        members = np.flatnonzero(chosen)
        scheduler.count(for_treated, grid.treated, total, members, budget, part * (1 - share))

    if not prune:
        count_control(np.arange(len(control)), None, 1)
        count_treated(np.ones(len(grid), bool), None, 1)
        return total

    wait = None
    if scheduler.workers.client is None and not scheduler.workers.processes:
        # No other process shares the search, so a second core can draw the treated arm.
        for_control.prepare()
        wait = meanwhile(for_treated.prepare, scheduler.jobs)
    # First the candidates whose control arm misses least: their best total rules out most others.
    count_control(np.arange(len(control)), 2 * len(setup.times), _FIRST_PASS)
    if wait:
        wait()
    front = control[grid.control_of] == control.min()
    count_treated(front, 2 * len(setup.times), _FIRST_PASS)
    best = int(total[front].min())
    # Their rivals' counts are lower bounds so far.
    rivals = np.flatnonzero((control > control.min()) & (control <= best))
    control[rivals] = 0
    count_control(rivals, None, 1 - _FIRST_PASS)
    count_treated(~front, best, 1 - _FIRST_PASS)
    return total


@dataclass
class _Scheduler:
    """Cuts a list of curves into tasks, and shares them out."""

    workers: Workers[Task, Tally]
    jobs: int
    advance: Advance
    work: Counter[str] = field(default_factory=Counter)

    def size(self, seconds: float) -> int:
        """How many processes share this much work."""
        worthwhile = max(1, round(seconds / _SECONDS_A_WORKER))
        if self.workers.client is not None:
            # An adaptive cluster grows only if it is given more tasks than it has workers.
            return max(worthwhile, cluster_size(self.workers.client))
        return min(self.jobs, worthwhile)

    def count(
        self,
        counter: ArmCounter,
        curves: Curves,
        misses: Ints,
        members: Ints,
        budget: int | None,
        share: float,
    ) -> None:
        """Add the members' misses to `misses`. The budget falls as better totals come in."""
        if budget is not None:
            members = members[misses[members] <= budget]
            members = members[np.argsort(misses[members], kind="stable")]
        cost = counter.seconds_a_curve(exact=budget is None)
        workers, fewest = self.size(len(members) * cost), math.ceil(_SECONDS_A_TASK / cost)

        def tasks(waiting: Ints) -> Iterator[Task]:
            while len(waiting):
                size = _TASK_CELLS // max(100, len(counter.arm.times))
                if workers > 1:
                    # Tasks shrink as the work runs out, so that the workers finish together.
                    part = max(fewest, 2 * len(waiting) // (3 * workers))
                    size = min(size, part if len(waiting) > 1.5 * part else len(waiting))
                batch, waiting = np.sort(waiting[:size]), waiting[size:]
                yield Task(counter, batch, curves.take(batch), misses[batch], budget)
                if budget is not None:
                    waiting = waiting[misses[waiting] <= budget]

        left = share
        with closing(self.workers.run(tasks(members), workers)) as results:
            for task, tally in results:
                misses[task.members] = tally.misses
                self.work += tally.work
                if budget is not None:
                    budget = min(budget, int(tally.misses.min()))
                self.advance(part := share * len(task.members) / len(members))
                left -= part
        self.advance(left)
