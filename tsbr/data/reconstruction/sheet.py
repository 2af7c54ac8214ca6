"""Rows of cells from a file, a data frame or an array. Digitisers often write no header."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from tsbr.data.files import format_of
from tsbr.data.files.header import RULE
from tsbr.data.files.source import Source, damage, is_file, load
from tsbr.data.files.text import read_rows
from tsbr.data.files.workbook import worksheets
from tsbr.data.reader.cells import MISSING, clean
from tsbr.data.reader.frames import columns_of
from tsbr.data.reconstruction.webplotdigitizer import datasets, is_project
from tsbr.errors import InputError, Notice

# Tables print "120 (5)" for 120 at risk and 5 censored.
_BRACKET = re.compile(r"[(\[] ?(?:(?P<count>\d[\d.,' ]*)|\d[\d.,]* ?%|-) ?[)\]]")
_NUMBER = re.compile(
    r"(?P<number>[+-]?(?:[1-9]\d{0,2}(?:[ '\u2019]\d{3})+|\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?)"
    rf" ?(?:%|{_BRACKET.pattern})?"
)
_DIGITS_AND_MARKS = re.compile(r"(?=.*\d)[\d.,;| +-]+")


@dataclass(frozen=True)
class Row:
    """`place` lets the user find the row. A missing cell is empty."""

    place: str
    cells: tuple[str, ...]

    @cached_property
    def numbers(self) -> int:
        return sum(bool(number_text(cell)) for cell in self.cells)

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def has_digits_alone(self) -> bool:
        """Whether any cell is a number, or several numbers that have run together."""
        return bool(self.numbers or any(map(_DIGITS_AND_MARKS.fullmatch, self.cells)))


@dataclass(frozen=True)
class Sheet:
    """Rows of one width, without blank rows or comments.

    `page` is the name of a workbook's sheet. In `spaced` text, a label may span several cells.
    """

    name: str
    rows: tuple[Row, ...]
    page: str = ""
    spaced: bool = False


@dataclass(frozen=True)
class Document:
    """A file, or data in memory. `named` has the page for each `sheet=` that it has."""

    name: str
    sheets: tuple[Sheet, ...]
    named: dict[str, str] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    sha256: str = ""


def number_text(cell: str) -> str:
    """The number in a cell, still as text; empty if the cell holds none."""
    found = _NUMBER.fullmatch(cell)
    return found["number"] if found else ""


def bracket_text(cell: str) -> str:
    """The count in brackets after a cell's number; empty if there is none."""
    found = _NUMBER.fullmatch(cell)
    return (found["count"] or "").strip() if found else ""


def read_document(source: Any, name: str, sheets: Sequence[str] = ()) -> Document:
    """`name` is what messages call data that are not in a file."""
    if not is_file(source):
        return Document(name, (_in_memory(source, name),))
    file = load(source)
    return replace(_file(file, sheets), sha256=file.sha256)


def is_by_arm(source: object) -> bool:
    """Whether this is a mapping from each arm to its own data, as opposed to a dict of columns."""
    if not isinstance(source, Mapping):
        return False
    return all(
        is_file(value)
        or isinstance(value, Mapping)
        or hasattr(value, "columns")
        or (np.iterable(value) and any(np.iterable(v) and not isinstance(v, str) for v in value))
        for value in source.values()
    )


def _in_memory(source: Any, name: str) -> Sheet:
    if isinstance(source, list | tuple) or (isinstance(source, np.ndarray) and source.ndim == 2):
        if not all(np.iterable(row) and not isinstance(row, str | Mapping) for row in source):
            raise InputError(f"Give {name} as rows, such as [(0, 1.0), (6, 0.82)].")
        return Sheet(name, _rows(f"row {{}} of {name}", source))
    columns = columns_of(source)
    if not all(np.iterable(values) for _, values in columns):
        raise InputError(f"Give {name} as columns, each with one value a row.")
    names, values = [name for name, _ in columns], [list(values) for _, values in columns]
    if len(set(map(len, values))) > 1:
        raise InputError(f"The columns of {name} differ in length. Give one value a row.")
    rows = _rows(f"row {{}} of {name}", zip(*values, strict=True))
    if names == [str(i) for i in range(len(names))]:
        return Sheet(name, rows)
    return Sheet(name, (Row(f"the header of {name}", tuple(map(_cell, names))), *rows))


def _file(file: Source, sheets: Sequence[str]) -> Document:
    name = file.name
    if is_project(file):
        points = [
            row
            for label, pairs in datasets(file)
            for row in _rows(f"point {{}} of {label!r} in {name}", [(label, *p) for p in pairs])
        ]
        return Document(name, (Sheet(name, (Row(name, ("arm", "x", "y")), *points)),))
    kind = format_of(file)
    if kind == "workbook":
        return _workbook(file, sheets)
    if kind != "text":
        raise InputError(f"{name} ({kind}) is neither text nor a workbook. Export it as CSV.")
    lines, delimiter, warnings = read_rows(file, _clean_rows)
    spaced = delimiter == " "
    rows = _rows(f"line {{}} of {name}", map(_with_brackets_joined, lines) if spaced else lines)
    return Document(name, (Sheet(name, rows, spaced=spaced),), warnings=warnings)


def _workbook(file: Source, wanted: Sequence[str]) -> Document:
    with damage(file.name, "a workbook"):
        named = {}
        for sheet in wanted:
            # It may be a sheet of another of the workbooks.
            with suppress(InputError):
                (named[sheet],) = worksheets(file, sheet)
        pages = {page.name: page for page in (*worksheets(file), *named.values())}
        cells = {name: page.to_python(skip_empty_area=False) for name, page in pages.items()}
    sheets = tuple(
        Sheet(file.name, _rows(f"row {{}} of sheet {page!r} of {file.name}", rows), page)
        for page, rows in cells.items()
    )
    return Document(file.name, sheets, {sheet: page.name for sheet, page in named.items()})


def _cell(value: Any) -> str:
    text = "" if value is None or value is pd.NA else clean(str(value))
    if text.lower() in MISSING or text in ("-", "–", "—"):
        return ""
    return text.removesuffix(".0") if number_text(text) and text != ".0" else text


def _rows(place: str, lines: Iterable[Iterable[Any]]) -> tuple[Row, ...]:
    """`place` has {} for the row's number."""
    rows = [
        Row(place.replace("{}", str(number), 1), tuple(map(_cell, line)))
        for number, line in enumerate(lines, 1)
    ]
    kept = [row for row in rows if row.filled and not _is_comment(row)]
    padded = zip(*zip_longest(*(row.cells for row in kept), fillvalue=""), strict=True)
    return tuple(Row(row.place, cells) for row, cells in zip(kept, padded, strict=True))


def _is_comment(row: Row) -> bool:
    """Beside a number, "#REF!" is a point that has gone wrong, and "#1" is an arm."""
    if all(map(RULE.fullmatch, row.filled)):
        return True
    first = row.cells[0]
    return first.startswith("#") and not (row.numbers and re.fullmatch(r"#(\d+|\S+[!?])", first))


def _with_brackets_joined(cells: list[str]) -> list[str]:
    joined: list[str] = []
    for cell in cells:
        if joined and _BRACKET.fullmatch(cell) and number_text(joined[-1]):
            cell = f"{joined.pop()} {cell}"
        joined.append(cell)
    return joined


def _clean_rows(lines: list[list[str]], delimiter: str) -> float:
    """How many rows have two numbers, and no cell that is several numbers run together."""
    clean_rows = sum(
        row.numbers >= 2
        and all(number_text(cell) for cell in row.cells if _DIGITS_AND_MARKS.fullmatch(cell))
        for row in _rows("", lines)
    )
    # Spaces also lie beside other delimiters and within labels, so they must do twice as well.
    return clean_rows / 2 if delimiter == " " else clean_rows
