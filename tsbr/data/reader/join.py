"""The arm, flags and covariates from a second table with one row a subject, such as ADSL."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tsbr._util.arguments import option
from tsbr._util.arrays import Bools, Ints
from tsbr.data.files import read_table
from tsbr.data.files.source import is_file
from tsbr.data.reader import columns
from tsbr.data.reader.cells import MISSING, Levels, blanks, counted, key
from tsbr.data.reader.frames import frame_table
from tsbr.data.reader.layouts import names
from tsbr.data.reader.missing import blank_codes
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.rows import passing
from tsbr.data.reader.subjects import differing, id_columns, id_texts, merge_rows
from tsbr.data.reader.table import Column, Table
from tsbr.errors import InputError, Notice


@dataclass(frozen=True)
class Join:
    """`matches` gives, for each row of `main`, its row in `subjects`, or -1."""

    main: Table
    subjects: Table
    id_names: str
    matches: Ints
    missing_codes: list[str]
    options: ReadOptions

    def table(self) -> Table:
        """The main table, with the columns that only the other has."""
        own = set(map(columns.name_key, self.main.names))
        offered = _wanted(self.subjects, self.options)
        added = [c.take(self.matches) for c in offered if columns.name_key(c.name) not in own]
        joined = self.main.with_columns(added)
        # The rest are listed too, so that a mistyped name gets its hint.
        listed = set(map(columns.name_key, joined.names))
        rest = [name for name in self.subjects.names if columns.name_key(name) not in listed]
        warnings = (*self.main.warnings, *self.subjects.warnings)
        return replace(joined, names=[*joined.names, *rest], warnings=warnings)

    def describe(self) -> str:
        return f"{self.subjects.source}, by {self.id_names}"

    def warnings(self, arm_name: str, arms: tuple[str, str]) -> list[Notice]:
        of_endpoint = self._passing(self.main, names.ENDPOINT_CODE)
        lacking = np.isin(np.arange(self.subjects.rows), self.matches[of_endpoint], invert=True)
        lacking &= self._passing(self.subjects, ".*")
        # Screen failures and other arms are not expected among the outcomes.
        if arm := columns.optional(self.subjects, columns.name_key(arm_name)):
            levels = Levels.of(arm)
            compared = set(map(key, arms))
            lacking &= levels.rows(
                i for i, v in levels.present().items() if key(v.label) in compared
            )
        faults = [
            f"{counted(rows.sum(), 'row')} of {table.source} with no match in {other.source} "
            f"(the first is {table.locate(int(rows.argmax()), saved=True)})"
            for rows, table, other in (
                (of_endpoint & (self.matches < 0), self.main, self.subjects),
                (lacking, self.subjects, self.main),
            )
            if rows.any()
        ]
        message = (
            f"Subjects do not match by {self.id_names}: {', and '.join(faults)}. Check that the "
            f"files are of one data cut, and that {option('id', 'COL')} needs no other column."
        )
        return ([Notice("unmatched-subjects", message)] if faults else []) + self._conflicts()

    def _passing(self, table: Table, pattern: str) -> Bools:
        """The rows that pass the part of the filter that is on this table's columns."""
        rows = np.ones(table.rows, bool)
        for column in columns.matching(table, pattern, self.options):
            if parts := [p for p in self.options.where if columns.is_among(column, [p.column])]:
                rows &= passing(Levels.as_spelled(column, self.options), parts)
        return rows

    def _conflicts(self) -> list[Notice]:
        notices = []
        for theirs in _wanted(self.subjects, self.options):
            ours = columns.optional(self.main, columns.name_key(theirs.name))
            if ours is None or columns.is_among(ours, self.options.id):
                continue
            both = np.flatnonzero(~blanks(ours) & ~blanks(theirs.take(self.matches)))
            if pairs := differing(ours, both, theirs, self.matches[both], as_written=False):
                message = (
                    f"Both tables have a column {ours.name!r}, and they differ on "
                    f"{counted(len(pairs), 'row')}, first on "
                    f"{self.main.locate(pairs[0][0], saved=True)}. That of {self.main.source} was "
                    f"used. Check that {option('join')} names a file of the same data cut."
                )
                notices.append(Notice("join-conflict", message))
        return notices


def join_subjects(main: Table, other: Table, options: ReadOptions) -> Join:
    other, missing_codes = blank_codes(other, options)
    ours, theirs = _id_parts(main, other, options)
    subjects = merge_rows(
        other, np.ones(other.rows, bool), theirs, _wanted(other, options), options
    )
    theirs = [columns.named(subjects, part.name, "id") for part in theirs]
    # A file that stores ids as numbers has lost their leading zeros.
    as_numbers = any(part.values.dtype.kind in "iuf" for part in (*ours, *theirs))
    row_of = {name: row for row, name in enumerate(_ids(theirs, options, as_numbers))}
    if len(row_of) < subjects.rows:
        raise InputError(
            f"Some ids of {other.source} differ only by leading zeros, which {main.source} does "
            "not keep. Store the ids as text in both."
        )
    matches = np.array([row_of.get(name, -1) for name in _ids(ours, options, as_numbers)])
    id_names = " and ".join(part.name for part in ours)
    if (matches < 0).all():
        raise InputError(
            f"No subject of {main.source} is in {other.source}, by {id_names}: their ids are like "
            f"{str(ours[0].values.iloc[0])!r} and {str(theirs[0].values.iloc[0])!r}. Name a column "
            f"that both have with {option('id', 'COL')}."
        )
    return Join(main, subjects, id_names, matches, missing_codes, options)


def read_joined(options: ReadOptions) -> Table:
    given = options.join
    if not is_file(given):
        return replace(frame_table(given, options), source="the joined data frame")
    try:
        return read_table(given, options, options.join_sheet, None, None)
    except InputError as error:
        message = str(error).replace(option("sheet"), option("join_sheet"))
        raise InputError(f"In the file to join: {message}") from error


def _wanted(table: Table, options: ReadOptions) -> list[Column]:
    """The columns that the user named, the usual names of an arm, and the population flags."""
    flags = columns.matching(table, names.POPULATION, options)
    wanted = [*options.named(), *(columns.ARM_NAMES if options.arm is None else ())]
    return [c for c in table.columns.values() if columns.is_among(c, wanted) or c in flags]


def _id_parts(main: Table, other: Table, options: ReadOptions) -> tuple[list[Column], list[Column]]:
    """The id as given; or the surest that both tables have; or the surest of each."""
    ours, theirs = (
        [column for _, found in id_columns(table, options) for column in found]
        for table in (main, other)
    )
    if options.id:
        ours = [columns.named(main, name, "id") for name in options.id]
        has_them = all(columns.optional(other, columns.name_key(name)) for name in options.id)
        if has_them or len(ours) > 1 or not theirs:
            return ours, [columns.named(other, name, "id") for name in options.id]
    for column in ours:
        if same := [c for c in theirs if columns.is_among(c, [column.name])]:
            return [column], same[:1]
    if ours and theirs:
        return ours[:1], theirs[:1]
    raise InputError(
        f"{option('join')} matches subjects by their id, and no column of "
        f"{other.source if ours else main.source} has a usual name for one. "
        f"Name it with {option('id', 'COL')}."
    )


def _ids(parts: list[Column], options: ReadOptions, as_numbers: bool) -> pd.MultiIndex:
    by_part = []
    for part in parts:
        index, texts = id_texts(part, options)
        texts = ["" if text in MISSING else text for text in texts]
        if as_numbers:
            texts = [(text.lstrip("0") or "0") if text.isdecimal() else text for text in texts]
        by_part.append(np.array([*texts, ""], dtype=object)[index])
    return pd.MultiIndex.from_arrays(by_part)
