"""The grid search: count each arm's misses, and skip what cannot reach the best total."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tsbr.arrays import Bools, Ints
from tsbr.parallel import cluster_size, run_tasks
from tsbr.progress import Advance
from tsbr.tsb.counter import ArmCounter, Task
from tsbr.tsb.curves import Curves
from tsbr.tsb.grid import Grid
from tsbr.tsb.misses import Tally
from tsbr.tsb.setup import Setup

# Curves × grid times in one task, which bounds its memory.
_TASK_CELLS = 1_600_000
# A further process pays for its start only if it gets about this many seconds of work.
_SECONDS_A_WORKER = 2.0


def search(
    setup: Setup, grid: Grid, *, prune: bool, jobs: int, client: Any, advance: Advance
) -> Tally:
    """Misses of both arms for each candidate; `advance` is called with shares that add to 1.

    With `prune`, counts above the smallest are only lower bounds.
    """
    crew = _Crew(jobs, client, advance)
    for_control, for_treated = setup.counters
    control, total = np.zeros(len(grid.control), np.intp), np.zeros(len(grid), np.intp)
    share = min(0.5, len(grid.control) / len(grid))

    def count_control(members: Ints, budget: int | None, part: float) -> None:
        crew.count(for_control, grid.control, control, members, budget, part * share)

    def count_treated(chosen: Bools, budget: int | None, part: float) -> None:
        total[chosen] = control[grid.control_of[chosen]]
        members = np.flatnonzero(chosen)
        crew.count(for_treated, grid.treated, total, members, budget, part * (1 - share))

    if not prune:
        count_control(np.arange(len(control)), None, 1)
        count_treated(np.ones(len(grid), bool), None, 1)
        return Tally(total, crew.work)

    # First the candidates whose control arm misses least: their best total rules out most others.
    count_control(np.arange(len(control)), 2 * len(setup.times), 0.8)
    front = control[grid.control_of] == control.min()
    count_treated(front, 2 * len(setup.times), 0.8)
    best = int(total[front].min())
    # Their rivals' counts are lower bounds so far.
    rivals = np.flatnonzero((control > control.min()) & (control <= best))
    control[rivals] = 0
    count_control(rivals, None, 0.2)
    count_treated(~front, best, 0.2)
    return Tally(total, crew.work)


@dataclass
class _Crew:
    """Cuts a list of curves into tasks, and shares them out."""

    jobs: int
    client: Any
    advance: Advance
    work: Counter[str] = field(default_factory=Counter)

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
        workers = min(self.jobs, max(1, round(len(members) * cost / _SECONDS_A_WORKER)))
        if self.client is not None:
            workers = cluster_size(self.client)

        def tasks(waiting: Ints) -> Iterator[Task]:
            while len(waiting):
                size = _TASK_CELLS // max(100, len(counter.arm.times))
                if workers > 1:
                    # Tasks shrink as the work runs out, so that the workers finish together.
                    size = min(size, max(math.ceil(0.5 / cost), 2 * len(waiting) // (3 * workers)))
                batch, waiting = np.sort(waiting[:size]), waiting[size:]
                yield Task(counter, batch, curves.take(batch), misses[batch], budget)
                if budget is not None:
                    waiting = waiting[misses[waiting] <= budget]

        left = share
        with closing(
            run_tasks(Task.run, tasks(members), jobs=workers, client=self.client)
        ) as results:
            for task, tally in results:
                misses[task.members] = tally.misses
                self.work += tally.work
                if budget is not None:
                    budget = min(budget, int(tally.misses.min()))
                self.advance(part := share * len(task.members) / len(members))
                left -= part
        self.advance(left)
