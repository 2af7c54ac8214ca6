"""Strict JSON, version stamps and atomic files."""

import dataclasses
import json
import math
import os
import platform
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tsbr._version import __version__
from tsbr.errors import InputError

SCHEMA = 1
PathLike = str | os.PathLike[str]


def plain(value: Any) -> Any:
    """Turn dataclasses, arrays and NumPy scalars into JSON types; NaN and infinity are None.

    A field whose metadata calls it optional is left out while it has its default.
    """
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        pairs = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
        return {f.name: plain(v) for f, v in pairs if not (f.metadata and v == f.default)}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def to_json(value: Any) -> str:
    """Strict JSON text of anything that `plain` takes."""
    return json.dumps(plain(value), allow_nan=False)


@cache
def _installed() -> tuple[tuple[str, str], ...]:
    return tuple((name, version(name)) for name in ("numpy", "scipy"))


def versions() -> dict[str, str]:
    """The versions that a number computed in Python depends on."""
    return {"tsbr": __version__, "python": platform.python_version(), **dict(_installed())}


def make_folder(path: PathLike) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {path}: {error.strerror}. Choose one that you may write to."
        ) from error
    return Path(path)


@contextmanager
def atomic_path(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block succeeds."""
    target = Path(path).resolve()
    scratch = target.with_name(f".tsbr-{secrets.token_hex(6)}{target.suffix}")
    try:
        yield scratch
        if target.exists():
            scratch.chmod(target.stat().st_mode)
        scratch.replace(target)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Choose a file in a folder that exists and that you may write to."
        ) from error
    finally:
        if scratch.is_file():
            scratch.unlink()


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text, all or nothing."""
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
