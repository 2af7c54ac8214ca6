"""The one form that every reader produces."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from tsbr._util.arrays import Ints
from tsbr.errors import Notice

INDEX = "index {}"
# A workbook has no delimiter, and a number stored there as text may follow any country's habits.
WORKBOOK_CELLS = "cells"


@dataclass(frozen=True, eq=False)
class Column:
    """A column as stored, with what its file says about it.

    Attributes
    ----------
    unit
        The unit of a duration that is stored as plain numbers.
    categorical
        True for categories in no chosen order, which `values` holds as text.
    untyped
        True where text is only how the file writes its values, as in CSV, and declares nothing.
    status
        The event half of an R `Surv` object, whose times are in `values`.
    refusal
        Why the column cannot be used, as the end of a sentence that begins with its name.
    """

    name: str
    values: pd.Series
    value_labels: Mapping[Any, str] = field(default_factory=dict)
    description: str = ""
    unit: str = ""
    categorical: bool = False
    status: "Column | None" = None
    refusal: str = ""
    untyped: bool = False

    @property
    def is_factor(self) -> bool:
        return isinstance(self.values.dtype, pd.CategoricalDtype)

    @property
    def has_declared_levels(self) -> bool:
        return self.is_factor or self.categorical or bool(self.value_labels)

    def take(self, rows: Ints) -> Self:
        """The values at these positions; -1 gives a missing value."""
        values = self.values.reset_index(drop=True).reindex(rows)
        return replace(self, values=values.reset_index(drop=True))


@dataclass(frozen=True)
class Table:
    """`names` lists every column; `columns` holds, by position, those that may be needed.

    `places` gives each row's line, sheet row or index label, and `place` words one of them.
    `delimiter` is the evidence for what a comma in a number means. After rows are merged,
    `first_rows` gives the position at which each began. A data frame has no `sha256`.
    """

    source: str
    format: str
    names: Sequence[str]
    columns: Mapping[int, Column]
    rows: int
    places: Any = None
    place: str = ""
    delimiter: str = ""
    warnings: tuple[Notice, ...] = ()
    first_rows: Ints | None = None
    sha256: str = ""

    def locate(self, row: int, *, saved: bool = False) -> str:
        """Name a row so that the user can find it.

        Text that is `saved` in results omits a data frame's index, which may be a patient's id.
        """
        if self.first_rows is not None:
            row = int(self.first_rows[row])
        hidden = self.places is None or (saved and self.place == INDEX)
        where = "" if hidden else f" ({self.place.format(self.places[row])})"
        return f"data row {row + 1}{where}"

    def with_columns(self, added: Sequence[Column]) -> Self:
        columns = {**self.columns, **dict(enumerate(added, len(self.names)))}
        return replace(self, names=[*self.names, *(c.name for c in added)], columns=columns)
