"""Exceptions, and the warnings that results carry."""

import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


class TsbrError(Exception):
    """Base of every error that tsbr raises on purpose."""


class InputError(TsbrError, ValueError):
    """The data or an option cannot be used. The message names the cause and the remedy."""


class FitError(TsbrError, RuntimeError):
    """A model could not be fitted to these data."""


class MissingComponentError(TsbrError, ImportError):
    """R, an R package or an optional Python package is needed and is not usable."""


class TsbrWarning(UserWarning):
    """A result was computed, but needs care. The same text is in the result's `warnings`.

    Attributes
    ----------
    code
        The stable name of this kind of warning, such as "missing-covariates".
    """

    def __init__(self, message: str = "", code: str = "") -> None:
        super().__init__(message)
        self.code = code


@dataclass(frozen=True)
class Notice:
    """One entry of a result's `warnings`: a stable `code`, and a `message` for people.

    Attributes
    ----------
    methods
        The rows of an analysis or a cross-check that it concerns; empty if it concerns the whole.
    bears_on_result
        Whether it puts an analysis's own figures in doubt, and so is shown beside them.
    """

    code: str
    message: str
    methods: tuple[str, ...] = field(default=(), metadata={"optional": True})
    bears_on_result: bool = field(default=False, metadata={"optional": True})

    def __post_init__(self) -> None:
        object.__setattr__(self, "methods", tuple(self.methods))

    def about(self, *methods: str) -> "Notice":
        """The same warning, as one about these methods."""
        return Notice(self.code, f"{', '.join(methods)}: {self.message}", methods)


# Unlike a warnings filter, this is safe when several threads use tsbr.
_quiet = ContextVar("quiet", default=False)


@contextmanager
def quietly() -> Iterator[None]:
    """Silence `announce`, for a caller that passes the notices on in its own result."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def announce(notices: Iterable[Notice]) -> None:
    """Issue each notice as a `TsbrWarning` that points at the caller's own code."""
    if _quiet.get():
        return
    package = Path(__file__).parent
    frame, level = inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(package):
        frame, level = frame.f_back, level + 1
    for notice in notices:
        warnings.warn(TsbrWarning(notice.message, notice.code), stacklevel=level)
