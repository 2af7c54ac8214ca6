"""Delimited text."""

import csv
import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

from tsbr._util.arguments import option
from tsbr._util.text import csv_cell
from tsbr.data.files.encodings import assumed, find_encoding
from tsbr.data.files.header import HEADER_ROWS, RawCells, filled, find_header, no_header
from tsbr.data.files.source import Source, damage
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.table import Table
from tsbr.data.validation import require_size
from tsbr.errors import InputError, Notice

_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}


@dataclass(frozen=True)
class _Dialect:
    delimiter: str
    position: int
    score: int
    rows: list[list[str]]

    @property
    def header(self) -> list[str]:
        return self.rows[self.position]

    @property
    def body(self) -> list[list[str]]:
        return [row for row in self.rows[self.position + 1 :] if filled(row)]

    def rank(self) -> tuple[int, float, int]:
        """The names found decide; failing that, how many rows are as wide as the header."""
        if self.score < 0:
            return -1, 0, 0
        fits = [len(row) == len(self.header) for row in self.body]
        return self.score if self.score >= 3 else 0, sum(fits) / max(len(fits), 1), self.score

    def has_row_names(self) -> bool:
        """R's write.table gives the row names no heading, so every row has one field more."""
        body = self.body
        if not body or any(len(row) != len(self.header) + 1 or not row[-1] for row in body):
            return False
        return len({row[0] for row in body}) == len(body)


def read_text(
    source: Source, options: ReadOptions, encoding: str | None, delimiter: str | None
) -> Table:
    encoding, guessed = find_encoding(source, encoding, options)
    require_size(max(source.data.count(b"\n"), source.data.count(b"\r")) - HEADER_ROWS)
    head = io.StringIO(_lines(source, encoding).read(2**21)).readlines()[:HEADER_ROWS]
    if not filled(head):
        raise InputError(f"{source.name} is empty. It needs a header and one row a subject.")
    choices = list(_DELIMITERS) if delimiter is None else [_delimiter(delimiter)]
    dialect = max((_dialect(head, choice, options) for choice in choices), key=_Dialect.rank)
    if dialect.score < 0:
        raise no_header(source.name)

    header = list(map(csv_cell, dialect.header))
    # Unquoted decimal commas also add a field to each row, so R's own habits must show too.
    as_r = dialect.delimiter != "," or all(line.startswith('"') for line in head)
    if as_r and dialect.has_row_names():
        header = ["", *header]
    cells = RawCells(source.name, header, options, "line")
    name = _DELIMITERS.get(dialect.delimiter, repr(dialect.delimiter))
    ended = source.data.rstrip(b"\x00\x1a")[-1:] in b"\r\n"
    rows = _rows(_lines(source, encoding), dialect, cells, ended=ended)
    if b"'" in source.data:
        rows = ((line, list(map(csv_cell, row))) for line, row in rows)
    table = cells.table(rows, f"{name}-separated text, {encoding}", dialect.delimiter)
    kept = (text for c in table.columns.values() for text in (c.name, *c.values.unique()))
    if guessed and not all(text.isascii() for text in kept):
        return replace(table, warnings=(*table.warnings, assumed(source.name, encoding)))
    return table


def read_rows(
    source: Source, merit: Callable[[list[list[str]], str], float]
) -> tuple[list[list[str]], str, tuple[Notice, ...]]:
    """Each line's cells, under the delimiter of most `merit`; that delimiter; and any warning."""
    encoding, guessed = find_encoding(source, None, ReadOptions())
    lines = list(_lines(source, encoding))

    def rows(mark: str, count: int | None = None) -> list[list[str]]:
        with damage(source.name, "delimited text"):
            return [[*map(csv_cell, next(_reader([line], mark), []))] for line in lines[:count]]

    mark = max(_DELIMITERS, key=lambda m: merit(rows(m, HEADER_ROWS), m))
    return rows(mark), mark, (assumed(source.name, encoding),) if guessed else ()


def _lines(source: Source, encoding: str) -> io.TextIOWrapper:
    codec = "utf-8-sig" if encoding == "utf-8" else encoding
    return io.TextIOWrapper(io.BytesIO(source.data), codec, errors="replace")


def _delimiter(text: str) -> str:
    character = {name: mark for mark, name in _DELIMITERS.items()}.get(text, text)
    character = "\t" if character == "\\t" else character
    if len(character) != 1 or character in '"\r\n':
        raise InputError(
            f"{option('delimiter')} must be one character, tab or space; got {text!r}."
        )
    return character


def _reader(lines: Any, delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _dialect(head: list[str], delimiter: str, options: ReadOptions) -> _Dialect:
    rows: list[list[str]] = []
    # The full pass reports a faulty line; here the rows before it are enough.
    with suppress(csv.Error):
        rows.extend(_reader(head, delimiter))
    position, score = find_header(rows, options)
    if delimiter == " " and 0 <= score < 3 and set("".join(rows[position])) & set(",;|"):
        score = -1
    return _Dialect(delimiter, position, score, rows)


def _rows(
    lines: io.TextIOWrapper, dialect: _Dialect, cells: RawCells, *, ended: bool
) -> Iterator[tuple[int, list[str]]]:
    """Each row under the header, with its line number."""
    reader, width = _reader(lines, dialect.delimiter), len(cells.header)
    spaced, line = dialect.delimiter == " ", 0
    row: list[str] = []
    try:
        next(islice(reader, dialect.position, None), None)
        line = reader.line_num
        for row in reader:
            start, line = line + 1, reader.line_num
            if line > start and _swallows_rows(row, width, dialect.delimiter):
                raise _open_quote(cells.source, start)
            if spaced and len(row) < width and filled(row) and not cells.is_note(row):
                raise InputError(
                    f"Line {start} of {cells.source} has {len(row)} fields, but the header has "
                    f"{width}. Where spaces separate the columns, write a missing value as NA."
                )
            yield start, row
    except csv.Error as error:
        raise _open_quote(cells.source, line + 1) from error
    cut = cells.short[-1:] == [line] and (len(cells.short) == 1 or not ended)
    if (cut and (not ended or len(row) > 1)) or any("\x00\x00" in cell for cell in row):
        raise InputError(
            f"{cells.source} looks truncated: line {line}, its last, has {len(row)} of {width} "
            "fields. Copy or export it again, or complete or delete that line."
        )


def _swallows_rows(row: list[str], width: int, delimiter: str) -> bool:
    """Whether a value that spans lines is other rows caught by a stray quote, not a remark."""
    if len(row) != width:
        return True
    for cell in row:
        lines = cell.split("\n")
        whole_row = any(line.count(delimiter) == width - 1 for line in lines[1:])
        if whole_row or (len(lines) == 2 and cell.count(delimiter) == width - 1):
            return True
    return False


def _open_quote(name: str, line: int) -> InputError:
    return InputError(
        f"Line {line} of {name} opens a quote that is not closed, or has an enormous field. "
        "Correct that line."
    )
