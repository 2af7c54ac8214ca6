"""Numbers and tables for people to read."""

from __future__ import annotations

import html
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# What a spreadsheet would run, also behind apostrophes, so that one can be added and removed again.
# Dashes alone are no formula, and GDC's code for a missing value, '--, must stay as it is.
_FORMULA = re.compile(r"'*(?!-+\Z)(\s*[-=+@]|[\t\r])")


def number(value: float | None) -> str:
    """Three significant digits; a dash for a missing value."""
    if value is None or math.isnan(value):
        return "-"
    return f"{value:#.3g}".rstrip(".") if value else "0"


def span(low: float | None, high: float | None) -> str:
    """An interval. None is an open end."""
    if low is None:
        return "open at both ends" if high is None else f"up to {number(high)}, open below"
    if high is None:
        return f"from {number(low)}, open above"
    return f"{number(low)} to {number(high)}"


def describe_arms(arms: Sequence[Mapping[str, Any]]) -> list[str]:
    return [
        f"{role}: {arm['label']} ({arm['n']:,} subjects, {arm['events']:,} events)"
        for role, arm in zip(("Control", "Treated"), arms, strict=True)
    ]


def table(header: Sequence[str], rows: Iterable[Sequence[str]], align: str = "") -> str:
    """Columns of plain text. `align` has "<" or ">" for each; by default all are to the left."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    sides = align.ljust(len(widths), "<")
    return "\n".join(
        "  ".join(map("{:{}{}}".format, line, sides, widths)).rstrip() for line in lines
    )


def html_block(above: Iterable[str], frame: pd.DataFrame, below: Iterable[str]) -> str:
    """A table between lines of text, for a notebook. All of it is escaped."""
    top, bottom = ("<br>".join(map(html.escape, lines)) for lines in (above, below))
    return f"<p>{top}</p>{frame.to_html(float_format=number, na_rep='-')}<p>{bottom}</p>"


def csv_text(frame: pd.DataFrame) -> str:
    """CSV in which text that a spreadsheet would run as a formula has an apostrophe before it."""

    def inert(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell

    words = frame.select_dtypes(exclude="number")
    safe = frame.copy()
    safe[words.columns] = words.map(inert)
    return str(safe.rename(columns=inert).to_csv(index=False, lineterminator="\n"))


def csv_cell(text: str) -> str:
    """A cell as it was before `csv_text` wrote it."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def p_value(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def listing(items: Sequence[object], most: int | None = None, last: str = " and ") -> str:
    """Items as in a sentence. Any beyond the `most` are only counted.

    Examples
    --------
    >>> listing(["age", "sex", "site"]), listing(["age"]), listing("abcd", most=2)
    ('age, sex and site', 'age', 'a, b and 2 more')
    """
    words = [str(item) for item in items[:most]]
    if len(words) < len(items):
        return f"{', '.join(words)} and {len(items) - len(words):,} more"
    return last.join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def quoted(names: Iterable[str], most: int = 40) -> str:
    """Names from the user's data, for a message."""
    return listing([repr(name[:60]) for name in names if name], most, ", ") or "unnamed"
