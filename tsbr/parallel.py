"""Run independent tasks on local cores or on a Dask cluster."""

import queue
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

from tsbr.errors import InputError, MissingComponentError, require_integer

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
        yield from _on_cluster(function, iter(tasks), client)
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

    pool = ProcessPoolExecutor(jobs - 1, env=_ONE_THREAD)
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


def _on_cluster(
    function: Callable[[Task], Result], tasks: Iterator[Task], client: Any
) -> Iterator[tuple[Task, Result]]:
    from distributed import as_completed

    running: dict[Any, Task] = {}
    completed = as_completed(loop=client.loop)
    try:
        while True:
            # Asked anew each time, because a batch system adds workers as its jobs start.
            room = max(0, 2 * cluster_size(client) - len(running))
            for task in islice(tasks, room):
                future = client.submit(function, task, pure=False)
                running[future] = task
                completed.add(future)
            if not running:
                return
            future = next(completed)
            yield running.pop(future), future.result()
    finally:
        client.cancel(list(running))


def cluster_size(client: Any) -> int:
    """The number of tasks that the cluster can run at once now; at least 1."""
    if not hasattr(client, "nthreads"):
        raise InputError(f"client must be a dask.distributed.Client; got {client!r}.")
    return max(1, sum(client.nthreads().values()))


@contextmanager
def connect(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at this address, or None for no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise MissingComponentError(
            'A scheduler needs Dask. Install it with: pip install "dask[distributed]"'
        ) from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Start one with `dask scheduler` "
            "and give the address that it prints, or leave the address out to use local cores."
        ) from error
    with client:
        yield client
