"""The embedded R: starting it, calling a helper, and converting both ways.

This uses only rpy2's low-level interface, which has no conversion rules. So it neither reads nor
changes the user's converters, and it behaves the same in every thread.
"""

import logging
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from tsbr.errors import FitError
from tsbr.r import host
from tsbr.r.installation import UserSetup, clean_environment, user_setup

_FREE_FILES = ("frailty_laws.R", "free_baseline.R", "plausible.R")
FIT_FILES = ("common.R", "cox.R", "cox_frailty.R", "weibull.R", "restricted_mean.R", *_FREE_FILES)
_starting = threading.Lock()


class Reply(NamedTuple):
    """A helper's list as a dict of arrays (`raw` stays an R object), and R's warnings."""

    value: dict[str, Any]
    warnings: list[str]


def helpers_folder() -> Path:
    """The R package: inside the installed package, or beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    inside = package / "r_helpers"
    return inside if inside.is_dir() else package.parent / "r_helpers"


def helper_code(name: str) -> str:
    """The text of one of the R package's files."""
    return (helpers_folder() / "R" / name).read_text(encoding="utf-8")


def call(helper: str, **arguments: Any) -> Reply:
    """Run a function of `r_helpers`. Check with `status()` first that R can start."""
    if host.is_attached():
        outcome = host.call(helper, arguments)
    else:
        ri, scope = start()
        from rpy2.rinterface_lib import openrlib

        with openrlib.rlock:
            outcome = _to_python(ri, scope["tsbr_call"](scope[helper], _to_r(ri, arguments)))
    if "error" in outcome:
        raise FitError(f"R stopped: {' '.join(outcome['error'][0].split())}")
    return Reply(outcome["value"], [" ".join(text.split()) for text in outcome["warnings"]])


def join_host() -> bool:
    """Whether the R that runs this Python has the helpers, which are loaded now if need be."""
    files = (helpers_folder() / "R" / name for name in (*FIT_FILES, "bridge.R"))
    return host.is_attached() or host.join(files)


def is_running() -> bool:
    """Whether R already runs in this process, started by tsbr, by the user, or as its host."""
    embedded = sys.modules.get("rpy2.rinterface_lib.embedded")
    return host.exists() or (embedded is not None and embedded.isinitialized())


def start() -> tuple[Any, Any]:
    """rpy2's interface, and the R environment that holds the helpers."""
    with _starting:
        return _start_once()


@cache
def _start_once() -> tuple[Any, Any]:
    return _load_helpers() if is_running() else start_embedded(user_setup())


def start_embedded(setup: UserSetup) -> tuple[Any, Any]:
    """Start R with no start-up file and no saved workspace, but with the user's libraries."""
    with _rpy2_contained(), _variables(clean_environment(setup.home)):
        import rpy2.rinterface as ri
        from rpy2.rinterface_lib import embedded, openrlib

        # rpy2 3.6 annotates these options as a tuple of one.
        options: Any = (*embedded.get_initoptions(), "--no-restore")
        embedded.set_initoptions(options)
        ri.initr()
        # rpy2's event hook does nothing, but takes the interpreter's lock thousands of times a
        # second, so R would crawl whenever Python is busy. Windows has no such pointer.
        if hasattr(openrlib.rlib, "ptr_R_ProcessEvents"):
            openrlib.rlib.ptr_R_ProcessEvents = openrlib.ffi.NULL
    _, scope = _load_helpers()
    scope["tsbr_finish_start"](ri.StrSexpVector(setup.libraries))
    return ri, scope


def _load_helpers() -> tuple[Any, Any]:
    import rpy2.rinterface as ri
    from rpy2.rinterface_lib import openrlib

    with openrlib.rlock:
        # Below base, not the global environment, whose names could hide those that helpers use.
        scope = ri.baseenv["new.env"](parent=ri.baseenv)
        for name in (*FIT_FILES, "bridge.R"):
            ri.baseenv["eval"](ri.parse(helper_code(name)), scope)
    return ri, scope


@contextmanager
def _rpy2_contained() -> Iterator[None]:
    # rpy2 logs a failed compiled mode even when its other mode then works.
    logger = logging.getLogger("rpy2")
    level, interrupt = logger.level, signal.getsignal(signal.SIGINT)
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logger.setLevel(level)
        # rpy2 takes over Ctrl-C, which a notebook or asyncio may have claimed.
        if interrupt is not None and signal.getsignal(signal.SIGINT) is not interrupt:
            signal.signal(signal.SIGINT, interrupt)


@contextmanager
def _variables(values: dict[str, str]) -> Iterator[None]:
    """Set these variables for the start alone, so that an R that the user starts is unaffected."""
    # R needs its home for good. With R's library path, a child Python can load the wrong libpython.
    passing = {*values, "LD_LIBRARY_PATH"} - {"R_HOME"}
    before = {name: os.environ[name] for name in passing if name in os.environ}
    os.environ.update(values)
    try:
        yield
    finally:
        for name in passing:
            os.environ.pop(name, None)
        os.environ.update(before)


def _to_r(ri: Any, value: Any) -> Any:
    """Numbers go as doubles only: R's integer NA would come back as −2147483648."""
    if value is None:
        return ri.NULL
    if isinstance(value, str):
        return ri.StrSexpVector([value])
    if isinstance(value, bool):
        return ri.BoolSexpVector([value])
    if isinstance(value, dict):
        items = ri.ListSexpVector([_to_r(ri, item) for item in value.values()])
        if value:
            items.do_slot_assign("names", ri.StrSexpVector(list(value)))
        return items
    import numpy as np

    return ri.FloatSexpVector.from_memoryview(np.array(value, dtype=float, ndmin=1).data)


def _to_python(ri: Any, value: Any) -> Any:
    if value.typeof == ri.RTYPES.NILSXP:
        return None
    if value.typeof == ri.RTYPES.STRSXP:
        return [str(text) for text in value]
    if value.typeof == ri.RTYPES.VECSXP:
        named = zip(value.names, value, strict=True)
        return {name: item if name == "raw" else _to_python(ri, item) for name, item in named}
    import numpy as np

    doubles = ri.baseenv["as.double"](value)
    numbers = np.array(doubles.memoryview()) if len(doubles) else np.empty(0)
    # R's NA is a signalling NaN, on which NumPy's arithmetic warns.
    return np.where(np.isnan(numbers), np.nan, numbers)
