"""Follow-up: from one column, from two that share it out, or between two dates."""

from typing import NamedTuple

import numpy as np

from tsbr._util.arguments import option
from tsbr._util.arrays import Bools, Floats
from tsbr.data.reader.cells import blanks, counted, tidy
from tsbr.data.reader.columns import Roles
from tsbr.data.reader.dates import looks_like_date, to_days
from tsbr.data.reader.numbers import TIME_SPAN, column_numbers, loose_numbers
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.table import Column, Table
from tsbr.errors import InputError, Notice

# Dates stored as plain numbers count from 1900, 1960 or 1970, so none in a trial is this small.
_SMALLEST_DATE_NUMBER = 3000


class Times(NamedTuple):
    """`values` is NaN outside the rows asked for; `missing` marks each column's gaps in them."""

    values: Floats
    note: str
    unit: str
    missing: dict[str, Bools]


def read_times(
    table: Table, roles: Roles, rows: Bools, event: Bools, options: ReadOptions
) -> Times:
    """Each column is read only on the rows that need it, so others may hold anything."""
    ends = [(roles.time, rows)]
    notes = []
    if roles.event_time is not None:
        ends = [(roles.time, rows & ~event), (roles.event_time, rows & event)]
        notes.append(f"{roles.event_time.name} for events")
    wanted = ends if roles.origin is None else [*ends, (roles.origin, rows)]
    if roles.origin is not None and any(_holds_dates(*pair) for pair in wanted):
        values, unit = to_days(table, wanted, options.date_order), "days"
    else:
        values, unit, formats = _numbers(table, wanted, options)
        notes += formats
    time = values[0] if roles.event_time is None else np.where(event, values[1], values[0])
    if roles.origin is not None:
        if not unit:
            _require_date_numbers(roles.origin, values[-1])
        # Rounded, so that equal spans stay tied whatever the time of day they began at.
        with np.errstate(over="ignore"):
            time = np.round(time - values[-1], 9)
        notes.append(f"{unit or 'the difference'} from {roles.origin.name}")
    for column, at in ends:
        _require_follow_up(table, column, np.where(at, time, 0), roles.origin)
    missing = {c.name: at & np.isnan(v) for (c, at), v in zip(wanted, values, strict=True)}
    return Times(time, "; ".join(notes), unit, missing)


def censored_with_event_time(roles: Roles, censored: Bools, time: Floats) -> list[Notice]:
    """The event column and the event's time contradict each other."""
    if roles.event_time is None:
        return []
    if roles.origin is None:
        stated = loose_numbers(roles.event_time.values)
        rows = censored & (stated > 0) & (stated != time)
    else:
        cells = roles.event_time.values[censored & ~blanks(roles.event_time)]
        own = roles.time.values[cells.index]
        rows = np.array([looks_like_date(a) and a != b for a, b in zip(cells, own, strict=True)])
    if not rows.any():
        return []
    message = (
        f"Column {roles.event_time.name!r} gives the time of an event on "
        f"{counted(rows.sum(), 'row')} that {roles.event.name!r} has as censored. They were "
        f"censored at {roles.time.name!r}. Check {option('event')} and {option('event_time')}."
    )
    return [Notice("censored-with-event-time", message)]


def _holds_dates(column: Column, rows: Bools) -> bool:
    return any(map(looks_like_date, column.values[rows & ~blanks(column)].head(100)))


def _numbers(
    table: Table, wanted: list[tuple[Column, Bools]], options: ReadOptions
) -> tuple[list[Floats], str, list[str]]:
    """Each column's numbers, their unit if it is stored with them, and notes on their format."""
    values, notes, units = [], [], {}
    for column, rows in wanted:
        numbers = np.full(table.rows, np.nan)
        numbers[rows], note = column_numbers(table, column, rows, options)
        values.append(numbers)
        notes.append(note)
        if unit := "days" if note == TIME_SPAN else column.unit:
            units[column.name] = unit
    if len(set(units.values())) > 1:
        stated = " and ".join(f"{name!r} is in {unit}" for name, unit in units.items())
        raise InputError(f"Column {stated}. Convert them to one unit.")
    return values, next(iter(units.values()), ""), list(filter(None, dict.fromkeys(notes)))


def _require_date_numbers(origin: Column, values: Floats) -> None:
    if (bad := (values < _SMALLEST_DATE_NUMBER) | np.isinf(values)).any():
        raise InputError(
            f"{option('origin')} needs dates, and column {origin.name!r} holds numbers such as "
            f"{values[bad].min():g}. If they are times of entry or the starts of intervals, tsbr "
            "does not model those. Give one row a subject, timed from randomisation."
        )


def _require_follow_up(table: Table, column: Column, time: Floats, origin: Column | None) -> None:
    if not (bad := (time < 0) | np.isinf(time)).any():
        return
    first = int(bad.argmax())
    cell = f"Column {column.name!r}, {table.locate(first)},"
    rows = counted(bad.sum(), "such row")
    if origin is not None:
        raise InputError(
            f"{cell} is before its date in {origin.name!r} ({rows}). Correct it, or check "
            f"{option('origin')} and {option('date_order')}."
        )
    raise InputError(
        f"{cell} is {time[first]:g}, but a time cannot be negative or infinite ({rows}). "
        f"Correct it, or add {option('missing', tidy(time[first]))} if it is a code for missing."
    )
