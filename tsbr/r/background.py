"""Letting R work while Python does. R's calls release the interpreter's lock."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from typing import TypeVar

from tsbr.r import host, status

Value = TypeVar("Value")


def warm_up() -> None:
    """Begin the trial start of R and return at once. Call it before slow imports or reading."""
    if not host.exists():
        threading.Thread(target=status.probe_once, daemon=True).start()


def run_now(work: Callable[[], Value]) -> Future[Value]:
    """As `submit`, but at once and in this thread."""
    future: Future[Value] = Future()
    _run(work, future)
    return future


def submit(work: Callable[[], Value]) -> Future[Value]:
    """Run work that uses R in a thread, under the caller's context, such as `quietly`.

    Inside an R session it runs at once instead, because only R's own thread may call R there.
    """
    if host.exists():
        return run_now(work)
    # Starting R changes the environment and the warning filters for a moment, which no other
    # thread should see. The slow part, loading survival, is left to the thread.
    status.start_r()
    future: Future[Value] = Future()
    # A daemon, so that Ctrl-C does not wait for R.
    threading.Thread(target=copy_context().run, args=(_run, work, future), daemon=True).start()
    return future


def _run(work: Callable[[], Value], future: Future[Value]) -> None:
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)
