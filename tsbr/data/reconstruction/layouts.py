"""Each arm's times and values, from the layouts that digitisers and journals use."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from tsbr._util.arrays import Floats
from tsbr._util.text import quoted
from tsbr.data.files.source import is_file
from tsbr.data.reader.cells import key
from tsbr.data.reconstruction.sheet import Row, Sheet, is_by_arm, number_text, read_sheet
from tsbr.errors import InputError

_ARM = re.compile(r"arms?|groups?|treat(ment|ed)?|trt\w*|strat(a|um)|curve|data ?set|series")
_TIME = re.compile(r"(x|t|t ?risk|(.* )?(time\w*|days?|weeks?|months?|years?))( .*)?")
_SURVIVAL = re.compile(r"y|s|s t|(.* )?(surv\w*|prob\w*|percent\w*|proportion|incidence)( .*)?")
_AT_RISK = re.compile(r"n|(.* )?(n|at)? ?risk( .*)?")
# Columns that accompany a curve or a table, and so are not arms.
_ANNOTATION = re.compile(r"se|std err\w*|(lower|upper)( .*)?|(n )?(events?|censor\w*)")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")


@dataclass(frozen=True, eq=False)
class Series:
    """One arm's digitised points or numbers at risk, each with its place in the source."""

    source: str
    time: Floats
    value: Floats
    places: tuple[str, ...]


# A time's cell, a value's cell, and their place.
Entry = tuple[str, str, str]


def read_series(
    source: Any, *, counts: bool, known_arms: Sequence[str] = ()
) -> tuple[dict[str, Series], list[Sheet]]:
    """Each arm's series from one table, a list of files, or a mapping from arm to table.

    `counts` is True for numbers at risk; `known_arms` then shows which way round the table is.
    """
    what = "the numbers at risk" if counts else "the curves"
    parts: list[tuple[str | None, Sheet]]
    if is_by_arm(source):
        parts = [(str(arm), read_sheet(one, f"{what} of {arm!r}")) for arm, one in source.items()]
    elif isinstance(source, list | tuple) and all(map(is_file, source)):
        parts = [(None, read_sheet(one, what)) for one in source]
    else:
        parts = [(None, read_sheet(source, what))]

    found: dict[str, Series] = {}
    for given, sheet in parts:
        is_printed = counts and _is_printed_table(sheet, known_arms)
        arms = _printed_table(sheet) if is_printed else _arms(sheet, counts)
        if given is not None and len(arms) > 1:
            raise InputError(
                f"{sheet.name} was given for arm {given!r}, but holds {len(arms)} arms. "
                "Give it without a name."
            )
        for label, entries in arms.items():
            label = given or label or Path(sheet.name).stem
            if key(label) in map(key, found):
                raise InputError(f"Arm {label!r} occurs twice in {what}. Name each arm once.")
            found[label] = _series(sheet.name, label, entries, counts)
    return found, [sheet for _, sheet in parts]


def _numbers_in(row: Row) -> int:
    return sum(bool(number_text(cell)) for cell in row.cells)


def _is_printed_table(sheet: Sheet, known_arms: Sequence[str]) -> bool:
    """A row of times over a row for each arm, as under a figure."""
    rows = [row for row in sheet.rows if _numbers_in(row)]
    labels = [row.cells[0] for row in rows]
    if len(rows) < 2 or len(set(labels)) < len(labels) or number_text(labels[0]):
        return False
    known = set(map(key, known_arms))
    # With arms coded 0 and 1, the header "time,0,1" looks like a row of times.
    is_header = known <= set(map(key, rows[0].cells[1:])) and not known <= set(map(key, labels))
    return _numbers_in(rows[0]) >= 2 and key(labels[0]) not in known and not is_header


def _printed_table(sheet: Sheet) -> dict[str, list[Entry]]:
    times, *arms = (row for row in sheet.rows if _numbers_in(row))
    return {
        row.cells[0]: [
            (time, count, f"column {column} of {row.place}")
            for column, (time, count) in enumerate(zip(times.cells, row.cells, strict=True), 1)
            if count and column > 1
        ]
        for row in arms
    }


def _arms(sheet: Sheet, counts: bool) -> dict[str, list[Entry]]:
    """Entries by arm. The label is empty where the sheet holds one arm and does not name it."""
    first = _first_data_row(sheet)
    above, body = sheet.rows[:first], sheet.rows[first:]
    width = len(body[0].cells)
    titles = above[-1].cells if above else ("",) * width
    words = [" ".join(re.findall(r"[^\W_]+", key(title))) for title in titles]
    used = [i for i in range(width) if any(row.cells[i] for row in body)]
    if len(used) > 2 and not _TIME.fullmatch(words[used[0]]) and _counts_rows(body, used[0]):
        used = used[1:]
    wanted, other = (_AT_RISK, _SURVIVAL) if counts else (_SURVIVAL, _AT_RISK)
    values = [i for i in used if _is_value(words[i], wanted)]
    if len(values) == 1:
        spare = [i for i in used if _is_value(words[i], other) or _ANNOTATION.fullmatch(words[i])]
        used = [i for i in used if i in values or i not in spare]
    times = [i for i in used if _TIME.fullmatch(words[i]) and i not in values]

    arm = _arm_column(body, used, words)
    if arm is not None or len(used) == 2:
        time, value = _time_and_value(sheet, [i for i in used if i != arm], times, values)
        return {"": _entries(body, time, value)} if arm is None else _long(body, arm, time, value)
    # An arm's label, such as "12 months", may look like the title of a time.
    shares_times = len(times) == 1 or (len(used) % 2 == 1 and times[:1] == used[:1])
    if shares_times:
        pairs = [(titles[i], times[0], i) for i in used if i != times[0]]
    elif len(used) % 2 == 0 and times == used[::2]:
        # WebPlotDigitizer writes each curve's name over its X and Y.
        names = above[-2].cells if len(above) > 1 else ("",) * width
        pairs = [(names[x] or titles[y], x, y) for x, y in zip(times, used[1::2], strict=True)]
    else:
        pairs = []
    labels = {key(label) for label, _, _ in pairs} - {""}
    if not pairs or len(labels) < len(pairs):
        raise _unclear(sheet, len(used))
    return {label: _entries(body, x, y, gaps=shares_times) for label, x, y in pairs}


def _first_data_row(sheet: Sheet) -> int:
    numeric = [i for i, row in enumerate(sheet.rows) if _numbers_in(row) >= 2]
    if not numeric:
        raise InputError(
            f"No row of {sheet.name} has both a time and a value. Give columns such as "
            "arm,time,survival for the curves, and arm,time,at_risk for the numbers at risk."
        )
    # "time,0,1" over a column of numbers is the header of arms that are coded 0 and 1.
    title, *below = (sheet.rows[i].cells[0] for i in numeric)
    is_header = _TIME.fullmatch(key(title)) and below and all(map(number_text, below))
    return numeric[1] if is_header else numeric[0]


def _is_value(words: str, titles: re.Pattern[str]) -> bool:
    return bool(titles.fullmatch(words)) and not re.search(r"\b(time|t ?risk)", words)


def _counts_rows(body: Sequence[Row], column: int) -> bool:
    """Whether a column only numbers the rows, as R and pandas write them."""
    cells = [row.cells[column] for row in body]
    return cells in ([str(i + start) for i in range(len(body))] for start in (0, 1))


def _arm_column(body: Sequence[Row], used: list[int], words: list[str]) -> int | None:
    if len(used) < 3:
        return None
    if named := [i for i in used if _ARM.fullmatch(words[i])]:
        return named[0]
    cells = {i: [row.cells[i] for row in body] for i in used}
    text = [i for i in used if not any(map(number_text, cells[i]))]
    coded = [i for i in used if not words[i] and len(set(cells[i])) == 2 < len(body)]
    choices = text or (coded if len(used) == 3 else [])
    return choices[0] if len(choices) == 1 else None


def _time_and_value(
    sheet: Sheet, columns: list[int], times: list[int], values: list[int]
) -> tuple[int, int]:
    if len(times) == len(values) == 1:
        return times[0], values[0]
    if len(columns) != 2:
        raise _unclear(sheet, len(columns) + 1)
    first, second = columns
    return (second, first) if times == [second] or values == [first] else (first, second)


def _unclear(sheet: Sheet, columns: int) -> InputError:
    return InputError(
        f"Cannot tell what the {columns} columns of {sheet.name} hold; it starts with "
        f"{quoted(sheet.rows[0].cells)}. Keep three, under the header "
        "arm,time,survival or arm,time,at_risk. With decimal commas, separate them by semicolons."
    )


def _long(body: Sequence[Row], arm: int, time: int, value: int) -> dict[str, list[Entry]]:
    spellings: dict[str, str] = {}
    rows: dict[str, list[Row]] = {}
    for row in body:
        if not (label := row.cells[arm]):
            raise InputError(f"There is no arm in {row.place}. Name the arm on every row.")
        rows.setdefault(spellings.setdefault(key(label), label), []).append(row)
    return {label: _entries(own, time, value) for label, own in rows.items()}


def _entries(body: Sequence[Row], time: int, value: int, *, gaps: bool = False) -> list[Entry]:
    """With `gaps` the times are shared, so an arm need not have a value at each."""
    entries = [(row.cells[time], row.cells[value], row.place) for row in body]
    return [entry for entry in entries if entry[1] or (entry[0] and not gaps)]


def _series(source: str, label: str, entries: list[Entry], counts: bool) -> Series:
    if not entries:
        raise InputError(f"{source} has no values for arm {label!r}. Add them, or remove the arm.")
    time = [_number(cell, place, count=False) for cell, _, place in entries]
    value = [_number(cell, place, count=counts) for _, cell, place in entries]
    return Series(source, np.array(time), np.array(value), tuple(entry[2] for entry in entries))


def _number(cell: str, place: str, *, count: bool) -> float:
    text = number_text(cell)
    # A count is whole, so its 1,234 or 1.234 can only be thousands.
    grouped = count and _THOUSANDS.fullmatch(text) and not re.fullmatch(r"\d{2,3}\.000", text)
    try:
        number = float(re.sub("[.,]", "", text) if grouped else text.replace(",", "."))
    except ValueError:
        number = np.nan
    if not np.isfinite(number):
        fault = f"{cell[:40]!r} is not a number" if cell else "A value is missing"
        raise InputError(f"{fault}, in {place}. Correct it, or delete that row.")
    return number
