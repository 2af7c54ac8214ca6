"""A model frame from R, through the rules by which a file is read. R's side is reading.R."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from tsbr._util.output import to_json
from tsbr.data.provenance import Provenance
from tsbr.data.reader.arms import BY_CODE, choose_arms
from tsbr.data.reader.build import build_trial
from tsbr.data.reader.cells import Levels
from tsbr.data.reader.layouts import names
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.table import Column, Table
from tsbr.errors import InputError, Notice
from tsbr.from_r.received import DATA_OPTIONS, column_of
from tsbr.from_r.replies import Plain
from tsbr.from_r.status import checked_status

_ROW = "position in the model frame"
_FILE_OPTION = re.compile(
    rf"\b({'|'.join(name for name in DATA_OPTIONS if name not in ('arm', 'control', 'treated'))})="
)
# A user who takes a subset by such a column has made the choice that the warning asks for.
_SETTLED_BY = {
    "analysis-flag": f"{names.ANY_FLAG}|{names.POPULATION}",
    "narrower-population": f"{names.ANY_FLAG}|{names.POPULATION}",
    "derived-rows": names.DERIVATION,
}


def run(
    outcome: Plain, arm: Plain, arms: Plain, others: list[Plain], origin: Plain, is_fitted: bool
) -> Plain:
    time, status = column_of(outcome["time"]), checked_status(outcome, is_fitted)
    arm_column = replace(column_of(arm), categorical=True)
    row = Column(_ROW, pd.Series(np.arange(1, len(time.values) + 1)))
    options = ReadOptions(
        time=time.name,
        event=status.column.name,
        arm=arm_column.name,
        event_value=status.event_value,
        covariates=(_ROW,),
        **dict(arms),
    )
    table = _table([time, status.column, arm_column, row, *map(column_of, others)], origin)
    try:
        options, of_control = _with_control(arm_column, options)
        trial = build_trial(table, options)
    except InputError as error:
        raise InputError(_for_a_formula(str(error))) from error

    assert trial.reading is not None
    assert trial.covariates is not None
    of_reader = [
        replace(notice, message=_for_a_formula(notice.message))
        for notice in trial.warnings
        if not _is_settled(notice, origin["filtered_on"])
    ]
    warnings = [*status.warnings, *of_control, *of_reader]
    reading = _reading(trial.reading, outcome, origin)
    return {
        "rows": trial.covariates[_ROW].astype(int).tolist(),
        "event": trial.event.tolist(),
        "treated": trial.treated.tolist(),
        "labels": list(trial.labels),
        "json": to_json({"reading": reading, "warnings": warnings}),
    }


def _table(columns: list[Column], origin: Plain) -> Table:
    # Messages then count a row's place in the user's data, and not in the subset.
    places = None if origin["rows"] is None else np.array(origin["rows"], ndmin=1) - 1
    return Table(
        origin["source"],
        "R data frame",
        [column.name for column in columns],
        dict(enumerate(columns)),
        len(columns[0].values),
        first_rows=places,
    )


def _with_control(column: Column, options: ReadOptions) -> tuple[ReadOptions, list[Notice]]:
    """R's reference level is the control, unless the other arm is named as one."""
    levels = Levels.as_spelled(column, options)
    try:
        control, treated, reason = choose_arms(levels, options)
    except InputError as error:
        hint = f' If {column.name} is not the arm, name the arm with arm = "...".'
        raise InputError(f"{error}{hint * (len(levels.present()) != 2)}") from error
    if options.control is not None or options.treated is not None:
        return options, []
    chosen, other = levels.levels[control], levels.levels[treated]
    if levels.factor:
        is_reference = control < treated
    else:
        codes = pd.to_numeric(pd.Series([chosen.code, other.code]), errors="coerce")
        is_reference = codes[0] < codes[1] if codes.notna().all() else chosen.code < other.code
    if is_reference:
        return options, []
    if levels.factor and reason == BY_CODE and not column.value_labels:
        return replace(options, control=other.label), []
    message = (
        f"The control is {chosen} ({reason}), whereas coxph() measures from {other}, so its hazard "
        f'ratio is the reciprocal of this one. Give control = "{chosen.label}" to confirm, or '
        f'control = "{other.label}" to keep coxph\'s direction.'
    )
    return options, [Notice("control-not-reference", message)]


def _reading(read: Provenance, outcome: Plain, origin: Plain) -> Provenance:
    """The reader saw only the rows that R's subset and na.action had left."""
    passed = read.rows + origin["dropped"]
    rows = max(origin["total"] or 0, passed)
    return replace(
        read,
        event=read.event if outcome["status"] else outcome["written_event"],
        # In `days / 30.44`, the name's unit is no longer that of the times.
        time_unit=read.time_unit if outcome["is_own_time"] else "",
        where=tuple(origin["where"]),
        rows=rows,
        filtered=rows - passed,
        dropped=read.dropped + origin["dropped"],
    )


def _is_settled(notice: Notice, filtered_on: list[str]) -> bool:
    pattern = _SETTLED_BY.get(notice.code)
    return pattern is not None and any(names.matches(pattern, name) for name in filtered_on)


def _for_a_formula(message: str) -> str:
    """The reader's finding, with a remedy for R in place of options that only a file has."""
    sentences = re.split(r"(?<=\.) (?=[A-Z])", message)
    kept = [sentence for sentence in sentences if not _FILE_OPTION.search(sentence)]
    if len(kept) == len(sentences):
        return message
    remedy = "Choose the rows with subset =, or mend the data."
    if "ignore=" in message:
        remedy += " If a column outside the model means something else, leave it out of the data."
    return " ".join([*(kept or sentences), remedy])
