"""Which column is the time, the event and the arm."""

import difflib
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pandas.api.types import is_list_like

from tsbr._util.arguments import option
from tsbr._util.text import quoted
from tsbr.data.reader.cells import blanks, key
from tsbr.data.reader.layouts.names import START, is_start_of, matches, telling
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.table import Column, Table
from tsbr.errors import InputError

# Each role's usual names, in tiers. Two matches in the first tier that has any are ambiguous.
_USUAL = {
    "time": [["time"], ["aval"]],
    "event": [["event"], ["status", "cnsr", "censor", "censored"]],
    "arm": [["arm"], ["trtp"], ["trt01p"], ["treatment", "trt", "rx", "group"]],
}
_ADTTE = {"time": [["aval"]], "event": [["cnsr"]], "arm": [["trtp"], ["trt01p"], *_USUAL["arm"]]}
_ROLE_NAMES = {name for tiers in _USUAL.values() for tier in tiers for name in tier}
ARM_NAMES = [name for tier in _USUAL["arm"] for name in tier]
# A table with a column for each arm, as Prism has, is no wider than this.
_MOST_ARM_COLUMNS = 10


class Roles(NamedTuple):
    """The columns in use."""

    time: Column
    event: Column
    arm: Column
    event_time: Column | None = None
    origin: Column | None = None
    count: Column | None = None  # type: ignore[assignment]  # a tuple has a method of this name


def name_key(name: object) -> str:
    """A column's name without case, spaces, dots or underscores."""
    return re.sub(r"[\s._#-]", "", key(name))


def sought(options: ReadOptions) -> set[str]:
    """The keys of the names by which a header can be recognised."""
    return (_ROLE_NAMES | {name_key(name) for name in options.named()}) - {""}


def essential(names: Sequence[str], options: ReadOptions) -> list[int]:
    """The positions of the columns that the user named, or that have a role's usual name."""
    keys = sought(options)
    return [position for position, name in enumerate(names) if name_key(name) in keys]


def needed(names: Sequence[str], options: ReadOptions) -> list[int]:
    """The positions of the columns that a reader must keep: also those that tell the layout."""
    found = essential(names, options)
    if len(found) < len(_USUAL) and len(names) <= _MOST_ARM_COLUMNS:
        return list(range(len(names)))
    every_id = options.join is not None or bool(options.ignore)
    return sorted({*found, *telling(names, options.time or "time", every_id=every_id)})


def is_among(column: Column, names: Iterable[str]) -> bool:
    return name_key(column.name) in map(name_key, names)


def is_nested(column: Column) -> bool:
    return column.values.dtype.kind == "O" and any(map(is_list_like, column.values.head(100)))


def matching(table: Table, pattern: str, options: ReadOptions) -> list[Column]:
    """The plain columns whose names fit a layout's pattern, but for those to be ignored."""
    found = [column for column in table.columns.values() if matches(pattern, column.name)]
    return [c for c in found if not is_among(c, options.ignore) and not is_nested(c)]


def optional(table: Table, *keys: str) -> Column | None:
    """The first of these columns that the table has."""
    found = {name_key(column.name): column for column in table.columns.values()}
    return next((found[name] for name in keys if name in found), None)


def named(table: Table, name: str, asked_by: str) -> Column:
    """The column that an option names: exactly if possible, otherwise whatever its case."""
    for form in (str.strip, key, name_key):
        found = [c for c in table.columns.values() if form(c.name) == form(name)]
        if len(found) > 1:
            raise InputError(
                f"{len(found)} columns of {table.source} match {name!r}: "
                f"{quoted([c.name for c in found])}. Rename all but one."
            )
        if found:
            return _usable(found[0])
    raise _no_column(table, name, asked_by)


def _usable(column: Column) -> Column:
    if column.refusal:
        raise InputError(f"Column {column.name!r} {column.refusal}")
    return column


def _no_column(table: Table, name: str, asked_by: str) -> InputError:
    spelled = {key(other): other for other in table.names}
    near = [spelled[match] for match in difflib.get_close_matches(key(name), spelled, cutoff=0.5)]
    hint = f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
    if not near and asked_by in ("arm", "covariates", "where"):
        hint = f" If it is in another file, such as ADSL, add {option('join', 'FILE')}."
    return InputError(
        f"For {option(asked_by)}, {table.source} has no column {name!r}.{hint} "
        f"Its columns are {quoted(table.names)}."
    )


def split_surv(table: Table, options: ReadOptions) -> tuple[Table, ReadOptions]:
    """Where an R `Surv` column gives the time or the event, make its status a column."""
    survs = [column for column in table.columns.values() if column.status is not None]
    usual_time = optional(table, "time", "aval")
    if options.time is not None:
        chosen = [column for column in survs if is_among(column, [options.time])]
    else:
        chosen = [column for column in survs if usual_time in (None, column)]
    if options.event is not None:
        chosen = [column for column in survs if is_among(column, [options.event])]
    if len(chosen) != 1 or (status := _usable(chosen[0]).status) is None:
        return table, options
    time = options.time or chosen[0].name
    return table.with_columns([status]), replace(options, time=time, event=status.name)


def require_roles(table: Table, options: ReadOptions) -> Roles:
    adtte = optional(table, "aval") and optional(table, "cnsr")
    usual = _ADTTE if adtte else _USUAL
    chosen = {}
    for role in Roles._fields:
        if (name := getattr(options, role)) is not None:
            chosen[role] = named(table, name, role)
        elif column := _usual(table, role, usual.get(role, [])):
            chosen[role] = _usable(column)
    if lacking := [role for role in usual if role not in chosen]:
        raise _lacking(table, lacking, chosen)
    is_timed_event = chosen["event"] is chosen.get("event_time")
    if len(set(chosen.values())) < len(chosen) - is_timed_event:
        number = "three " if len(chosen) == len(usual) else ""
        raise InputError(
            f"{', '.join(map(option, chosen))} must be {number}different columns; got "
            f"{quoted([column.name for column in chosen.values()])}."
        )
    lists = ("ignore", "categorical", "numeric")
    only_listed = [(asked_by, name) for asked_by in lists for name in getattr(options, asked_by)]
    only_listed += [("missing", code.column) for code in options.missing if code.column]
    for asked_by, name in only_listed:
        if name_key(name) not in map(name_key, table.names):
            raise _no_column(table, name, asked_by)
    return Roles(**chosen)


def _lacking(table: Table, lacking: list[str], chosen: dict[str, Column]) -> InputError:
    if "arm" in lacking and "event" in lacking:
        refuse_column_an_arm(table, chosen.get("time") or next(iter(table.columns.values()), None))
    remedy = " and ".join(option(role, "COL") for role in lacking)
    if lacking == ["arm"]:
        remedy += f", or take the arm from a file such as ADSL with {option('join', 'FILE')}"
    if lacking == ["event"] and "event_time" in chosen:
        name = chosen["event_time"].name
        remedy += f", or {option('event', name)} if a value there is what marks an event"
    starts = [name for name in table.names if matches(START, name)]
    pairs = [(a, b) for a in starts for b in table.names if is_start_of(a, b)]
    if "time" in lacking and pairs:
        remedy += (
            f". If {pairs[0][0]!r} and {pairs[0][1]!r} are start/stop rows or delayed entry, note "
            "that tsbr does not model those"
        )
    return InputError(
        f"No column of {table.source} has a usual name for the {' or '.join(lacking)}. "
        f"Add {remedy}. Its columns are {quoted(table.names)}."
    )


def refuse_column_an_arm(table: Table, time: Column | None) -> None:
    """GraphPad Prism puts each subject's 0 or 1 in the column of that subject's arm."""
    if time is None or is_nested(time):
        return
    others = [c for c in table.columns.values() if c is not time and not is_nested(c)]
    timed = ~blanks(time)
    filled = {column: timed & ~blanks(column) for column in others}
    flags = [
        column
        for column, rows in filled.items()
        if 0 < rows.mean() < 1 and set(map(key, column.values[rows].unique())) <= {"0", "1"}
    ]
    if len(flags) > 1 and np.sum([filled[column] for column in flags], axis=0).max() == 1:
        raise InputError(
            f"{table.source} has one column an arm, as Prism does: "
            f"{quoted([column.name for column in flags])}. tsbr needs the arm's name in one "
            "column and the event in another. Stack them, as with pandas' melt or R's "
            f"pivot_longer, and name the results with {option('arm')} and {option('event')}."
        )


def _usual(table: Table, role: str, tiers: list[list[str]]) -> Column | None:
    for tier in tiers:
        found = [c for c in table.columns.values() if name_key(c.name) in tier]
        if len(found) > 1:
            raise InputError(
                f"Each of the columns {quoted([c.name for c in found])} could be the {role}. "
                f"Choose one with {option(role, 'COL')}, and rename any that share a name."
            )
        if found:
            return found[0]
    return None
