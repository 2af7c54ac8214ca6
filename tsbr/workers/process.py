"""One local worker: a new Python that reads calls from a pipe, and writes answers to another.

Two rules make it stop cleanly, on every system and at any moment:

- It has a process group of its own, so Ctrl-C reaches only the driver, which then stops it.
- It exits when its input closes, as happens however the driver ends.

The pools of joblib and multiprocessing keep neither. It is never a fork, which R does not survive.
"""

import os
import pickle
import queue
import subprocess
import sys
import sysconfig
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from tsbr._util.arguments import option
from tsbr.errors import TsbrError
from tsbr.workers.messages import RESUME_HINT, answer, pack_call, unpack_answer

_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; import tsbr.workers.process as p; p.serve()"
# Whatever comes before this line was printed by Python's own start-up.
_GREETING = b"tsbr worker\n"
_STDIN, _STDOUT, _STDERR = 0, 1, 2
# Each process has one core's work; a BLAS pool in each would only fight over the cores.
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",  # Apple's Accelerate
)


class WorkerProcess:
    """The driver's end. `ready` is set once the worker has imported what `function` needs."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.ready = threading.Event()
        self._function = function
        first_call = pack_call(callable, function)
        self._process = subprocess.Popen(
            [sys.executable, "-u", "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | dict.fromkeys(_THREAD_LIMITS, "1") | _library_path(),
            # POSIX takes the first of these, and Windows the second.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        assert self._process.stdin
        assert self._process.stdout
        self._calls, self._answers = self._process.stdin, self._process.stdout
        threading.Thread(target=self._warm_up, args=(first_call,), daemon=True).start()

    def call(self, task: Any) -> Any:
        """The function's result for this task. Call it from one thread at a time, once ready."""
        return unpack_answer(self._exchange(pack_call(self._function, task)))

    def stop(self) -> None:
        self._process.kill()
        with suppress(OSError):
            self._calls.close()
        self._process.wait()
        self._answers.close()

    def _warm_up(self, first_call: bytes) -> None:
        # Whatever fails here fails again in `call`, where someone is listening.
        with suppress(TsbrError, OSError, ValueError):
            while (line := self._answers.readline()) and not line.endswith(_GREETING):
                pass
            self._exchange(first_call)
        self.ready.set()

    def _exchange(self, call: bytes) -> bytes:
        try:
            pickle.dump(call, self._calls)
            self._calls.flush()
            return bytes(pickle.load(self._answers))
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            raise TsbrError(
                "A worker process died, as when memory runs out or compiled code crashes. Run "
                f"again with fewer jobs; with {option('jobs', 1)}, the cause shows in this "
                f"process. {RESUME_HINT}"
            ) from error


def serve() -> None:
    """The worker's end."""
    # The pipes move out of the tasks' way: those read nothing, and print to standard error.
    pipe, answers = os.fdopen(os.dup(_STDIN), "rb"), os.fdopen(os.dup(_STDOUT), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STDIN)
    os.dup2(_STDERR, _STDOUT)
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, calls), daemon=True).start()
    try:
        answers.write(_GREETING)
        while True:
            answers.flush()
            pickle.dump(answer(calls.get()), answers)
    except OSError:
        os._exit(0)


def _listen(pipe: BinaryIO, calls: queue.SimpleQueue[bytes]) -> None:
    """In a thread of its own, so that the driver's end is noticed in the middle of a task."""
    try:
        while True:
            calls.put(pickle.load(pipe))
    finally:
        os._exit(0)


def _library_path() -> dict[str, str]:
    """An LD_LIBRARY_PATH under which a worker is this same Python.

    R adds the system's library folder, where a new Python could load another Python's libpython.
    Where R runs this Python, its own folder goes first. Under rpy2, the path is put back as it was.
    """
    path, own = os.environ.get("LD_LIBRARY_PATH"), sysconfig.get_config_var("LIBDIR")
    if path and own and "reticulate" in os.environ.get("R_SESSION_INITIALIZED", ""):
        return {"LD_LIBRARY_PATH": f"{own}{os.pathsep}{path}"}
    start = Path("/proc/self/environ")
    if "rpy2" not in sys.modules or path is None or not start.exists():
        return {}
    pairs = (os.fsdecode(entry).partition("=") for entry in start.read_bytes().split(b"\0"))
    return {"LD_LIBRARY_PATH": next((v for name, _, v in pairs if name == "LD_LIBRARY_PATH"), "")}
