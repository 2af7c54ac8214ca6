"""Trials, data frames and options, from the plain lists that R sends."""

import inspect
import json
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from tsbr.data.provenance import Provenance
from tsbr.data.reader.endpoint import unit_named
from tsbr.data.reader.frames import RFrame
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.r_columns import r_column
from tsbr.data.reader.table import Column
from tsbr.data.trial import Trial
from tsbr.errors import InputError, Notice
from tsbr.from_r.replies import Plain

# The options of `Trial.from_frame`, for a task that takes them as further keywords.
DATA_OPTIONS = tuple(ReadOptions.__dataclass_fields__)
_LARGEST_EXACT = 2**53


def checked_options(
    options: Plain, *functions: Callable[..., Any], also: Iterable[str] = ()
) -> Plain:
    """The keywords from R's `tsbr_options` or `tsbr_keywords`, ready for these functions.

    A name is refused unless one of the functions has it, or it is in `also`. R writes 1000 as a
    double, so every whole number becomes an int.
    """
    known = [
        name
        for function in functions
        for name, parameter in inspect.signature(function).parameters.items()
        if parameter.kind is not parameter.VAR_KEYWORD and name != "trial"
    ]
    known = list(dict.fromkeys([*known, *also]))
    # An empty list arrives without names.
    given = dict(options)
    for name in given:
        if name not in known and not (name == "hazard_ratio" and "hr" in known):
            raise InputError(f"There is no option {name}. The options are {', '.join(known)}.")
    return _with_whole_numbers(given)


def _with_whole_numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _with_whole_numbers(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_with_whole_numbers(item) for item in value]
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) <= _LARGEST_EXACT
    return int(value) if is_whole else value


def call_on_trial(function: Callable[..., Any], sent: Plain, options: Plain) -> Any:
    """`function(trial, strata=..., covariates=..., **options)`, for the model that R has read."""
    options = checked_options(options, function, also=("endpoint", "time_unit"))
    named = {name: str(options.pop(name, "")) for name in ("endpoint", "time_unit")}
    trial, terms = trial_of(sent, **named)
    return function(trial, **terms, **options)


def trial_of(
    sent: Plain, endpoint: str = "", time_unit: str = ""
) -> tuple[Trial, dict[str, list[str]]]:
    """The trial from R's `tsbr_trial_for_python`, and its model's `strata` and `covariates`."""
    # R has already coded the covariates, and must get the model that its coxph would fit.
    columns: dict[str, Any] = {}
    terms: dict[str, list[str]] = {}
    for role in ("strata", "covariates"):
        for column in sent[role]:
            name = column["name"] if column["name"] not in columns else f"{column['name']} (linear)"
            columns[name] = _covariate(column["values"], column["levels"])
            terms.setdefault(role, []).append(name)
    given = {"endpoint": endpoint, "time_unit": unit_named(time_unit) or time_unit}
    read = json.loads(sent["read"])
    reading: Plain = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in read["reading"].items()
    }
    reading |= {name: text for name, text in given.items() if text}
    reading["covariates"] = tuple(columns)
    trial = Trial(
        time=np.array(sent["time"]),
        event=np.array(sent["event"]),
        treated=np.array(sent["treated"]),
        labels=tuple(sent["labels"]),
        covariates=pd.DataFrame(columns) if columns else None,
        warnings=tuple(Notice(**notice) for notice in read["warnings"]),
        reading=Provenance(**reading),
    )
    return trial, terms


def _covariate(values: list[float], levels: list[str] | None) -> Any:
    if levels is None:
        return np.array(values)
    return pd.Categorical.from_codes(np.array(values, dtype=int) - 1, levels)


def frame_of(sent: Plain) -> RFrame:
    """The data frame from R's `tsbr_frame_for_python`, for `Trial.from_frame` and the reader.

    Its factors, dates, `Surv` columns and haven's labels mean what they do in an R data file.
    """
    columns = [column_of(column) for column in sent["columns"]]
    return RFrame(sent["source"], sent["rows"], columns)


def pandas_frame_of(sent: Plain) -> pd.DataFrame:
    """The same data frame for code that does not use the reader, with labels in place of codes."""
    columns = frame_of(sent).columns
    plain = [column.values.replace(dict(column.value_labels)) for column in columns]
    return pd.DataFrame(dict(enumerate(plain))).set_axis([c.name for c in columns], axis=1)


def column_of(sent: Plain) -> Column:
    """One column from R's `tsbr_column_for_python`."""
    stored = sent["values"]
    if stored is not None:
        # R's NA is a signalling NaN, on which NumPy's arithmetic warns.
        stored = np.array(stored, dtype=float, ndmin=1)
        stored = np.where(np.isnan(stored), np.nan, stored)
    if sent["text"] is not None:
        stored = [None if np.isnan(code) else sent["text"][int(code) - 1] for code in stored]
    attributes = dict(sent["attributes"])
    return r_column(sent["name"], stored, sent["length"], attributes, sent["label_names"])
