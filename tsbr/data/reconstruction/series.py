"""Each arm's times and values, from whichever files, sheets and sections hold them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tsbr._util.arguments import option
from tsbr._util.arrays import Floats
from tsbr._util.text import quoted
from tsbr.data.files.source import is_file
from tsbr.data.reader.cells import key
from tsbr.data.reconstruction import titles
from tsbr.data.reconstruction.layouts import Layout, layout_of
from tsbr.data.reconstruction.printed import Entry
from tsbr.data.reconstruction.sections import Section, sections_of
from tsbr.data.reconstruction.sheet import (
    Document,
    bracket_text,
    is_by_arm,
    number_text,
    read_document,
)
from tsbr.errors import InputError

_THOUSANDS = re.compile(r"[1-9]\d{0,2}([.,]\d{3})+")
_UNNAMED_PAGE = re.compile(r"(?i)(sheet|tabelle|feuil|hoja|foglio|blad) ?\d+")
# Beyond these, the arithmetic overflows. No axis of a figure comes near them.
_SMALLEST, _LARGEST = 1e-15, 1e15


@dataclass(frozen=True, eq=False)
class Series:
    """One arm's digitised points or numbers at risk, each with its place in the source.

    `bracket` has the count that is printed in brackets after a number at risk, or NaN.
    """

    source: str
    time: Floats
    value: Floats
    bracket: Floats
    places: tuple[str, ...]


@dataclass
class SeriesReader:
    """Reads the curves and then the table, and keeps their `documents` and `notes` on them."""

    sheets: Sequence[str]
    documents: list[Document] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def read(self, source: Any, *, counts: bool, arms: Sequence[str] = ()) -> dict[str, Series]:
        """Each arm's series from one table, a list of files, or a mapping from arm to table.

        `counts` is True for numbers at risk; the curves' `arms` then show which way round they are.
        """
        what = "the numbers at risk" if counts else "the curves"
        parts: list[tuple[str | None, Any]] = [(None, source)]
        if is_by_arm(source):
            parts = [(str(arm), one) for arm, one in source.items()]
        elif isinstance(source, list | tuple) and all(map(is_file, source)):
            parts = [(None, one) for one in source]

        found: dict[str, Series] = {}
        for given, part in parts:
            name = what if given is None else f"{what} of {given!r}"
            document = read_document(part, name, self.sheets)
            sections = self._chosen(document, given, counts, arms)
            self.documents.append(document)
            try:
                for label, entries in self._arms(document, sections, given, counts):
                    if key(label) in map(key, found):
                        raise InputError(
                            f"Arm {label!r} occurs twice in {what}, again at {entries[0][2]}. "
                            "Name each arm once."
                        )
                    found[label] = _series(document.name, entries, counts)
            except InputError as error:
                if len(pages := dict.fromkeys(one.sheet.page for one in sections)) < 2:
                    raise
                raise InputError(
                    f"{error} To read only some of the sheets {quoted(pages)}, name each with "
                    f"{option('sheet', 'NAME')}."
                ) from error
        return found

    def require_sheets(self) -> None:
        """Refuse a sheet's name that none of the workbooks has."""
        for name in self.sheets:
            if not any(name in document.named for document in self.documents):
                pages = dict.fromkeys(s.page for d in self.documents for s in d.sheets if s.page)
                remedy = f"Choose from {quoted(pages)}." if pages else "Leave it out."
                raise InputError(f"No workbook has the sheet in {option('sheet', name)}. {remedy}")

    def _chosen(
        self, document: Document, given: str | None, counts: bool, arms: Sequence[str]
    ) -> list[Section]:
        """The sections on the sheets that were asked for; of those, the ones of the right kind."""
        every = [one for sheet in document.sheets for one in sections_of(sheet, arms)]
        pages = set(document.named.values())
        empty = sorted(pages - {one.sheet.page for one in every})
        if empty or not every:
            where = f"sheet {empty[0]!r} of {document.name}" if empty else document.name
            raise InputError(
                f"No row of {where} has both a time and a value. Give columns such as "
                "arm,time,survival for the curves, and arm,time,at_risk for the numbers at risk."
            )
        named = [one for one in every if one.sheet.page in pages] or every
        fitting = [one for one in named if one.holds(counts=counts)]
        # Where one workbook has the curves and the table, it is enough to name the sheets of one.
        if not fitting and (not counts or document.sha256 in (d.sha256 for d in self.documents)):
            fitting = [one for one in every if one.holds(counts=counts)]
        chosen = fitting or named
        chosen = [one for one in chosen if given and key(one.sheet.page) == key(given)] or chosen
        if len(document.sheets) > 1:
            used = quoted(dict.fromkeys(one.sheet.page for one in chosen))
            what = "numbers at risk" if counts else "points"
            self.notes.append(f"Of the sheets of {document.name}, the {what} are from {used}.")
        return chosen

    def _arms(
        self, document: Document, sections: list[Section], given: str | None, counts: bool
    ) -> list[tuple[str, list[Entry]]]:
        layouts = [layout_of(section, counts=counts) for section in sections]
        names = _names(sections, layouts) if len(sections) > 1 else [Path(document.name).stem]
        arms = [
            (label or name, entries)
            for layout, name in zip(layouts, names, strict=True)
            for label, entries in layout.arms.items()
        ]
        if given is not None and len(arms) > 1:
            raise InputError(
                f"{document.name} was given for arm {given!r}, but seems to hold {len(arms)} arms: "
                f"{quoted(label for label, _ in arms)}. If those are arms, give it without a name. "
                "If not, give its columns the titles time and survival (or at_risk)."
            )
        arms = [(given or label, entries) for label, entries in arms]
        for label in (label for label, entries in arms if not entries):
            raise InputError(
                f"{document.name} has no values for arm {label!r}. Add them, or remove the arm."
            )
        for section, layout in zip(sections, layouts, strict=True):
            self.notes += section.notes
            if layout.unused:
                self.notes.append(f"In {document.name}, {quoted(layout.unused)} went unused.")
        return arms


def _names(sections: list[Section], layouts: list[Layout]) -> list[str]:
    """A name for each section that holds one arm: its sheet's, its column's, or its caption."""
    pages = [section.sheet.page for section in sections]
    for names in (
        ["" if _UNNAMED_PAGE.fullmatch(page) else page for page in pages],
        ["" if titles.is_generic(layout.title) else layout.title for layout in layouts],
        [section.caption for section in sections],
        pages,
    ):
        needed = [key(n) for n, layout in zip(names, layouts, strict=True) if "" in layout.arms]
        if len(set(needed) - {""}) == len(needed):
            return names
    second = sections[1].sheet.rows[0]
    raise InputError(
        f"{sections[0].sheet.name} holds {len(sections)} sections, which need the names of their "
        f"arms; the second starts with {quoted(second.cells)} in {second.place}. Put each arm's "
        "name in a row above its section. If that row is a faulty point, correct it."
    )


def _series(source: str, entries: list[Entry], counts: bool) -> Series:
    time = [_number(cell, place, count=False) for cell, _, place in entries]
    value = [_number(cell, place, count=counts) for _, cell, place in entries]
    bracket = [
        _number(text, place, count=True) if counts and (text := bracket_text(cell)) else np.nan
        for _, cell, place in entries
    ]
    places = tuple(place for _, _, place in entries)
    return Series(source, np.array(time), np.array(value), np.array(bracket), places)


def _number(cell: str, place: str, *, count: bool) -> float:
    text = re.sub("[ '\u2019]", "", number_text(cell))
    # A count is whole, so its 1,234 or 1.234 can only be thousands.
    grouped = count and _THOUSANDS.fullmatch(text) and not re.fullmatch(r"\d{2,3}\.000", text)
    try:
        number = float(re.sub("[.,]", "", text) if grouped else text.replace(",", "."))
    except ValueError:
        number = np.nan
    if not abs(number) < _LARGEST:
        fault = "is not a number" if np.isnan(number) else "is too large"
        fault = f"{cell[:40]!r} {fault}" if cell else "A value is missing"
        raise InputError(f"{fault}, in {place}. Correct it.")
    return number if abs(number) > _SMALLEST else 0.0
