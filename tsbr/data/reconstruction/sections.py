"""The blocks of a sheet, each with its titles and its rows of points."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from tsbr._util.text import quoted
from tsbr.data.reader.cells import key
from tsbr.data.reconstruction import titles
from tsbr.data.reconstruction.printed import Entry, printed_table
from tsbr.data.reconstruction.sheet import Row, Sheet, number_text

_TITLE = f"{titles.TIME}|{titles.SURVIVAL}|{titles.AT_RISK}"
_WORD = re.compile(r"[^\W\d_]{3,}\.?")
_UNIT = re.compile(r"(?i)[\[(].*[\])]|%|(day|week|month|year)s?")


@dataclass(frozen=True)
class Section:
    """`captions` are the rows above the `header`. A `printed` table has its entries by arm."""

    sheet: Sheet
    captions: tuple[Row, ...]
    header: tuple[str, ...]
    body: tuple[Row, ...]
    printed: dict[str, list[Entry]]
    notes: tuple[str, ...] = ()

    @property
    def caption(self) -> str:
        return " ".join(self.captions[-1].filled) if self.captions else ""

    def holds(self, *, counts: bool) -> bool:
        """Whether its words or its shape mark it as numbers at risk, or allow it to be a curve."""
        names = (*self.header, self.caption, self.sheet.page)
        is_table = bool(self.printed) or any(titles.matches(titles.TABLE, name) for name in names)
        has_curve = any(titles.is_value(titles.SURVIVAL, title) for title in self.header)
        return is_table if counts else has_curve or not is_table


def sections_of(sheet: Sheet, known_arms: Sequence[str]) -> list[Section]:
    """Engauge writes a block for each curve, and people put a table under their points."""
    rows = sheet.rows
    points = [i for i in range(len(rows)) if _is_point(rows, i)]
    if not points:
        return []
    starts = [0]
    if not printed_table(sheet, known_arms):
        starts += [start for pair in pairwise(points) if (start := _new_start(sheet, *pair))]
    sections: list[Section] = []
    for start, end in pairwise([*starts, len(rows)]):
        section = _section(replace(sheet, rows=rows[start:end]), known_arms)
        if sections and not any(section.header) and not section.holds(counts=True):
            section = replace(section, header=sections[-1].header)
        sections.append(section)
    return sections


def _is_point(rows: Sequence[Row], position: int) -> bool:
    if rows[position].numbers < 2:
        return False
    # WebPlotDigitizer writes each curve's name, which may be a number, over its X and Y.
    is_over_axes = any(
        tuple(map(key, r.cells[:2])) == ("x", "y") for r in rows[position + 1 : position + 2]
    )
    return bool(rows[position].cells[1]) or not is_over_axes


def _new_start(sheet: Sheet, before: int, after: int) -> int | None:
    """Where a section starts between two points, if the rows there are titles and not faults."""
    rows, start = sheet.rows, after
    points = rows[before], rows[after]
    while start - 1 > before and not _may_be_a_point(rows[start - 1], points, sheet.spaced):
        start -= 1
    between = rows[start:after]
    is_caption = sheet.spaced or any(len(row.filled) == 1 for row in between)
    has_header = any(_is_header(row, [rows[after]]) for row in between)
    return start if between and (is_caption or has_header) else None


def _may_be_a_point(row: Row, points: Sequence[Row], spaced: bool) -> bool:
    """A row with a number, or with the label of an arm, is not to be taken for a title."""
    if spaced and _WORD.fullmatch(row.cells[0]) and number_text(points[-1].cells[0]):
        # Spaces have split a caption, such as "Figure 2" or "Drug 10 mg".
        return False
    if row.has_digits_alone:
        return True
    return not _is_header(row, points) and any(
        cell and cell == other
        for point in points
        for cell, other in zip(row.cells, point.cells, strict=True)
    )


def _is_header(row: Row, below: Sequence[Row]) -> bool:
    """Whether a known title stands over a column of numbers."""
    return len(row.filled) > 1 and any(
        titles.matches(_TITLE, cell)
        and not cell[0].isdigit()
        and any(number_text(point.cells[column]) for point in below)
        for column, cell in enumerate(row.cells)
    )


def _section(sheet: Sheet, known_arms: Sequence[str]) -> Section:
    rows = sheet.rows
    positions = [i for i in range(len(rows)) if _is_point(rows, i)]
    first, points = positions[0], [rows[i] for i in positions]
    blank = ("",) * len(points[0].cells)
    if printed := printed_table(sheet, known_arms):
        return Section(sheet, rows[:first], blank, rows[first:], printed)

    headers = [i for i in range(first) if _is_header(rows[i], points)]
    # "time,0,1" over a column of numbers is the header of arms that are coded 0 and 1.
    corner, *below = (point.cells[0] for point in points)
    if titles.matches(titles.TIME, corner) and below and all(map(number_text, below)):
        headers += [] if corner[0].isdigit() else [first]
    if headers:
        at = max(headers, key=lambda i: (not _is_units(rows[i]), i))
        start = at + 1 + _is_units(rows[at + 1])
        return Section(sheet, rows[:at], rows[at].cells, rows[start:], {})

    start = first
    while start and _may_be_a_point(rows[start - 1], points[:1], sheet.spaced):
        start -= 1
    if not start or len(rows[start - 1].filled) == 1:
        return Section(sheet, rows[:start], blank, rows[start:], {})
    top = rows[start - 1]
    note = f"The words in {top.place} ({quoted(top.cells)}) were taken as titles, not as a point."
    # Words between spaces may be one name, such as "Drug A", and tell nothing of the columns.
    if sheet.spaced:
        return Section(sheet, rows[:start], blank, rows[start:], {}, (note,))
    return Section(sheet, rows[: start - 1], top.cells, rows[start:], {}, (note,))


def _is_units(row: Row) -> bool:
    return all(map(_UNIT.fullmatch, row.filled))
