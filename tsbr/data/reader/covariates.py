"""Further columns, as numbers or as categories."""

import re

import numpy as np
import pandas as pd

from tsbr._util.arguments import option
from tsbr._util.arrays import Bools
from tsbr._util.text import quoted
from tsbr.data.reader.cells import Levels, blanks, key
from tsbr.data.reader.columns import is_among
from tsbr.data.reader.dates import looks_like_date, to_days
from tsbr.data.reader.layouts.checks import labelled_code
from tsbr.data.reader.numbers import NotNumericError, column_numbers
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.table import Column, Table
from tsbr.errors import Notice

# With more distinct numbers than this, a stray word is a typing error and not a further level.
_MOST_GRADES = 10
_REGION = re.compile(r"region|continent|\b(eu|europe|row|apac|emea|latam|asia)\b")


def read_covariate(
    table: Table, column: Column, used: Bools, options: ReadOptions
) -> tuple[object, list[Notice]]:
    """Floats for numbers and dates; a categorical for factors, text and fully labelled codes."""
    values = column.values[used]
    if values.dtype.kind == "b":
        return values.to_numpy(float, na_value=np.nan), []
    labelled = bool(column.value_labels) and values.dropna().isin(list(column.value_labels)).all()
    if labelled or column.is_factor:
        return _categories(Levels.as_spelled(column, options), used, by_code=labelled), []
    try:
        numbers = column_numbers(table, column, used, options)[0]
    except NotNumericError:
        if all(map(looks_like_date, column.values[used & ~blanks(column)].unique())):
            days = to_days(table, [(column, used)], options.date_order)[0][used]
            message = f"Covariate {column.name!r} holds dates, and is taken as days since 1970."
            return days, [Notice("date-covariate", message)]
        as_text = values.astype(str).str.replace(",", ".")
        if pd.to_numeric(as_text, errors="coerce").nunique() > _MOST_GRADES:
            raise
    else:
        coded = not is_among(column, options.ignore) and labelled_code(column, numbers, "a number")
        return numbers, [Notice("labelled-covariate", coded)] if coded else []
    levels = Levels.as_spelled(column, options).among(used)
    notices = levels.merged_spellings(levels.present()) + _stray_words(levels)
    return _categories(levels, used, by_code=False), notices + _north_america(column, levels, used)


def _categories(levels: Levels, used: Bools, *, by_code: bool) -> pd.Categorical:
    labels = np.array([*(level.label for level in levels.levels), None], dtype=object)
    return pd.Categorical(labels[levels.index[used]], levels.among(used).labels(by_code=by_code))


def _stray_words(levels: Levels) -> list[Notice]:
    """One stray word, such as "?", turns a graded covariate into categories."""
    labels = pd.Index([level.label for level in levels.present().values()])
    strays = labels[pd.to_numeric(labels.str.replace(",", "."), errors="coerce").isna()]
    if not 0 < len(strays) < len(labels) / 2:
        return []
    message = (
        f"Covariate {levels.name!r} is taken as categories, because among its numbers it has "
        f"{quoted(strays)}. If that means missing, add "
        f"{option('missing', strays[0])}."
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
