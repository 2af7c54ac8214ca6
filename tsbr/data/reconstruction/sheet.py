"""Rows of cells from a file, a data frame or an array. Digitisers often write no header."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from tsbr.data.files import format_of
from tsbr.data.files.source import Source, damage, is_file, load
from tsbr.data.files.text import read_rows
from tsbr.data.files.workbook import worksheets
from tsbr.data.reader.cells import MISSING, clean
from tsbr.data.reader.frames import columns_of
from tsbr.errors import InputError, Notice

_DIGITS = re.compile(r"[\W_]*\d[\W\d_]*")
# Tables print "120 (5)" for 120 at risk and 5 censored.
_NUMBER = re.compile(r"([+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?) ?(?:%|\(\d+%?\))?")


@dataclass(frozen=True)
class Row:
    """`place` lets the user find the row. A missing cell is empty."""

    place: str
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Sheet:
    """Rows of one width, without blank rows or comments."""

    name: str
    rows: tuple[Row, ...]
    warnings: tuple[Notice, ...] = ()
    sha256: str = ""


def number_text(cell: str) -> str:
    """The number in a cell, still as text; empty if the cell holds none."""
    found = _NUMBER.fullmatch(cell)
    return found[1] if found else ""


def read_sheet(source: Any, name: str) -> Sheet:
    """`name` is what messages call data that are not in a file."""
    if is_file(source):
        file = load(source)
        return replace(_file(file), sha256=file.sha256)
    if isinstance(source, list | tuple) or (isinstance(source, np.ndarray) and source.ndim == 2):
        if not all(np.ndim(row) == 1 for row in source):
            raise InputError(f"Give {name} as rows, such as [(0, 1.0), (6, 0.82)].")
        return _sheet(name, "row", source)
    columns = columns_of(source)
    names, values = [name for name, _ in columns], [list(values) for _, values in columns]
    if len(set(map(len, values))) > 1:
        raise InputError(f"The columns of {name} differ in length. Give one value a row.")
    sheet = _sheet(name, "row", zip(*values, strict=True))
    if names == [str(i) for i in range(len(names))]:
        return sheet
    return Sheet(name, (Row(f"the header of {name}", tuple(map(_cell, names))), *sheet.rows))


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


def _cell(value: Any) -> str:
    text = "" if value is None or value is pd.NA else clean(str(value))
    return "" if text.lower() in MISSING or text in ("-", "–") else text.removesuffix(".0")


def _sheet(
    name: str, unit: str, rows: Iterable[Sequence[Any]], warnings: tuple[Notice, ...] = ()
) -> Sheet:
    numbered = {i: [_cell(value) for value in row] for i, row in enumerate(rows, 1)}
    kept = {i: row for i, row in numbered.items() if any(row) and not row[0].startswith("#")}
    if not kept:
        raise InputError(f"There are no rows in {name}. Give one row a point.")
    columns = list(zip_longest(*kept.values(), fillvalue=""))
    padded = zip(kept, zip(*columns, strict=True), strict=True)
    return Sheet(name, tuple(Row(f"{unit} {i} of {name}", row) for i, row in padded), warnings)


def _clean_rows(rows: list[list[str]]) -> int:
    """How many rows have two numbers, and no cell that is several numbers run together."""
    return sum(
        sum(map(bool, map(number_text, row))) >= 2
        and not any(_DIGITS.fullmatch(cell) and not number_text(cell) for cell in row)
        for row in ([*map(_cell, row)] for row in rows)
    )


def _file(file: Source) -> Sheet:
    if format_of(file) != "workbook":
        rows, _, warnings = read_rows(file, _clean_rows)
        return _sheet(file.name, "line", rows, warnings)
    with damage(file.name, "a workbook"):
        page, *others = worksheets(file)
        if others:
            raise InputError(f"{file.name} has several sheets. Save one as a file of its own.")
        return _sheet(file.name, "row", page.to_python(skip_empty_area=False))
