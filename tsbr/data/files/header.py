"""The table within rows of cells, which may also hold titles, comments, blank rows and notes."""

import re
from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from tsbr.data.reader.cells import MISSING, key, tidy
from tsbr.data.reader.columns import essential, name_key, needed, sought
from tsbr.data.reader.dates import looks_like_date
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.table import Column, Table
from tsbr.errors import InputError, Notice

Row = Sequence[Any]
HEADER_ROWS = 300
_NUMERIC = re.compile(r"[+-]?[\d.,]*\d([eE][+-]?\d+)?")
_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt):?")
_ODD = re.compile(r"(?i)\s*([-#=]|total|grand|sum|gesamt)").match
RULE = re.compile(r"[-=_*:+ ]+|```\w*")
# Exports put at most this many rows of other names, labels or codes under the header.
_FURTHER_HEADERS = 3
_UNIT = re.compile(r"(?i)[\[(].*[\])]|(day|week|month|year|unit)s?")


def filled(row: Row) -> list[str]:
    return [text for cell in row if (text := tidy(cell))]


def find_header(rows: Sequence[Row], options: ReadOptions) -> tuple[int, int]:
    """The header's position, and how many of the sought names it has (-1: there is no header)."""
    names, ranks = sought(options), {}
    for position, row in enumerate(rows):
        if cells := filled(row):
            score = len(names & set(map(name_key, cells)))
            numeric = any(_NUMERIC.fullmatch(cell) for cell in cells)
            # Below three names, words in a title or a data row could be what matched.
            ranks[position] = (
                score if score >= 3 else 0,
                not numeric and len(cells) >= 2,
                not cells[0].startswith("#"),
                len(cells),
                score,
            )
    if not ranks or not any(max(ranks.values())[:2]):
        return 0, -1
    order = list(ranks)
    best = max(order, key=ranks.__getitem__)
    # Where a row of labels lies over a row of names, the lower one is the header.
    for position in order[order.index(best) + 1 :]:
        if not ranks[best][0] or ranks[position] != ranks[best]:
            break
        best = position
    return best, ranks[best][-1]


def _is_units(cells: list[str]) -> bool:
    return any(map(_UNIT.fullmatch, cells)) and not any(map(_NUMERIC.fullmatch, cells))


def _further_headers(names: list[str], block: np.ndarray) -> int:
    """How many of the top rows are more names, labels or codes, as in TCGA's files."""
    below = block[_FURTHER_HEADERS:]
    for count, row in enumerate(block[:_FURTHER_HEADERS] if len(below) else ()):
        cells = {i: cell for i, cell in enumerate(row) if key(cell) not in MISSING}
        if len(cells) < 2 or any(map(_is_measured, cells.values())):
            return count
        is_heading = any(
            name_key(cell) == name_key(names[i])
            or str(cell).startswith("CDE_ID")
            or any(map(_is_measured, below[:HEADER_ROWS, i]))
            for i, cell in cells.items()
        )
        # A subject's arm or outcome comes again further down, and a heading does not.
        if not is_heading or any((below[:, i] == cell).any() for i, cell in cells.items()):
            return count
    return _FURTHER_HEADERS if len(below) else 0


def _is_measured(cell: Any) -> bool:
    return bool(_NUMERIC.fullmatch(tidy(cell))) or looks_like_date(cell)


def no_header(source: str) -> InputError:
    return InputError(
        f"{source} has no header row within its first {HEADER_ROWS} rows. "
        "It needs a row of column names, such as time,event,arm, above the data."
    )


@dataclass
class RawCells:
    """Collects the needed columns from the rows under a header. `unit` is "line" or "row"."""

    source: str
    header: Row
    options: ReadOptions
    unit: str
    skipped: list[int] = field(default_factory=list)
    short: list[int] = field(default_factory=list)

    def table(self, rows: Iterable[tuple[int, Row]], kind: str, delimiter: str = "") -> Table:
        names = [tidy(cell) for cell in self.header]
        names[0] = names[0].removeprefix("#").strip() or names[0]
        keep, width, first = needed(names, self.options), len(names), str(self.header[0])
        if not keep:
            # The columns in use are refused by name, whatever the rows hold.
            keep = [0]
        # A lone position would give a cell, and not a row of one.
        kept_cells = itemgetter(*keep) if keep[1:] else itemgetter(slice(keep[0], keep[0] + 1))
        cells: list[Any] = []
        places, last = array("q"), (essential(names, self.options) or keep)[-1]
        totals: list[int] = []
        for place, row in rows:
            # Nearly every row passes this quick test for a complete row of data.
            lead = str(row[0]) if len(row) == width else "#"
            if not places or lead == first or _ODD(lead) or str(row[last]).strip() == "":
                if not self._is_data(place, row, topmost=not places):
                    continue
                if _TOTAL.fullmatch(key(row[0])):
                    totals.append(len(places))
                row = [*row, *[""] * (width - len(row))]
            cells += kept_cells(row)
            places.append(place)
        # "Total" can name an arm, so only a last row that is alone in saying it is a total.
        if totals == [len(places) - 1]:
            self.skipped.append(places.pop())
            del cells[-len(keep) :]
        block = np.fromiter(cells, object, len(cells)).reshape(-1, len(keep))
        cells.clear()
        further = _further_headers([names[i] for i in keep], block)
        self.skipped = sorted([*self.skipped, *places[:further]])
        block, places = block[further:], places[further:]
        untyped = self.unit == "line"
        columns = {
            i: Column(names[i], pd.Series(block[:, j], dtype=object, copy=False), untyped=untyped)
            for j, i in enumerate(keep)
        }
        place_text = f"{self.unit} {{}} of the {'file' if self.unit == 'line' else 'sheet'}"
        notices = self._notices()
        return Table(
            self.source, kind, names, columns, len(block), places, place_text, delimiter, notices
        )

    def is_note(self, row: Row) -> bool:
        """A comment or a line of prose, as opposed to a subject with missing values."""
        cells = filled(row)
        if cells and all(map(RULE.fullmatch, cells)):
            return True
        if not cells or not tidy(row[0]) or key(cells[0]) in MISSING:
            return False
        if cells[0].startswith("#"):
            return len(row) != len(self.header) or len(cells) == 1 or cells[0].startswith("# ")
        prose = " " in cells[0] and (len(row) == 1 or ":" in cells[0] or cells[0].count(" ") > 2)
        return len(cells) == 1 and prose

    def _is_data(self, place: int, row: Row, *, topmost: bool) -> bool:
        width = len(self.header)
        if not any(map(tidy, row)):
            return False
        repeats = key(row[0]) == key(self.header[0]) and filled(row) == filled(self.header)
        units = topmost and _is_units(filled(row))
        if repeats or units or self.is_note(row):
            self.skipped.append(place)
            return False
        if filled(row[width:]):
            raise InputError(
                f"Line {place} of {self.source} has {len(row)} fields, but the header has {width}. "
                "Put quotes around any value that contains the separator, such as a decimal comma."
            )
        if filled(self.header[len(row) :]):
            self.short.append(place)
        return True

    def _notices(self) -> tuple[Notice, ...]:
        found = [
            (
                "rows-skipped",
                self.skipped,
                "Skipped rows of comments, units, totals or column names",
            ),
            ("short-rows", self.short, "Took the last fields as missing in rows that end early"),
        ]
        return tuple(
            Notice(code, f"{text}: {len(at):,} in all, the first at {self.unit} {at[0]}.")
            for code, at, text in found
            if at
        )
