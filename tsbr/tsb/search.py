"""The grid search: count each arm's misses, and skip what cannot reach the best total."""

import math
import uuid
from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from tsbr.arrays import Floats, Ints
from tsbr.parallel import cluster_size, run_tasks
from tsbr.progress import Advance
from tsbr.tsb.analytic import AnalyticBand
from tsbr.tsb.arm import Arm
from tsbr.tsb.curves import Curves
from tsbr.tsb.draws import Draws
from tsbr.tsb.grid import Grid
from tsbr.tsb.lattice import Lattice
from tsbr.tsb.misses import Tally, count_misses
from tsbr.tsb.setup import Setup

# Curves × grid times in one task, which bounds its memory.
_TASK_CELLS = 1_000_000
# A further process pays for its start only if it gets about this many seconds of work.
_SECONDS_A_WORKER = 2.0
_PILOT = 48
_last_received: dict[str, "ArmCounter"] = {}


@dataclass
class ArmCounter:
    """Counts one arm's misses. It travels to a worker as a seed, and draws once there."""

    arm: Arm
    replicates: int
    seed: int | None
    token: str = ""

    @cached_property
    def _lattice(self) -> Lattice:
        assert self.seed is not None
        return Lattice(Draws(self.arm, self.replicates, self.seed))

    def count(self, curves: Curves, head_start: Ints, budget: int | None) -> Tally:
        if self.seed is None:
            misses = AnalyticBand(self.arm, self.replicates).misses(curves)
            return Tally(head_start + misses, Counter(screened=len(curves)))
        return count_misses(self._lattice, curves, head_start, budget)

    def band(self, curve: Curves) -> tuple[Floats, Floats]:
        if self.seed is None:
            return AnalyticBand(self.arm, self.replicates).band(curve)
        return Draws(self.arm, self.replicates, self.seed).band(curve)

    def seconds_a_curve(self, exact: bool) -> float:
        """A rough cost, which only decides how the work is shared out."""
        if self.seed is None:
            return 1e-7 * len(self.arm.times)
        return (2e-8 if exact else 3e-9) * self.replicates * math.sqrt(self.arm.size)

    def __reduce__(self) -> tuple[Any, ...]:
        self.token = self.token or uuid.uuid4().hex
        return _receive, (self.arm, self.replicates, self.seed, self.token)


def _receive(arm: Arm, replicates: int, seed: int | None, token: str) -> ArmCounter:
    counter = _last_received.get(token) or ArmCounter(arm, replicates, seed, token)
    _last_received.clear()
    _last_received[token] = counter
    return counter


class _Task(NamedTuple):
    counter: ArmCounter
    members: Ints
    curves: Curves
    head_start: Ints
    budget: int | None


def _run(task: _Task) -> Tally:
    return task.counter.count(task.curves, task.head_start, task.budget)


def search(
    setup: Setup, grid: Grid, *, prune: bool, jobs: int, client: Any, advance: Advance
) -> Tally:
    """Misses of both arms for each candidate; `advance` is called with shares that add to 1.

    With `prune`, counts above the smallest are only lower bounds.
    """

    def count(index: int, curves: Curves, head_start: Ints, prune: bool, share: float) -> Tally:
        counter = ArmCounter(setup.arms[index], setup.replicates, setup.seed)
        run = _ArmSearch(counter, curves, head_start, prune)
        return run.finish(jobs, client, lambda part: advance(part * share))

    share = min(0.5, len(grid.control) / len(grid) * (8 if prune else 1))
    control = count(0, grid.control, np.zeros(len(grid.control), np.intp), False, share)
    total = count(1, grid.treated, control.misses[grid.control_of], prune, 1 - share)
    return Tally(total.misses, control.work + total.work)


class _ArmSearch:
    def __init__(self, counter: ArmCounter, curves: Curves, head_start: Ints, prune: bool) -> None:
        self.counter, self.curves, self.misses = counter, curves, head_start.copy()
        self.budget = 2 * len(counter.arm.times) if prune else None
        self.waiting = np.argsort(head_start, kind="stable") if prune else np.arange(len(curves))
        self.work = Counter[str]()
        if prune:
            # A few of the best control arms show early how few misses a winner must have.
            front = np.count_nonzero(head_start == head_start.min())
            pilot = np.unique(np.linspace(0, front - 1, _PILOT).astype(np.intp))
            task = self._task(self.waiting[pilot])
            self.waiting = np.delete(self.waiting, pilot)
            self._record(task, _run(task))
            self._drop_hopeless()

    def finish(self, jobs: int, client: Any, advance: Advance) -> Tally:
        total = max(1, len(self.waiting))
        cost = self.counter.seconds_a_curve(exact=self.budget is None)
        workers = min(jobs, max(1, round(total * cost / _SECONDS_A_WORKER)))
        if client is not None:
            workers = cluster_size(client)
        tasks, done = self._tasks(workers, smallest=math.ceil(0.3 / cost)), 0
        with closing(run_tasks(_run, tasks, jobs=workers, client=client)) as results:
            for task, tally in results:
                self._record(task, tally)
                done += len(task.members)
                advance(len(task.members) / total)
        advance(1 - done / total)
        return Tally(self.misses, self.work)

    def _tasks(self, workers: int, smallest: int) -> Iterator[_Task]:
        while self._drop_hopeless():
            size = _TASK_CELLS // max(100, len(self.counter.arm.times))
            if workers > 1:
                # Tasks shrink as the work runs out, so that the workers finish together.
                size = min(size, max(smallest, len(self.waiting) // (2 * workers)))
            members, self.waiting = self.waiting[:size], self.waiting[size:]
            yield self._task(members)

    def _drop_hopeless(self) -> int:
        if self.budget is not None:
            self.waiting = self.waiting[self.misses[self.waiting] <= self.budget]
        return len(self.waiting)

    def _task(self, members: Ints) -> _Task:
        members = np.sort(members)
        curves = self.curves.take(members)
        return _Task(self.counter, members, curves, self.misses[members], self.budget)

    def _record(self, task: _Task, tally: Tally) -> None:
        self.misses[task.members] = tally.misses
        self.work += tally.work
        if self.budget is not None:
            self.budget = min(self.budget, int(tally.misses.min()))
