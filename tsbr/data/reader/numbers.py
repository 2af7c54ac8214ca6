"""Numbers from a column, with decimal commas and thousands separators told apart."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
from pandas.api import types

from tsbr._util.arguments import option
from tsbr._util.arrays import Bools, Floats
from tsbr.data.reader.cells import MISSING, clean
from tsbr.data.reader.dates import looks_like_date
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.table import WORKBOOK_CELLS, Column, Table
from tsbr.errors import InputError

_NUMBER = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{other} '\u2019]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_PLAIN = {
    mark: str.maketrans({mark: ".", other: None, " ": None, "'": None, "\u2019": None})
    for mark, other in (".,", ",.")
}
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
# What a spreadsheet shows for a number below 11,000 in a cell that is formatted as a date.
_EARLY_DATE = re.compile(r"(1899|19[012]\d)-")
TIME_SPAN = "a time span, in days"


class NotNumericError(InputError):
    """A value is not a number at all, so a covariate with it is a category."""


def column_numbers(
    table: Table, column: Column, rows: Bools, options: ReadOptions
) -> tuple[Floats, str]:
    """Only the rows in use are converted, so a fault elsewhere does not stop the analysis."""
    positions = np.flatnonzero(rows)

    def locate(position: int) -> str:
        return f"Column {column.name!r}, {table.locate(int(positions[position]))},"

    return to_numbers(column.values.iloc[positions], locate, table.delimiter, options.decimal)


def loose_numbers(values: pd.Series) -> Floats:
    """NaN for whatever is no number. This serves checks on a column, and never an estimate."""
    if values.dtype.kind in "iuf":
        return values.to_numpy(float, na_value=np.nan)
    if values.dtype.kind == "m":
        return (values / timedelta(days=1)).to_numpy(float, na_value=np.nan)
    index, distinct = pd.factorize(values)
    texts = pd.Series([re.sub(r"[ '\xa0]", "", str(v)) for v in distinct.tolist()], dtype=object)
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").to_numpy(float)
    return np.append(numbers, np.nan)[index]


def to_numbers(
    values: pd.Series, locate: Callable[[int], str], delimiter: str, decimal: str | None
) -> tuple[Floats, str]:
    """Floats, NaN where missing, and a note on the unit or format. `locate` names a cell."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    if values.dtype == object:
        values = values.infer_objects()
    if values.dtype.kind == "m":
        return loose_numbers(values), TIME_SPAN
    if values.dtype.kind in "iuf":
        return values.to_numpy(float, na_value=np.nan), ""

    cells = values.to_numpy(object, na_value="")
    if types.infer_dtype(cells) == "string":
        return _parse(cells, locate, delimiter, decimal)
    is_span = [isinstance(cell, time | timedelta) for cell in cells]
    if any(is_span) and not any(map(_text, cells[np.logical_not(is_span)])):
        return np.array([_span_in_days(cell) for cell in cells]), TIME_SPAN
    # A workbook's column can mix true numbers, which have no decimal mark to find, with text.
    stored = np.array([isinstance(c, Real | Decimal) and not isinstance(c, bool) for c in cells])
    texts = ["" if is_number else _text(c) for c, is_number in zip(cells, stored, strict=True)]
    if delimiter == WORKBOOK_CELLS and (cells[stored].astype(float) % 1).any():
        # Among true fractions, the point in a lone "1.234" is a decimal mark.
        delimiter = ""
    # The "0" stands for the true numbers, so that a lone "1,234" is not all the evidence.
    numbers, note = _parse(np.array([*texts, "0"], dtype=object), locate, delimiter, decimal)
    numbers = numbers[:-1]
    numbers[stored] = cells[stored].astype(float)
    return numbers, note


def _span_in_days(cell: object) -> float:
    """A workbook gives a duration below one day as a time of day."""
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell.replace(tzinfo=None)) - datetime.min
    return cell / timedelta(days=1) if isinstance(cell, timedelta) else np.nan


def _parse(
    cells: np.ndarray, locate: Callable[[int], str], delimiter: str, decimal: str | None
) -> tuple[Floats, str]:
    index, distinct = pd.factorize(cells)
    if quick := _plain_numbers(distinct, decimal):
        return quick[0][index], quick[1]
    texts = [_text(cell) for cell in distinct]

    def cite(position: int) -> str:
        return f"{locate(int(np.argmax(index == position)))} is {texts[position][:40]!r}"

    mark = decimal or _decimal_mark(texts, delimiter, cite)
    matches, plain = _NUMBER[mark].fullmatch, _PLAIN[mark]
    numbers = np.full(len(texts), np.nan)
    for position, text in enumerate(texts):
        if matches(text):
            numbers[position] = float(text.translate(plain))
        elif any(pattern.fullmatch(text) for pattern in _NUMBER.values()):
            raise InputError(
                f"{cite(position)}, but the column's decimal mark is {mark!r}. "
                "Use one decimal mark throughout."
            )
        elif text:
            raise NotNumericError(f"{cite(position)}, which is not a number. {_remedy(text)}")
    if mark == ",":
        return numbers[index], "decimal comma"
    return numbers[index], "commas separate thousands" if any("," in t for t in texts) else ""


def _remedy(text: str) -> str:
    if _EARLY_DATE.match(text):
        return (
            "The column seems to hold numbers in cells that are formatted as dates. "
            "Format them as numbers, and save the file again."
        )
    if looks_like_date(text):
        return (
            "It looks like a date. For the days since randomisation, name the column with that "
            f"date in {option('origin', 'COL')}. If it is a number that is only shown as a date, "
            "remove its format."
        )
    return f"Correct it, or add {option('missing', text[:40])} if it means missing."


def _plain_numbers(cells: np.ndarray, decimal: str | None) -> tuple[Floats, str] | None:
    """The usual column, quickly: only plain numbers, whose one mark is plainly a decimal mark."""
    texts = [cell if cell not in ("", ".", "NA") else "nan" for cell in cells]
    joined = "|".join(texts) + "|"
    mark = "," if "," in joined else "."
    evident = mark not in joined or re.search(rf"[{mark}](\d{{1,2}}|\d{{4,}})\|", joined)
    if not evident or decimal not in (None, mark) or re.search(rf"[^-0-9{mark}|nae]|-n", joined):
        return None
    try:
        numbers = np.array([float(text.replace(",", ".")) for text in texts])
    except ValueError:
        return None
    return numbers, "decimal comma" if mark == "," else ""


def _text(cell: object) -> str:
    text = clean(cell.decode("latin-1") if isinstance(cell, bytes) else str(cell))
    return "" if text.lower() in MISSING else text


def _decimal_mark(texts: list[str], delimiter: str, cite: Callable[[int], str]) -> str:
    """The decimal mark, where the column leaves no doubt about what 1,234 or 1.234 means."""
    doubtful = {t[-4]: i for i, t in reversed(list(enumerate(texts))) if _EITHER.fullmatch(t)}
    others = [text for text in texts if text and not _EITHER.fullmatch(text)]
    fitting = ([mark for mark in ".," if _NUMBER[mark].fullmatch(text)] for text in others)
    mark = next((marks[0] for marks in fitting if len(marks) == 1), None)
    if not doubtful:
        return mark or "."
    if mark is None and len(doubtful) == 1:
        (seen,) = doubtful
        if delimiter == "," or (delimiter == "" and seen == "."):
            mark = "."
        elif not others:
            # Every value has the same form, so the choice changes only the unit.
            mark = seen
    grouped = [position for seen, position in doubtful.items() if seen != mark]
    # A column that separates thousands has no bare 1234, and seldom three decimals.
    uneven = len(doubtful) > 1 or any(re.search(r"\d{4}|[.,]\d{3}$", text) for text in others)
    if mark is None or (grouped and uneven):
        raise InputError(
            f"{cite(grouped[0])}, where the mark could be a decimal mark or separate thousands. "
            f"Say which is the decimal mark, with {option('decimal', '.')} or "
            f"{option('decimal', ',')}"
        )
    return mark
