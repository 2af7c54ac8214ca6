"""Letting R work while Python does. R's calls release the interpreter's lock."""

import threading
from collections.abc import Callable
from typing import TypeVar

from tsbr.r import host, status
from tsbr.workers.local import meanwhile

Value = TypeVar("Value")


def warm_up() -> None:
    """Begin the trial start of R and return at once. Call it before slow imports or reading."""
    if not host.exists():
        threading.Thread(target=status.probe_once, daemon=True).start()


def load() -> None:
    """Start R, and have it load survival on the other core. Call it before further slow imports."""
    if not host.exists():
        submit(status.status)


def submit(work: Callable[[], Value]) -> Callable[[], Value]:
    """Start work that uses R in a thread, and return a function that waits for its result.

    Inside an R session that function does the work, because only R's own thread may call R there.
    """
    if host.exists():
        return work
    # Starting R changes the environment and the warning filters for a moment, which no other
    # thread should see. The slow part, loading survival, is left to the thread.
    status.start_r()
    return meanwhile(work, jobs=2)
