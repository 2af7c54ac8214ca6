"""Cell values compared as people mean them: 1, 1.0 and " 1 " are one value, as are A and a."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import pandas as pd

from tsbr._util.arguments import option
from tsbr._util.arrays import Bools, Ints
from tsbr._util.text import listing
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.table import Column
from tsbr.errors import InputError, Notice

# "None" is absent on purpose: it is a usual name for an untreated arm.
MISSING = frozenset(
    {"", ".", "na", "n/a", "n.a.", "nan", "<na>", "#n/a", "null", "\\n", "[not available]"}
    | {"na_character_"}
    | {f".{letter}" for letter in "_abcdefghijklmnopqrstuvwxyz"}
)
# Values that probably mean missing. They are pointed out, and never blanked unasked.
UNKNOWN = re.compile(
    r"\W*(unk|ukn|unkn|uk|nk|n/?[adk]|dk|ni|nask|asku|navu|msk|u|x|tbd|mis|miss|refused|pending"
    r"|(.* )?(unknown|missing|unavailable|undetermined|unspecified|uncertain|discrepancy)\b.*"
    r"|(not|no|don.?t)[ _](know|report|avail|applic|eval|record|assess|done|stated|data|info).*"
    r"|unbekannt|fehlend|inconnue?|manquant|desconocido|)\W*"
)
# Answers to the question that a column's name asks.
ANSWERS = dict.fromkeys(("1", "true", "t", "yes", "y"), True) | dict.fromkeys(
    ("0", "false", "f", "no", "n"), False
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad\x00\x1a"))
# Full-width letters and digits, from East Asian keyboards, and the typeset minus sign.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
_WHOLE = re.compile(r"([+-]?\d+)[.,]0{0,2}|([+-]?\d+)\.0+")
_TRUTH = {"true": "1", "false": "0"}


def tidy(value: Any) -> str:
    """A value as text, without stray spaces, invisible marks or a whole number's ".0"."""
    text = clean(value.decode("utf-8", "replace") if isinstance(value, bytes) else str(value))
    return whole[1] or whole[2] if (whole := _WHOLE.fullmatch(text)) else text


def clean(text: str) -> str:
    if not (text.isascii() and text.isprintable()):
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE).translate(_TO_ASCII))
    return " ".join(text.split())


def key(value: Any) -> str:
    """The form in which values are compared."""
    return tidy(value).casefold()


def counted(count: int | np.integer, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A name as small words with one space between: "cases.PatientID" is "cases patient id"."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", clean(name).replace("#", " no "))
    return " ".join(re.findall(r"[^\W_]+", parted.casefold()))


def distinct_values(column: Column) -> tuple[Ints, pd.Index]:
    """Each row's position among the column's distinct values, or -1; and those values."""
    if column.is_factor:
        return column.values.cat.codes.to_numpy(np.intp), column.values.cat.categories
    try:
        return pd.factorize(column.values)
    except (TypeError, NotImplementedError) as error:
        raise InputError(
            f"Column {column.name!r} holds lists or other nested values; "
            "it needs one plain value a row."
        ) from error


def blanks(column: Column, *, as_written: bool = False) -> Bools:
    """The rows with no value. Taken `as_written`, a text such as NA is a value."""
    if column.values.dtype.kind in "biufmM":
        return column.values.isna().to_numpy()
    index, distinct = distinct_values(column)
    absent = {""} if as_written else MISSING
    # The test for a leading digit only saves time.
    found = [not str(value)[:1].isdigit() and key(value) in absent for value in distinct.tolist()]
    return np.array([*found, True])[index]


@dataclass(frozen=True)
class Level:
    """One distinct value: its `label` (the value label, if any) and its stored `code`."""

    label: str
    code: str

    def __str__(self) -> str:
        label = self.label if len(self.label) <= 80 else self.label[:77] + "..."
        return repr(label) if self.code == key(self.label) else f"{label!r} = {self.code}"


@dataclass(frozen=True)
class Levels:
    """A column as distinct values; `index` points into them, and is -1 where missing."""

    name: str
    index: Ints
    levels: list[Level]
    factor: bool
    # For each level that is written in several ways, those ways.
    spellings: dict[int, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, column: Column, *, as_written: bool = False) -> Self:
        """Taken `as_written`, case tells values apart and only a blank is missing."""
        index, distinct = distinct_values(column)
        texts = [tidy(value) for value in distinct.tolist()]
        if as_written and column.is_factor and len(set(texts)) < len(texts):
            texts = [text and str(value) for text, value in zip(texts, distinct, strict=True)]
        spell, absent = (tidy, {""}) if as_written else (key, MISSING)
        identities = texts if as_written else [text.casefold() for text in texts]
        labels = {spell(code): tidy(label) for code, label in column.value_labels.items()}
        # Of several spellings of one value, the commonest names it.
        by_count = np.arange(len(texts))
        if len(set(identities)) < len(texts):
            counts = np.bincount(index + 1, minlength=len(texts) + 1)[1:]
            by_count = np.argsort(counts, kind="stable")
        spellings: dict[str, dict[str, None]] = {}
        for i in by_count[::-1]:
            spellings.setdefault(identities[i], {})[texts[i]] = None
        kept = [one for one in dict.fromkeys(identities) if one not in absent]
        levels = [Level(labels.get(one) or next(iter(spellings[one])), key(one)) for one in kept]
        position = {one: i for i, one in enumerate(kept)}
        merged = np.array([*(position.get(one, -1) for one in identities), -1], dtype=np.intp)
        several = {
            i: list(spellings[one]) for one, i in position.items() if len(spellings[one]) > 1
        }
        index = index if len(kept) == len(texts) else merged[index]
        return cls(column.name, index, levels, column.is_factor, several)

    @classmethod
    def as_spelled(cls, column: Column, options: ReadOptions) -> Self:
        """For arms, strata and other categories: declared levels stay as they are."""
        return cls.of(column, as_written=column.has_declared_levels or options.keep_spellings)

    def merged_spellings(self, levels: Iterable[int]) -> list[Notice]:
        """Say which of these levels were written in several ways."""
        groups = [" = ".join(map(repr, self.spellings[i])) for i in levels if i in self.spellings]
        if not groups:
            return []
        message = (
            f"In column {self.name!r}, spellings that differ in case were taken as one value: "
            f"{listing(groups, 6)}. To keep them apart, add {option('keep_spellings', True)}."
        )
        return [Notice("spellings-merged", message)]

    def among(self, rows: Bools) -> Self:
        """The same column, with every other row counted as missing."""
        return self if rows.all() else replace(self, index=np.where(rows, self.index, -1))

    def counts(self) -> dict[int, int]:
        """Rows at each level that occurs."""
        return {int(level): int(self._counts[level]) for level in np.flatnonzero(self._counts)}

    @cached_property
    def _counts(self) -> Ints:
        return np.bincount(self.index + 1)[1:]

    def present(self) -> dict[int, Level]:
        return {level: self.levels[level] for level in self.counts()}

    def labels(self, *, by_code: bool = False) -> list[str]:
        """The labels that occur: in a factor's order, or else sorted, `by_code` as numbers."""
        present = list(self.present().values())
        if not self.factor:
            as_numbers = by_code and all(level.code.isdecimal() for level in present)
            present.sort(key=lambda level: (len(level.code) if as_numbers else 0, level.code))
        return list(dict.fromkeys(level.label for level in present))

    def tally(self) -> str:
        """The values with their counts, for a message."""
        counts = list(self.counts().items())
        if not self.factor:
            counts.sort(key=lambda item: self.levels[item[0]].code)
        shown = [f"{self.levels[i]} ({counted(n, 'row')})" for i, n in counts]
        return listing(shown, 12, ", ") or "no values"

    def matching(self, value: Any) -> list[int]:
        """The levels that the user may mean by `value`: a label, a stored code, or 1 for true."""
        wanted, present = key(value), self.present()
        wanted = _TRUTH.get(wanted, wanted)
        found = [
            i
            for i, level in present.items()
            if wanted in {_TRUTH.get(name, name) for name in (key(level.label), level.code)}
        ] or [i for i, level in present.items() if wanted in coded_parts(level.code)]
        if len({key(present[i].label) for i in found}) > 1:
            return found
        # Of levels that differ only in case, the one that is spelled as given.
        return [i for i in found if present[i].label == tidy(value)] or found

    def find(self, value: Any, asked_by: str) -> int:
        """The one level that `value` means. `asked_by` is the option, for a message."""
        found = self.matching(value)
        if len(found) != 1:
            fault = "matches several values" if found else "is not a value"
            raise InputError(
                f"{asked_by} {tidy(value)!r} {fault} of column {self.name!r}, which has "
                f"{self.tally()}. Give one of those."
            )
        return found[0]

    def rows(self, levels: Iterable[int]) -> Bools:
        # The last place is for -1, a missing value.
        is_wanted = np.zeros(len(self.levels) + 1, bool)
        is_wanted[list(levels)] = True
        return is_wanted[self.index]


def coded_parts(code: str) -> tuple[str, ...]:
    """The number and the word of a value such as cBioPortal's "1:deceased"; else nothing."""
    parts = re.fullmatch(r"(\d+) ?[:=] ?(\D.*)", code)
    return parts.groups() if parts else ()
