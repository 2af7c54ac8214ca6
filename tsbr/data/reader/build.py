"""From a table to a trial: the one path that every file and data frame takes."""

import numpy as np
import pandas as pd

from tsbr._util.arguments import option
from tsbr._util.arrays import Bools
from tsbr.data.provenance import Provenance, checksums
from tsbr.data.reader import columns, endpoint, rows
from tsbr.data.reader.arms import choose_arms, stray_arms
from tsbr.data.reader.cells import Levels, blanks
from tsbr.data.reader.covariates import is_type_in_doubt, read_covariate
from tsbr.data.reader.dropped import dropped_rows, one_sided_drop
from tsbr.data.reader.events import Events, code_events, marked_by_time
from tsbr.data.reader.join import Join, join_subjects
from tsbr.data.reader.layouts import names
from tsbr.data.reader.layouts.rules import layout_warnings, refuse_layouts
from tsbr.data.reader.layouts.sample import Sample, Selection
from tsbr.data.reader.missing import blank_codes
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.subjects import id_columns, merge_rows
from tsbr.data.reader.table import Column, Table
from tsbr.data.reader.times import censored_with_event_time, read_times
from tsbr.data.trial import Trial
from tsbr.data.validation import require_size
from tsbr.errors import InputError, announce


def prepared(
    table: Table, joined: Table | None, options: ReadOptions
) -> tuple[Table, ReadOptions, Join | None, list[str]]:
    """The table after missing codes and the join; its options; the join; and the codes found."""
    for one in filter(None, (table, joined)):
        require_size(one.rows)
        if not one.rows:
            raise InputError(f"{one.source} has no data rows. It needs one row a subject.")
    table, options = columns.split_surv(table, options)
    table, missing_codes = blank_codes(table, options)
    if joined is None:
        return table, options, None, missing_codes
    join = join_subjects(table, joined, options)
    return join.table(), options, join, missing_codes + join.missing_codes


def build_trial(table: Table, options: ReadOptions, joined: Table | None = None) -> Trial:
    """Join, filter, merge each subject's rows, choose the arms, and drop incomplete rows."""
    table, options, join, missing_codes = prepared(table, joined, options)
    roles = columns.require_roles(table, options)

    passed, conditions, notices = rows.filter_rows(table, roles, options)
    selection = Selection(table, options, roles, passed)
    refuse_layouts(selection)
    if options.id:
        selection = _one_row_a_subject(selection)
    table, roles, selected = selection.table, selection.roles, selection.rows

    arm = Levels.as_spelled(roles.arm, options).among(selected)
    _require_values(selection, roles.arm, arm.index >= 0)
    control, treated, reason = choose_arms(arm, options)
    labels = arm.levels[control].label, arm.levels[treated].label
    compared = selected & arm.rows([control, treated, -1])
    # A row with no arm is dropped whatever else it holds, such as units or totals.
    assigned = compared & (arm.index >= 0)

    outcome, events = _outcomes(selection, assigned)
    has_status = assigned & (outcome.index >= 0)
    censored = has_status & ~events.rows
    # Which of two columns holds the time is not known without the outcome.
    timed = assigned if roles.event_time is None else has_status
    times = read_times(table, roles, timed, events.rows, options)
    used = has_status & ~np.isnan(times.values)
    _require_values(selection, roles.time, used)
    missing = times.missing | {
        roles.event.name: assigned & ~has_status,
        roles.arm.name: compared & ~assigned,
    }

    sample = Sample(
        table,
        options,
        roles,
        used,
        times.values[used],
        events.rows[used],
        arm.rows([treated])[used],
    )
    notices += events.warnings
    covariates, doubtful_types = {}, []
    for column in _covariate_columns(selection):
        covariates[column.name], of_covariate = read_covariate(table, column, used, options)
        notices += of_covariate
        if is_type_in_doubt(table, column, pd.Series(covariates[column.name]), options):
            doubtful_types.append(column.name)
    notices += arm.merged_spellings([control, treated]) + stray_arms(arm, control, treated)
    notices += join.warnings(roles.arm.name, labels) if join else []
    notices += dropped_rows(table, missing)
    outcomes = {
        name: compared & outcome.rows(np.unique(outcome.index[side]))
        for name, side in (("{} with an event", events.rows), ("censored {}", censored))
    }
    arms = {f"{{}} of arm {arm.levels[i].label!r}": arm.rows([i]) for i in (control, treated)}
    notices += one_sided_drop(sample, compared & ~used, outcomes, arms)
    notices += censored_with_event_time(roles, censored, times.values)
    notices += layout_warnings(sample)

    subjects = np.arange(len(sample.time))
    if roles.count is not None:
        subjects = subjects.repeat(rows.subject_counts(table, roles.count, used, options))
    provenance = Provenance(
        source=table.source,
        format=table.format,
        time=roles.time.name,
        event=roles.event.name,
        arm=roles.arm.name,
        event_coding=events.coding,
        control_choice=f"the control is {arm.levels[control]} ({reason})",
        rows=len(passed),
        time_note=times.note,
        where=conditions,
        covariates=tuple(covariates),
        filtered=int((~passed).sum()),
        other_arms=int((selected & ~compared).sum()),
        dropped=int((compared & ~used).sum()),
        endpoint=endpoint.endpoint_name(sample),
        time_unit=endpoint.time_unit(sample, times.unit),
        other_causes=events.other_causes,
        reconstructed=_is_reconstructed(sample),
        id=tuple(columns.named(table, name, "id").name for name in options.id),
        merged=int(passed.sum() - selected.sum()),
        count="" if roles.count is None else roles.count.name,
        joined="" if join is None else join.describe(),
        missing_codes=tuple(missing_codes or (["none found"] if options.missing else [])),
        ignored=options.ignore,
        doubtful_types=tuple(doubtful_types),
        sha256=checksums((t.source, t.sha256) for t in filter(None, (table, joined))),
    )
    trial = Trial(
        sample.time[subjects],
        sample.event[subjects],
        sample.treated[subjects],
        labels,
        pd.DataFrame(covariates).iloc[subjects] if covariates else None,
        tuple(dict.fromkeys((*table.warnings, *notices))),
        provenance,
    )
    announce(trial.warnings)
    return trial


def _outcomes(selection: Selection, assigned: Bools) -> tuple[Levels, Events]:
    """The event column's values on every row, and their meaning on the rows with an arm."""
    column = selection.roles.event
    if column is selection.roles.event_time:
        return marked_by_time(column, assigned)
    outcome = Levels.of(column)
    status = outcome.among(assigned)
    _require_values(selection, column, status.index >= 0)
    # Python refuses to convert a number of several thousand digits.
    if any(len(level.code) > 1000 for level in status.present().values()):
        raise InputError(f"Column {column.name!r} has a value too long for an outcome. Correct it.")
    return outcome, code_events(status, column.description, selection.options)


def _covariate_columns(selection: Selection) -> list[Column]:
    table, roles = selection.table, selection.roles
    found = [columns.named(table, name, "covariates") for name in selection.options.covariates]
    for column in found:
        if column in (roles.time, roles.event, roles.arm) or column.status is not None:
            raise InputError(
                f"Column {column.name!r} is the time, event or arm; leave it out of "
                f"{option('covariates')}."
            )
    return list(dict.fromkeys(found))


def _one_row_a_subject(selection: Selection) -> Selection:
    table, options = selection.table, selection.options
    id_parts = [columns.named(table, name, "id") for name in options.id]
    in_use = [*filter(None, selection.roles), *_covariate_columns(selection)]
    merged = merge_rows(table, selection.rows, id_parts, in_use, options)
    roles = columns.require_roles(merged, options)
    return Selection(merged, options, roles, np.ones(merged.rows, bool))


def _require_values(selection: Selection, column: Column, present: Bools) -> None:
    if present.any():
        return
    table, options, roles = selection.table, selection.options, selection.roles
    time, event, arm = (selection.rows & ~blanks(c) for c in (roles.time, roles.event, roles.arm))
    if time.any() and event.any() and arm.any() and not (time & event & arm).any():
        columns.refuse_column_an_arm(table, roles.time)
        ids = [c.name for _, found in id_columns(table, options) for c in found]
        raise InputError(
            f"The arm {roles.arm.name!r}, the time {roles.time.name!r} and the event "
            f"{roles.event.name!r} are never on one row. If each subject has several rows, merge "
            f"them with {option('id', ids[0] if ids else 'COL')}."
        )
    raise InputError(
        f"Column {column.name!r} is missing in every row in use. Choose another column; if it "
        "holds a workbook's formulas, recalculate and save the workbook first."
    )


def _is_reconstructed(sample: Sample) -> bool:
    """`tsbr reconstruct` marks every row that it saves."""
    return any(
        [level.code for level in levels.present().values()] == ["reconstructed"]
        and bool((levels.index[sample.rows] >= 0).all())
        for levels in map(sample.levels, sample.find(names.DATA_SOURCE))
    )
