"""Which columns of a section hold the arms, the times and the values."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from tsbr._util.text import quoted
from tsbr.data.reader.cells import key, words
from tsbr.data.reconstruction import titles
from tsbr.data.reconstruction.printed import Entry
from tsbr.data.reconstruction.sections import Section
from tsbr.data.reconstruction.sheet import Row, number_text
from tsbr.errors import InputError


class Layout(NamedTuple):
    """Entries by arm. The label is empty for one arm without a name, whose column has `title`."""

    arms: dict[str, list[Entry]]
    title: str = ""
    unused: tuple[str, ...] = ()


def layout_of(section: Section, *, counts: bool) -> Layout:
    if counts and section.printed:
        return Layout(section.printed)
    header, body = section.header, section.body
    used = [i for i in range(len(header)) if any(words(row.cells[i]) for row in body)]
    if len(used) > 2:
        used = [i for i in used if not _numbers_the_rows(section, i, used)]
    wanted, other = titles.SURVIVAL, titles.AT_RISK
    if counts:
        wanted, other = other, wanted
    values = [i for i in used if titles.is_value(wanted, header[i])]
    censored = [i for i in used if counts and titles.matches(titles.CENSORED, header[i])]
    if values:
        spare = [i for i in used if titles.is_value(other, header[i])]
        spare += [i for i in used if titles.matches(titles.ANNOTATION, header[i])]
        used = [i for i in used if i in values or i not in spare]
    times = [i for i in used if titles.matches(titles.TIME, header[i]) and i not in values]

    arm = _arm_column(section, used)
    rest = [i for i in used if i != arm]
    numeric = [i for i in rest if any(number_text(row.cells[i]) for row in body)]
    remarks = [i for i in rest if i not in numeric]
    if arm is None and len(numeric) != 2 and not _is_one_curve(header, times, values):
        return Layout(_side_by_side(section, numeric, times), "", _titles(header, remarks))
    time, value = _time_and_value(section, numeric, [i for i in times if i != arm], values, counts)
    if titles.matches(titles.HAZARD, header[value]):
        raise InputError(
            f"Column {header[value]!r} of {section.sheet.name} holds a hazard. Give survival, "
            "which is exp(-H) for a cumulative hazard H."
        )
    if len(censored) == 1 and censored[0] not in (time, value):
        body = tuple(_with_bracket(row, value, censored[0]) for row in body)
    unused = _titles(header, [i for i in rest if i not in (*times, time, value)])
    arms = {"": _entries(body, time, value)} if arm is None else _long(body, arm, time, value)
    return Layout(arms, header[value], unused)


def _titles(header: Sequence[str], columns: list[int]) -> tuple[str, ...]:
    return tuple(header[i] or f"column {i + 1}" for i in columns)


def _numbers_the_rows(section: Section, column: int, used: list[int]) -> bool:
    """Whether a column only numbers the points, perhaps with gaps where some were deleted."""
    header, cells = section.header, [row.cells[column] for row in section.body]
    if titles.matches(titles.TIME, header[column]) or not all(map(str.isdecimal, cells)):
        return False
    numbers = [float(cell) for cell in cells]
    if any(later <= earlier for earlier, later in pairwise(numbers)):
        return False
    if titles.matches(titles.ROW_NUMBER, header[column]):
        return True
    is_before_time = any(titles.matches(titles.TIME, header[i]) for i in used[1:])
    is_unbroken = numbers[0] <= 1 and numbers[-1] - numbers[0] == len(numbers) - 1
    # After a column of times, the curves of two arms would both fall or both rise.
    is_point = len(used) == 3 and _rises(section, used[1]) and not _rises(section, used[2])
    return column == used[0] and (is_before_time or is_unbroken or is_point)


def _rises(section: Section, column: int) -> bool:
    texts = (number_text(row.cells[column]).replace(",", ".") for row in section.body)
    numbers = [float(text) for text in texts if text.replace(".", "", 1).isdecimal()]
    return len(numbers) > 1 and numbers[-1] > numbers[0]


def _arm_column(section: Section, used: list[int]) -> int | None:
    if len(used) < 3:
        return None
    header, body = section.header, section.body
    cells = {i: [row.cells[i] for row in body] for i in used}
    text = [i for i in used if not any(map(number_text, cells[i]))]
    # In "time,control,treated", the last is an arm's own column and not a column of arms.
    named = [i for i in used if titles.matches(titles.ARM, header[i])]
    if named := [i for i in named if i in text or _are_codes(cells[i])]:
        return named[0]
    text = [i for i in text if not titles.matches(titles.REMARK, header[i])]
    text = [i for i in text if 2 * sum(map(bool, cells[i])) > len(body)]
    coded = [i for i in used if not header[i] and len(set(cells[i])) == 2 < len(body)]
    choices = text or (coded if len(used) == 3 else [])
    return choices[0] if len(choices) == 1 else None


def _are_codes(cells: list[str]) -> bool:
    """Codes of arms come again, or are small where each arm has a single row."""
    is_small = all(len(cell) == 1 or not number_text(cell) for cell in cells)
    return is_small or 2 * len(set(cells)) <= len(cells)


def _is_one_curve(header: Sequence[str], times: list[int], values: list[int]) -> bool:
    """Whether the titles single out a time and a value, so that any other column is spare."""
    if len(values) != 1 or not times or not titles.is_generic(header[values[0]]):
        return False
    # Beside "time", a single letter may well be an arm.
    return len(header[values[0]]) > 1 or any(len(header[i]) <= 2 for i in times)


def _time_and_value(
    section: Section, columns: list[int], times: list[int], values: list[int], counts: bool
) -> tuple[int, int]:
    # Stata's ipdfc has the curve in ts and s, and the table in trisk and nrisk.
    times = [i for i in times if ("risk" in key(section.header[i])) == counts] or times
    if times and len(values) == 1:
        return max((i for i in times if i < values[0]), default=times[0]), values[0]
    if len(columns) != 2:
        raise _unclear(section, len(columns) + 1)
    first, second = columns
    return (second, first) if times == [second] or values == [first] else (first, second)


def _side_by_side(section: Section, used: list[int], times: list[int]) -> dict[str, list[Entry]]:
    """Arms with a pair of columns each, or with a column each beside one of times."""
    header, body = section.header, section.body
    axes = {titles.split_axis(header[i], is_time=True)[0] for i in used[::2]}
    are_timed = (len(axes) == 1 and all(axes)) or len({key(header[i]) for i in used[::2]}) == 1
    if len(used) > 2 and len(used) % 2 == 0 and are_timed and any(header):
        pairs = list(zip(used[::2], used[1::2], strict=True))
        labels = [_name_of_pair(section, x, y) for x, y in pairs]
        if len(set(map(key, labels)) - {""}) < len(pairs):
            raise InputError(
                f"{section.sheet.name} has {len(pairs)} pairs of x,y columns, which need the names "
                "of their arms. Give them titles such as placebo x,placebo y,drug x,drug y."
            )
        return {name: _entries(body, *pair) for name, pair in zip(labels, pairs, strict=True)}
    # An arm's label, such as "12 months", may look like the title of a time.
    times = [i for i in times if i in used]
    if len(times) == 1 or (times and times[0] == used[0]):
        arms = [i for i in used if i != times[0]]
        if arms and len({key(header[i]) for i in arms} - {""}) == len(arms):
            return {header[i]: _entries(body, times[0], i, gaps=True) for i in arms}
    raise _unclear(section, len(used))


def _name_of_pair(section: Section, x: int, y: int) -> str:
    """The name above the pair, as WebPlotDigitizer writes it, or else in its titles."""
    of_x = titles.split_axis(section.header[x], is_time=True)[1]
    of_y = titles.split_axis(section.header[y], is_time=False)[1]
    above = section.captions[-1] if section.captions else None
    if above and len(above.filled) > 1 and (name := above.cells[x] or above.cells[y]):
        return name
    if key(of_x) == key(of_y):
        return of_y
    return "" if titles.is_generic(section.header[y]) else section.header[y]


def _unclear(section: Section, columns: int) -> InputError:
    first = section.header if any(section.header) else section.body[0].cells
    return InputError(
        f"Cannot tell what the {columns} columns of {section.sheet.name} hold; it starts with "
        f"{quoted(first)}. Add a header that names them: time and survival (or at_risk), with arm "
        "if there are several; or time, and each arm's name over its values."
    )


def _with_bracket(row: Row, value: int, censored: int) -> Row:
    """A column of censored counts says what a printed table says in brackets."""
    cells = list(row.cells)
    if cells[value].isdecimal() and cells[censored].isdecimal():
        cells[value] += f" ({cells[censored]})"
    return Row(row.place, tuple(cells))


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
