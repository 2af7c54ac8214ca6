"""Tables from data in memory: pandas, polars, Arrow, rpy2, record arrays and dicts.

Those libraries are recognised by their objects' attributes, so none of them is imported.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tsbr.data.reader.columns import essential, name_key, needed
from tsbr.data.reader.layouts.names import SUBJECT_IDS, matches
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.r_columns import INTEGER_NA, rpy2_column
from tsbr.data.reader.table import INDEX, Column, Table
from tsbr.errors import InputError


@dataclass(frozen=True)
class RFrame:
    """A data frame that the R package has sent, under its name in R."""

    source: str
    rows: int
    columns: list[Column]


def columns_of(frame: Any) -> list[tuple[str, Any]]:
    """Each column's name and its values, unconverted."""
    if isinstance(frame, pd.DataFrame | Mapping):
        pairs = list(frame.items())
    elif "data.frame" in getattr(frame, "rclass", ()):
        # rpy2's low-level class hands over columns as R stores them, whatever converter is active.
        low_level = next(c for c in type(frame).__mro__ if c.__name__ == "ListSexpVector")
        pairs = list(zip(frame.do_slot("names"), low_level(frame), strict=True))
    elif hasattr(frame, "get_columns"):
        pairs = [(column.name, column) for column in frame.get_columns()]
    elif hasattr(frame, "column_names"):
        pairs = list(zip(frame.column_names, frame.columns, strict=True))
    elif isinstance(frame, np.ndarray) and frame.dtype.names:
        pairs = [(name, frame[name]) for name in frame.dtype.names]
    else:
        raise InputError(
            f"Expected a data frame or a dict of columns; got {type(frame).__name__}. Read a file "
            "with tsbr.read_trial, give arrays to Trial.from_arrays, or collect() a lazy frame."
        )
    return [(str(name), values) for name, values in pairs]


def frame_table(frame: Any, options: ReadOptions) -> Table:
    if isinstance(frame, RFrame):
        names = [column.name for column in frame.columns]
        kept = {*needed(names, options), *(i for i, c in enumerate(frame.columns) if c.status)}
        columns = {i: frame.columns[i] for i in sorted(kept)}
        return Table(frame.source, "R data frame", names, columns, frame.rows)
    pairs = columns_of(frame)
    if isinstance(frame, pd.DataFrame):
        pairs += _index_columns(frame, options)
    names = [name for name, _ in pairs]
    columns = {i: _column(*pairs[i]) for i in essential(names, options)}
    lengths = {column.name: len(column.values) for column in columns.values()}
    if len(set(lengths.values())) > 1:
        raise InputError(f"The columns differ in length: {lengths}. Give one value a subject.")
    rows = max(lengths.values()) if lengths else len(frame)
    survs = [i for i, (_, values) in enumerate(pairs) if "Surv" in getattr(values, "rclass", ())]
    for i in {*needed(names, options), *survs} - columns.keys():
        # A dict may hold other things beside its columns.
        with suppress(InputError):
            if len((column := _column(*pairs[i])).values) == rows or not lengths:
                columns[i], rows = column, len(column.values)
    columns = dict(sorted(columns.items()))
    library = type(frame).__module__.partition(".")[0]
    kind = "arrays" if library in ("builtins", "numpy") else f"{library} data frame"
    index = frame.index if isinstance(frame, pd.DataFrame) else None
    return Table("the data frame", kind, names, columns, rows, index, INDEX)


def _index_columns(frame: pd.DataFrame, options: ReadOptions) -> list[tuple[str, Any]]:
    """The levels of an index that are a subject's id, or that an option names."""
    own, named = set(map(name_key, frame.columns)), set(map(name_key, options.named()))
    return [
        (name, frame.index.get_level_values(level))
        for level, name in enumerate(frame.index.names)
        if isinstance(name, str) and name_key(name) not in own
        if name_key(name) in named or any(matches(kind.pattern, name) for kind in SUBJECT_IDS)
    ]


def _column(name: str, values: Any) -> Column:
    if hasattr(values, "rclass"):
        return rpy2_column(name, values)
    if type(values).__module__.startswith("polars"):
        return Column(name, _polars_series(values), categorical=str(values.dtype).startswith("Cat"))
    if type(values).__module__.startswith("pyarrow"):
        return arrow_column(name, values)
    if isinstance(values, str | Mapping | set) or not hasattr(values, "__len__"):
        raise InputError(f"{name} must hold one value a subject; got {type(values).__name__}.")
    if getattr(values, "ndim", 1) != 1:
        raise InputError(f"{name} must hold one value a subject; got shape {values.shape}.")
    if isinstance(values, np.ndarray) and not values.dtype.isnative:
        values = values.astype(values.dtype.newbyteorder("="))
    series = pd.Series(values).reset_index(drop=True)
    if str(series.dtype).startswith("dictionary"):
        return Column(name, series.astype(object), categorical=True)
    if series.dtype == np.int32:
        # What R's NA becomes when rpy2 converts a data frame to pandas.
        series = series.mask(series == INTEGER_NA)
    return Column(name, series)


def _polars_series(values: Any) -> pd.Series:
    # An Enum declares its order. A Categorical's order is an accident of the data.
    if str(values.dtype).startswith("Enum"):
        return pd.Series(pd.Categorical(values.to_list(), values.dtype.categories.to_list()))
    plain = values.dtype.is_integer() or values.dtype.is_float()
    return pd.Series(values.to_numpy() if plain else values.to_list())


def arrow_column(name: str, values: Any, factors: bool = False) -> Column:
    """A dictionary counts as a factor only if it is ordered, or `factors` vouches for it."""
    if hasattr(values.type, "index_type"):
        import pyarrow as pa

        # Polars writes unsigned indices, which older versions of pyarrow cannot convert.
        values = values.cast(pa.dictionary(pa.int32(), values.type.value_type, values.type.ordered))
    series = values.to_pandas()
    accidental = isinstance(series.dtype, pd.CategoricalDtype) and not series.dtype.ordered
    if accidental and not factors:
        return Column(name, series.astype(object), categorical=True)
    return Column(name, series)
