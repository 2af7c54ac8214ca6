"""Run independent tasks on local cores or on a Dask cluster."""

import math
import os
import queue
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing, suppress
from contextvars import copy_context
from pathlib import Path
from typing import Any, Generic, TypeVar

from tsbr._util.arguments import require_integer
from tsbr.workers.cluster import check_workers, on_cluster
from tsbr.workers.process import WorkerProcess

Task = TypeVar("Task")
Result = TypeVar("Result")

MAX_JOBS = 1024
_CGROUP = Path("/sys/fs/cgroup")
_NO_TASK: Any = object()
# On Windows, Ctrl-C cannot break a wait that has no time limit.
_LONGEST_WAIT_SECONDS = 0.2


def resolve_jobs(jobs: int | None) -> int:
    """None and −1 mean every core that this process may use."""
    if jobs is None or jobs == -1:
        affinity = getattr(os, "sched_getaffinity", None)
        return min([len(affinity(0)) if affinity else os.cpu_count() or 1, *_quotas()])
    return require_integer("jobs", jobs, 1, MAX_JOBS)


def _quotas() -> Iterator[int]:
    """The cores' worth of time that a container may use, under cgroup v2 and v1."""
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):
        # With no limit, the files are missing, or the quota is "max" or -1.
        with suppress(OSError, ValueError):
            quota, period = (
                int(n) for name in files for n in (_CGROUP / name).read_bytes().split()
            )
            if quota > 0:
                yield math.ceil(quota / period)


def run_tasks(
    function: Callable[[Task], Result], tasks: Iterable[Task], *, jobs: int = 1, client: Any = None
) -> Generator[tuple[Task, Result], None, None]:
    """Yield each task with its result, in the order they finish.

    On local cores, a task is taken from `tasks` only when a process is free for it. Close the
    iterator, for example with `contextlib.closing`, to stop the workers early.
    """
    with closing(Workers(function, client)) as workers:
        yield from workers.run(tasks, jobs)


def meanwhile(work: Callable[[], Result], jobs: int) -> Callable[[], Result]:
    """Return a function that gives the work's result. With a second job, a thread starts it now.

    This is for a few long NumPy calls, which release the interpreter's lock.
    """
    if jobs == 1:
        return work
    future: Future[Result] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    # A daemon, so that Ctrl-C does not wait for it.
    threading.Thread(target=copy_context().run, args=(run,), daemon=True).start()
    return future.result


class Workers(Generic[Task, Result]):
    """Local processes, or a Dask client's, that serve several runs of one function."""

    def __init__(self, function: Callable[[Task], Result], client: Any) -> None:
        self.function, self.client = function, client
        self.processes: list[WorkerProcess] = []
        if client is not None:
            check_workers(client)

    def start(self, jobs: int) -> None:
        """Have `jobs` processes, this one among them. The others get ready in the background."""
        while self.client is None and len(self.processes) < jobs - 1:
            self.processes.append(WorkerProcess(self.function))

    def run(self, tasks: Iterable[Task], jobs: int) -> Generator[tuple[Task, Result], None, None]:
        """As `run_tasks`, but local workers stay until `close`. After an unfinished run, close."""
        if self.client is not None:
            yield from on_cluster(self.function, iter(tasks), self.client)
            return
        self.start(jobs)
        shared = _SharedTasks[Task, Result](tasks)
        for process in self.processes[: jobs - 1]:
            # The copy lets the thread's messages name options as this caller types them.
            arguments = (shared.feed, process)
            threading.Thread(target=copy_context().run, args=arguments, daemon=True).start()
        yield from shared.results(self.function)

    def close(self) -> None:
        while self.processes:
            self.processes.pop().stop()


class _SharedTasks(Generic[Task, Result]):
    """Tasks that this process and one thread for each worker take in turn.

    This process works too, so the time that workers take to start is never spent waiting.
    """

    def __init__(self, tasks: Iterable[Task]) -> None:
        self._tasks, self._lock = iter(tasks), threading.Lock()
        self._taken = 0
        self._outcomes: queue.SimpleQueue[tuple[Task, Result] | BaseException] = queue.SimpleQueue()

    def feed(self, process: WorkerProcess) -> None:
        process.ready.wait()
        try:
            while (task := self._take()) is not _NO_TASK:
                self._outcomes.put((task, process.call(task)))
        except BaseException as error:
            self._outcomes.put(error)

    def results(self, function: Callable[[Task], Result]) -> Iterator[tuple[Task, Result]]:
        reported = 0
        while True:
            if self._outcomes.empty() and (task := self._take()) is not _NO_TASK:
                yield task, function(task)
            elif reported < self._taken:
                yield self._next_outcome()
            else:
                return
            reported += 1

    def _take(self) -> Task:
        """`_taken` counts the outcomes to expect, and an error in `tasks` is one of them."""
        with self._lock:
            try:
                task = next(self._tasks)
            except StopIteration:
                return _NO_TASK
            except BaseException:
                self._taken += 1
                raise
            self._taken += 1
            return task

    def _next_outcome(self) -> tuple[Task, Result]:
        while True:
            with suppress(queue.Empty):
                outcome = self._outcomes.get(timeout=_LONGEST_WAIT_SECONDS)
                break
        if isinstance(outcome, BaseException):
            raise outcome
        return outcome
