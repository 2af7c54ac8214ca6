"""Data that are read once, with the options of `read_trial`, and give any number of trials."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

from tsbr.data.files import read_table
from tsbr.data.reader import columns
from tsbr.data.reader.build import build_trial, prepared
from tsbr.data.reader.cells import Levels
from tsbr.data.reader.frames import frame_table
from tsbr.data.reader.join import read_joined
from tsbr.data.reader.options import Condition, ReadOptions
from tsbr.data.reader.rows import filter_rows
from tsbr.data.reader.table import Table
from tsbr.data.trial import Trial


@dataclass(frozen=True)
class Loaded:
    """Tables with the columns that the options name, and those in `keep`. It can be pickled."""

    table: Table
    joined: Table | None
    options: ReadOptions

    @classmethod
    def from_file(cls, path: Any, keep: Iterable[str] = (), **options: Any) -> Self:
        saved_as = [options.pop(name, None) for name in ("sheet", "encoding", "delimiter")]
        return cls._of(lambda wanted: read_table(path, wanted, *saved_as), keep, options)

    @classmethod
    def from_frame(cls, frame: Any, keep: Iterable[str] = (), **options: Any) -> Self:
        return cls._of(lambda wanted: frame_table(frame, wanted), keep, options)

    @classmethod
    def _of(cls, read: Callable[[ReadOptions], Table], keep: Iterable[str], given: Any) -> Self:
        options = ReadOptions.of(given)
        wanted = replace(options, covariates=(*options.covariates, *keep))
        table, joined = read(wanted), None if options.join is None else read_joined(wanted)
        return cls(table, joined, replace(options, join=None))

    def trial(self, within: Mapping[str, Any] | None = None, **changes: Any) -> Trial:
        """The trial under changed options. `within` narrows the filter to one value a column."""
        return build_trial(self.table, self._options(within, changes), self.joined)

    def levels(
        self, column: str | None, asked_by: str, within: Mapping[str, Any] | None = None
    ) -> tuple[Levels, int]:
        """A column's values on the rows that pass the filter, and how many of those rows have
        none. `column=None` means the arm."""
        options = self._options(within, {"covariates": column})
        table, options, _, _ = prepared(self.table, self.joined, options)
        roles = columns.require_roles(table, options)
        found = roles.arm if column is None else columns.named(table, column, asked_by)
        levels, passed = Levels.as_spelled(found, options), filter_rows(table, roles, options)[0]
        return levels.among(passed), int((levels.index[passed] < 0).sum())

    def _options(self, within: Mapping[str, Any] | None, changes: dict[str, Any]) -> ReadOptions:
        checked, within = ReadOptions.of(changes), within or {}
        options = replace(self.options, **{name: getattr(checked, name) for name in changes})
        # Two values for one column would mean either of them.
        narrowed = set(map(columns.name_key, within))
        where = [c for c in options.where if columns.name_key(c.column) not in narrowed]
        return replace(options, where=(*where, *(Condition(*part) for part in within.items())))
