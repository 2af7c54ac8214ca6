"""The R session that runs this Python through reticulate, if there is one.

Its helpers then run there, through reticulate. A second R cannot start in the same process, and
rpy2 would call this one without the interpreter's lock, which reticulate needs. Only plain lists
cross over, because arrays do not on every pairing of reticulate and NumPy.
"""

import json
import os
import sys
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

Caller = Callable[[str, dict[str, Any]], dict[str, Any]]
_caller: Caller | None = None


def attach(caller: Caller) -> None:
    """Send every later call to this R function, which takes a helper's name and its arguments."""
    global _caller
    _caller = caller


def is_attached() -> bool:
    return _caller is not None


def exists() -> bool:
    """Whether R runs this Python, through the R package or not, as in a chunk of R Markdown."""
    # A child process inherits this variable, but has another id.
    marks = os.environ.get("R_SESSION_INITIALIZED", "").split(":")
    return is_attached() or {f"PID={os.getpid()}", 'NAME="reticulate"'} <= set(marks)


def is_on_its_thread() -> bool:
    """R aborts if another thread calls it."""
    return threading.current_thread() is threading.main_thread()


def join(files: Iterable[Path]) -> bool:
    """Load these helpers through reticulate's object `r`. False if that name is now another's."""
    for module in ("__main__", "builtins"):
        r: Any = getattr(sys.modules[module], "r", None)
        if type(r).__name__ == "R" and type(r).__module__ in ("__main__", "builtins"):
            paths = ", ".join(json.dumps(str(path), ensure_ascii=False) for path in files)
            # Below base, not the global environment, whose names could hide the helpers' own.
            code = f'for (path in c({paths})) eval(parse(path, encoding = "UTF-8")); tsbr_serve'
            attach(r[f"base::local({{{code}}}, base::new.env(parent = base::baseenv()))"])
            return True
    return False


def call(helper: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """The outcome of R's `tsbr_call`, in the form that the embedded R gives it."""
    assert _caller is not None
    return _to_python(_caller(helper, _to_r(arguments)))


def _to_r(value: Any) -> Any:
    import numpy as np

    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, dict):
        return {name: _to_r(item) for name, item in value.items()}
    return np.array(value, dtype=float, ndmin=1).tolist()


def _to_python(value: Any) -> Any:
    """R sends each vector as a list of one entry, named for its type."""
    import numpy as np

    if value is None:
        return None
    if not value:
        return {}
    if ".text" in value:
        return list(value[".text"])
    if ".numbers" in value:
        numbers = np.array(value[".numbers"], dtype=float)
        # R's NA is a signalling NaN, on which NumPy's arithmetic warns.
        return np.where(np.isnan(numbers), np.nan, numbers)
    return {name: _to_python(item) for name, item in value.items()}
