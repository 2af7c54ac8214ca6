"""Run independent tasks on local cores or on a Dask cluster."""

import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from pathlib import Path
from typing import Any, TypeVar

from tsbr.cluster import cluster_size, connect, on_cluster, unsendable
from tsbr.errors import TsbrError, require_integer

__all__ = ["cluster_size", "connect", "resolve_jobs", "run_tasks"]

Task = TypeVar("Task")
Result = TypeVar("Result")

MAX_JOBS = 1024
_NO_TASK: Any = object()
# Each process has one core's work; a BLAS pool in each would only fight over the cores.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def resolve_jobs(jobs: int | None) -> int:
    """None and −1 mean every core that this process may use."""
    if jobs is None or jobs == -1:
        from joblib import cpu_count

        return int(cpu_count())
    return require_integer("jobs", jobs, 1, MAX_JOBS)


def run_tasks(
    function: Callable[[Task], Result], tasks: Iterable[Task], *, jobs: int = 1, client: Any = None
) -> Generator[tuple[Task, Result], None, None]:
    """Yield each task with its result, in the order they finish.

    A task is taken from `tasks` only when a worker is ready for it. Close the iterator, for
    example with `contextlib.closing`, to stop the workers early.
    """
    if client is not None:
        yield from on_cluster(function, iter(tasks), client)
    elif jobs > 1:
        yield from _on_cores(function, iter(tasks), jobs)
    else:
        yield from ((task, function(task)) for task in tasks)


def _on_cores(
    function: Callable[[Task], Result], tasks: Iterator[Task], jobs: int
) -> Iterator[tuple[Task, Result]]:
    """This process works too, so the time that workers take to start is never spent waiting."""
    # loky starts fresh interpreters: no fork with R loaded, and no `__main__` guard needed.
    from joblib.externals.loky import ProcessPoolExecutor

    _forget_r_library_path()
    pool = ProcessPoolExecutor(
        jobs - 1, env=_ONE_THREAD, initializer=_follow, initargs=(os.getpid(),)
    )
    finished: queue.SimpleQueue[tuple[Task, Any]] = queue.SimpleQueue()
    lock, lent = threading.Lock(), 0

    def feed() -> None:
        nonlocal lent
        if hasattr(signal, "pthread_sigmask"):
            # Workers inherit this, so Ctrl-C reaches only the main thread, which stops them.
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        task = _NO_TASK
        try:
            pool.submit(callable, function).result()
            while True:
                with lock:
                    if (task := next(tasks, _NO_TASK)) is _NO_TASK:
                        return
                    lent += 1
                finished.put((task, pool.submit(function, task).result()))
        except BaseException as error:
            finished.put((task, error))

    def collect() -> tuple[Task, Result]:
        nonlocal lent
        task, outcome = finished.get()
        if isinstance(outcome, BrokenExecutor):
            raise TsbrError(
                "A worker process died, as when memory runs out or compiled code crashes. Run "
                "again with fewer jobs (--jobs); with 1, the cause shows in this process. A study "
                "resumes from its checkpoint."
            ) from outcome
        if isinstance(outcome, pickle.PicklingError):
            raise unsendable(outcome) from outcome
        if isinstance(outcome, BaseException):
            raise outcome
        with lock:
            lent -= 1
        return task, outcome

    try:
        for _ in range(jobs - 1):
            threading.Thread(target=feed, daemon=True).start()
        while True:
            while not finished.empty():
                yield collect()
            with lock:
                if (task := next(tasks, _NO_TASK)) is _NO_TASK:
                    break
            yield task, function(task)
        while lent:
            yield collect()
    finally:
        pool.shutdown(kill_workers=True)


def _forget_r_library_path() -> None:
    """Put back the LD_LIBRARY_PATH that this process started with, if R has changed it.

    R adds the system's library folder, where a new Python could load another Python's libpython
    and crash. A running process never reads the variable again, so R itself loses nothing.
    """
    start = Path("/proc/self/environ")
    if "rpy2" not in sys.modules or not start.exists():
        return
    os.environ.pop("LD_LIBRARY_PATH", None)
    for entry in start.read_bytes().split(b"\0"):
        name, _, value = os.fsdecode(entry).partition("=")
        if name == "LD_LIBRARY_PATH":
            os.environ[name] = value


def _follow(parent: int) -> None:
    """A parent that is killed cannot stop its workers, which would then wait for ever."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    # On Windows, a virtual environment's launcher stands between the two.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
