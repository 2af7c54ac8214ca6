"""Further columns, as numbers or as categories."""

import re

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from tsbr._util.arguments import option
from tsbr._util.arrays import Bools, Floats
from tsbr._util.text import quoted
from tsbr.data.reader.cells import Levels, blanks, key
from tsbr.data.reader.columns import is_among
from tsbr.data.reader.dates import looks_like_date, to_days
from tsbr.data.reader.layouts import names
from tsbr.data.reader.layouts.checks import labelled_code
from tsbr.data.reader.numbers import NotNumericError, column_numbers, loose_numbers
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.table import WORKBOOK_CELLS, Column, Table
from tsbr.errors import InputError, Notice

# With more distinct numbers than this, a stray word is a typing error and not a further level.
_MOST_GRADES = 10
_LEADING_ZERO = re.compile(r"0\d+")
_REGION = re.compile(r"region|continent|\b(eu|europe|row|apac|emea|latam|asia)\b")


def read_covariate(
    table: Table, column: Column, used: Bools, options: ReadOptions
) -> tuple[object, list[Notice]]:
    """Floats for numbers and dates; a categorical for factors, text and fully labelled codes."""
    values = column.values[used]
    as_categories, as_number = (is_among(column, n) for n in (options.categorical, options.numeric))
    if as_categories and as_number:
        raise InputError(f"{column.name!r} is given as categorical and as numeric. Choose one.")
    if values.dtype.kind == "b" and not as_categories:
        return values.to_numpy(float, na_value=np.nan), []
    labelled = bool(column.value_labels) and values.dropna().isin(list(column.value_labels)).all()
    if (labelled or column.is_factor) and not as_number:
        return _categories(Levels.as_spelled(column, options), used, by_code=labelled), []
    if not as_categories and (found := _numbers(table, column, used, options, as_number)):
        return found
    levels = Levels.as_spelled(column, options).among(used)
    notices = levels.merged_spellings(levels.present()) + _north_america(column, levels, used)
    notices += [] if as_categories else _stray_words(levels)
    return _categories(levels, used, by_code=as_categories), notices


def _numbers(
    table: Table, column: Column, used: Bools, options: ReadOptions, is_asked: bool
) -> tuple[Floats, list[Notice]] | None:
    """None for a column of categories."""
    if not is_asked and _stays_text(table, column, used):
        return None
    try:
        numbers = column_numbers(table, column, used, options)[0]
    except NotNumericError:
        if all(map(looks_like_date, column.values[used & ~blanks(column)].unique())):
            days = to_days(table, [(column, used)], options.date_order)[0][used]
            message = f"Covariate {column.name!r} holds dates, and is taken as days since 1970."
            return days, [Notice("date-covariate", message)]
        if is_asked or pd.Series(loose_numbers(column.values[used])).nunique() > _MOST_GRADES:
            raise
        return None
    coded = not is_among(column, options.ignore) and labelled_code(column, numbers, "a number")
    return numbers, [Notice("labelled-covariate", coded)] if coded else []


def _stays_text(table: Table, column: Column, used: Bools) -> bool:
    """Whether the column is declared as text, and holds numbers that must not be converted."""
    if column.untyped or infer_dtype(values := column.values[used & ~blanks(column)]) != "string":
        return False
    numbers = loose_numbers(values)
    # A workbook or a data frame holds a measurement as text if its decimal mark was foreign.
    is_loose = table.delimiter == WORKBOOK_CELLS or not table.sha256
    return not (np.isnan(numbers).all() or (is_loose and (np.floor(numbers) < numbers).any()))


def is_type_in_doubt(table: Table, column: Column, read: pd.Series, options: ReadOptions) -> bool:
    """Whether numbers in a file look like codes, or declared text like a measurement."""
    is_settled = is_among(column, (*options.categorical, *options.numeric))
    # Two values give the same model either way.
    if is_settled or column.is_factor or column.value_labels or read.nunique() <= 2:
        return False
    is_code = names.matches(names.PLACE, column.name)
    if column.values.dtype.kind == "O":
        is_code |= any(_LEADING_ZERO.fullmatch(str(v)) for v in column.values.head(1000))
    if read.dtype.kind == "f":
        return bool(table.sha256 and is_code and read.round().equals(read))
    return not (is_code or np.isnan(loose_numbers(read.dropna())).any())


def _categories(levels: Levels, used: Bools, *, by_code: bool) -> pd.Categorical:
    labels = np.array([*(level.label for level in levels.levels), None], dtype=object)
    return pd.Categorical(labels[levels.index[used]], levels.among(used).labels(by_code=by_code))


def _stray_words(levels: Levels) -> list[Notice]:
    """One stray word, such as "?", turns a graded covariate into categories."""
    labels = pd.Index([level.label for level in levels.present().values()])
    strays = labels[np.isnan(loose_numbers(labels.to_series()))]
    if not 0 < len(strays) < len(labels) / 2:
        return []
    message = (
        f"Covariate {levels.name!r} is taken as categories, because among its numbers it has "
        f"{quoted(strays)}. If that means missing, add {option('missing', strays[0])}."
    )
    return [Notice("covariate-as-categories", message)]


def _north_america(column: Column, levels: Levels, used: Bools) -> list[Notice]:
    """Among regions, NA is more often a place than a missing value."""
    texts = [column.name, *(level.label for level in levels.present().values())]
    if not _REGION.search(key(" ".join(texts))):
        return []
    if not (column.values[used & (levels.index < 0)] == "NA").any():
        return []
    message = (
        f"In covariate {column.name!r}, 'NA' was taken as missing. If it is North America, add "
        f"{option('keep_spellings', True)}."
    )
    return [Notice("na-as-missing", message)]
