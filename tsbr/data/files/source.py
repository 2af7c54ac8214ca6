"""A file's bytes, unpacked and within the size limit."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from tsbr._util.text import quoted
from tsbr.errors import InputError, MissingComponentError, TsbrError

MAX_BYTES = 2**30
_COMPRESSIONS: dict[str, tuple[bytes, Callable[..., Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}


@dataclass(frozen=True)
class Source:
    """`decoded` marks a text stream, which is now UTF-8. `sha256` is from before unpacking."""

    name: str
    data: bytes
    packing: tuple[str, ...] = ()
    decoded: bool = False
    sha256: str = ""


def is_file(source: object) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(source, "read")


def load(path: Any) -> Source:
    """Read a path, an open file, or "-" for standard input."""
    if isinstance(path, str) and path == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped to standard input. Give a file's name instead of -.")
        source = _read("standard input", getattr(sys.stdin, "buffer", sys.stdin))
    elif isinstance(path, str | os.PathLike):
        source = _open(os.fsdecode(path))
    elif hasattr(path, "read"):
        name = getattr(path, "name", None)
        with damage("the open file", "data"):
            source = _read(Path(name).name if isinstance(name, str) else "the open file", path)
    else:
        raise InputError(
            f"Expected a file's path; got {type(path).__name__}. "
            "For a data frame, use Trial.from_frame."
        )
    sha256 = hashlib.sha256(source.data).hexdigest()
    for _ in range(3):
        source = _unpack(source)
    if not source.data or source.data.isspace():
        raise InputError(f"{source.name} is empty. It needs a header and one row a subject.")
    return replace(source, sha256=sha256)


def require_bytes(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is too large: the limit is {MAX_BYTES // 2**20:,} MiB, unpacked. "
            "Export only the rows and columns that the analysis needs."
        )


@contextmanager
def damage(name: str, kind: str) -> Iterator[None]:
    """Turn whatever another library raises on a bad file into an InputError."""
    try:
        yield
    except (TsbrError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in a Rust library is not an Exception
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        raise InputError(
            f"Cannot read {name} as {kind}: it is truncated, damaged or protected ({detail}). "
            "Copy or export it again."
        ) from error


def reader(module: str, kind: str) -> Any:
    """Import an optional reader."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingComponentError(
            f"Reading {kind} files needs the package {module.partition('.')[0]}. "
            'Run pip install "tsbr[files]", or export the data as CSV.'
        ) from error


def _open(text: str) -> Source:
    path = Path(os.path.expanduser(text))  # noqa: PTH111 (Path's raises on Excel's ~$ files)
    # Bytes that are not valid in a file's name could not be printed or put in a report.
    name = path.name.encode("utf-8", "replace").decode()
    try:
        require_bytes(name, path.stat().st_size)
        with path.open("rb") as file:
            return _read(name, file)
    except TsbrError:
        raise
    except (OSError, ValueError) as error:
        remedy = "Download it first." if "://" in text else "Check the path."
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {text[:300]}: {cause}. {remedy}") from error


def _read(name: str, file: Any, packing: tuple[str, ...] = ()) -> Source:
    buffer, decoded = io.BytesIO(), False
    while chunk := file.read(2**22):
        decoded = isinstance(chunk, str)
        buffer.write(chunk.encode() if decoded else chunk)
        require_bytes(name, buffer.tell())
    return Source(name, buffer.getvalue(), packing, decoded)


def _unpack(source: Source) -> Source:
    name, data = source.name, source.data
    for kind, (signature, opener) in _COMPRESSIONS.items():
        if re.match(signature, data):
            with damage(name, kind), opener(io.BytesIO(data)) as file:
                return _read(name, file, (kind, *source.packing))
    # CDISC's .dsjc is a bare zlib stream, whose two bytes of header can also begin a text.
    if re.match(rb"\x78[\x01\x9c\xda]|x\^(?![\t-~]{8})", data):
        with damage(name, "a zlib stream"):
            stream = zlib.decompressobj()
            unpacked = stream.decompress(data, MAX_BYTES + 1)
            require_bytes(name, len(unpacked))
            if not stream.eof:
                raise EOFError("it ends early")
        return Source(name, unpacked, ("zlib", *source.packing))
    if not data.startswith(b"PK\x03\x04"):
        return source
    with damage(name, "a workbook or zip archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        require_bytes(name, sum(member.file_size for member in archive.infolist()))
        members = [m for m in archive.namelist() if not re.search(r"/$|__MACOSX|\.DS_Store", m)]
        if {"[Content_Types].xml", "content.xml"} & set(members):
            return source
        if len(members) != 1:
            raise InputError(
                f"{name} is a zip archive of {len(members)} files: {quoted(members)}. "
                "Unpack it and give one of them."
            )
        with archive.open(members[0]) as file:
            return _read(name, file, ("zip", *source.packing))
