"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from typing import Any

from tsbr._util.arguments import option
from tsbr._util.text import quoted
from tsbr.data.files.header import HEADER_ROWS, RawCells, find_header, no_header
from tsbr.data.files.source import Source, damage, reader
from tsbr.data.reader.cells import key
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.table import WORKBOOK_CELLS, Table
from tsbr.errors import InputError

MAX_CELLS = 100_000_000


def worksheets(source: Source, sheet: str | int | None = None) -> list[Any]:
    """The sheet that is asked for; or else every sheet that is neither hidden nor empty."""
    calamine = reader("python_calamine", "Excel")
    _require_compact(source)
    book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    about = [m for m in book.sheets_metadata if m.typ == calamine.SheetTypeEnum.WorkSheet]
    if sheet is not None:
        return [book.get_sheet_by_name(pick(source.name, [m.name for m in about], sheet))]
    shown = [m.name for m in about if m.visible == calamine.SheetVisibleEnum.Visible]
    if not (pages := [page for page in map(book.get_sheet_by_name, shown) if page.height]):
        raise InputError(f"{source.name} is empty. It needs a header and rows of data.")
    return pages


def read_workbook(source: Source, options: ReadOptions, sheet: str | int | None) -> Table:
    with damage(source.name, "a workbook"):
        page = _only_table(source.name, worksheets(source, sheet), options)
        rows = page.to_python(skip_empty_area=False)
        merged = page.merged_cell_ranges or []
    position, score = find_header(rows[:HEADER_ROWS], options)
    if score < 0:
        raise no_header(f"Sheet {page.name!r} of {source.name}")
    # A cell merged down a column shows its value on every row, but stores it only on the first.
    for (top, column), (bottom, _) in merged:
        if position < top < len(rows) and column < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[column] = rows[top][column]
    cells = RawCells(source.name, rows[position], options, "row")
    body = enumerate(rows[position + 1 :], position + 2)
    return cells.table(body, f"workbook, sheet {page.name!r}", WORKBOOK_CELLS)


def pick(source: str, names: list[str], sheet: str | int) -> str:
    """The sheet or data frame that `sheet` means: a name, or failing that a number from 1."""
    for form in (str, key):
        if found := [name for name in names if form(name) == form(sheet)]:
            return found[0]
    numbers = {str(number): name for number, name in enumerate(names, 1)}
    if str(sheet) in numbers:
        return numbers[str(sheet)]
    raise InputError(
        f"{source} has no {sheet!r}. Give {option('sheet')} a number from 1 to {len(names)}, "
        f"or one of {quoted(names)}."
    )


def _only_table(source: str, pages: list[Any], options: ReadOptions) -> Any:
    """The one sheet that has the columns, or the one that has anything."""
    tables = [p for p in pages if find_header(p.to_python(nrows=HEADER_ROWS), options)[1] >= 3]
    if len(choices := tables or pages) > 1:
        raise InputError(
            f"{source} has {len(choices)} sheets that could hold the trial: "
            f"{quoted(page.name for page in choices)}. Choose one with {option('sheet', 'NAME')}."
        )
    return choices[0]


def _require_compact(source: Source) -> None:
    """The reader allocates a sheet's whole rectangle, so one far-off cell could end the process."""
    if not source.data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
        for member in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                continue
            xml = archive.read(member)
            # Only cells with a value count, and only past column Z can a sheet be too large.
            letters = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', xml))
            if not letters:
                continue
            width = max(sum((c - 64) * 26**i for i, c in enumerate(name[::-1])) for name in letters)
            height = max(map(int, re.findall(rb'<c r="[A-Z]+(\d+)"[^>]*(?<!/)>', xml)))
            if width * height > MAX_CELLS:
                raise InputError(
                    f"{source.name} is too large: a sheet spans {height:,} rows by {width:,} "
                    "columns. Clear any stray cell far from the table, or export it as CSV."
                )
