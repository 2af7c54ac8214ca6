"""Numbers from a column, with decimal commas and thousands separators told apart."""

import re
from collections.abc import Callable
from datetime import timedelta
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
from pandas.api import types

from tsbr.arrays import Floats
from tsbr.data.cells import MISSING, tidy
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


class NotNumericError(InputError):
    """A value is not a number at all, so a covariate with it is a category."""


def to_numbers(
    values: pd.Series, locate: Callable[[int], str], delimiter: str, decimal: str | None
) -> tuple[Floats, str]:
    """Floats, NaN where missing, and a note on the unit or format. `locate` names a cell."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        values = values.astype(object)
    if values.dtype == object:
        values = values.infer_objects()
    if values.dtype.kind == "m":
        return (values / timedelta(days=1)).to_numpy(float, na_value=np.nan), "a time span, in days"
    if values.dtype.kind in "iuf":
        return values.to_numpy(float, na_value=np.nan), ""

    cells = values.to_numpy(object, na_value="")
    if types.infer_dtype(cells) == "string":
        return _parse(cells, locate, delimiter, decimal)
    # A workbook's column can mix true numbers, which have no decimal mark to find, with text.
    stored = np.array([isinstance(c, Real | Decimal) and not isinstance(c, bool) for c in cells])
    texts = ["" if is_number else tidy(c) for c, is_number in zip(cells, stored, strict=True)]
    numbers, note = _parse(np.array(texts, dtype=object), locate, delimiter, decimal)
    numbers[stored] = cells[stored].astype(float)
    return numbers, note


def _parse(
    cells: np.ndarray, locate: Callable[[int], str], delimiter: str, decimal: str | None
) -> tuple[Floats, str]:
    index, distinct = pd.factorize(cells)
    texts = [_clean(str(cell)) for cell in distinct]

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
            remedy = "Correct it, or leave it blank if it is missing."
            if re.match(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2,4}", text):
                remedy = "It looks like a date; give the time from randomisation, in any unit."
            raise NotNumericError(f"{cite(position)}, which is not a number. {remedy}")
    if mark == ",":
        return numbers[index], "decimal comma"
    return numbers[index], "commas separate thousands" if any("," in t for t in texts) else ""


def _clean(text: str) -> str:
    text = text.strip()
    if not text.isascii():
        text = " ".join(text.replace("\u2212", "-").strip("\ufeff\u200b\u200e\u200f").split())
    return "" if text.lower() in MISSING else text


def _decimal_mark(texts: list[str], delimiter: str, cite: Callable[[int], str]) -> str:
    """The first value that can be read in only one way decides for the column."""
    doubtful, whole = [], []
    for position, text in enumerate(texts):
        if _EITHER.fullmatch(text):
            doubtful.append(position)
        elif len(marks := [mark for mark in ".," if _NUMBER[mark].fullmatch(text)]) == 1:
            return marks[0]
        elif marks:
            whole.append(text)
    seen = {texts[position][-4] for position in doubtful}
    if not seen or (delimiter in (",", "") and seen == {"."}):
        return "."
    # A column that groups thousands has no bare 1234, and one of decimals has few whole numbers.
    if len(seen) == 1 and (not whole or any(t.isdecimal() and int(t) > 999 for t in whole)):
        return "." if delimiter == "," and not whole else seen.pop()
    if delimiter == "," and seen == {","}:
        return "."
    raise InputError(
        f"{cite(doubtful[0])}, where the mark could be a decimal mark or separate thousands. "
        "Say which is the decimal mark, with --decimal . or --decimal ,"
    )
