"""What `Surv()` made of a status column, checked against the column's labels and name."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tsbr._util.arrays import Bools
from tsbr.data.reader.cells import Levels
from tsbr.data.reader.events import named_like_censoring, usual_events, words_contradict
from tsbr.data.reader.table import Column
from tsbr.errors import InputError, Notice
from tsbr.from_r.received import column_of
from tsbr.from_r.replies import Plain

# With more values than this, a column holds something like dates, and not outcomes.
_MOST_OUTCOMES = 12


class Status(NamedTuple):
    """The column for the reader, and its events' codes where the reader would not find them."""

    column: Column
    event_value: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()


def checked_status(outcome: Plain, is_fitted: bool) -> Status:
    """`outcome` is from R's `tsbr_outcome_for_python`."""
    event = np.array(outcome["event"], dtype=bool)
    column = None if outcome["status"] is None else column_of(outcome["status"])
    if column is None or not _decides(levels := Levels.of(column), event):
        return Status(Column("status in Surv()", pd.Series(event.astype(int))))
    taken, usual = set(levels.index[event].tolist()), usual_events(levels, column.description)
    if taken == usual:
        return Status(column)
    as_taken = Status(column, tuple(levels.levels[i].code for i in sorted(taken)))
    others = levels.present().keys() - taken
    # A condition such as `status == 2` is the user's own choice, as event_value= is.
    if outcome["bare_event"] is None or not others:
        return as_taken

    one, other = levels.levels[min(taken)], levels.levels[min(others)]
    as_it_is, reverse = (
        f"Surv({outcome['written_time']}, {outcome['bare_event']} == {level.code})"
        for level in (one, other)
    )
    finding = f"Surv() takes {one} in column {column.name!r} as the event, and {other} as censored."
    if usual is not None and is_fitted:
        raise InputError(f"{finding} So this fit has them reversed. Fit it again with {reverse}.")
    if usual is not None:
        message = f"{finding} tsbr followed the labels instead. For coxph(), write {reverse}."
        return Status(column, (), (Notice("status-by-labels", message),))
    is_like_censoring = named_like_censoring(levels, column.description)
    # Labels that do not bear Surv() out are a reason to ask, as the reader does of a file.
    if column.value_labels and (is_like_censoring or not words_contradict(levels, others)):
        raise InputError(
            f"{finding} Its name and labels do not show that to be right. Say which is the event: "
            f"write {reverse} or {as_it_is}."
        )
    if is_like_censoring:
        message = (
            f"{finding} The column is named or described like a censoring flag, and those are "
            f"coded both ways. If {other} is the event, write {reverse}."
        )
        return as_taken._replace(warnings=(Notice("event-coding-unclear", message),))
    return as_taken


def _decides(levels: Levels, event: Bools) -> bool:
    """Whether each row's value alone says if it is an event."""
    is_complete = event.any() and (levels.index >= 0).all()
    is_split = not np.isin(levels.index[~event], levels.index[event]).any()
    return bool(is_complete and is_split and len(levels.present()) <= _MOST_OUTCOMES)
