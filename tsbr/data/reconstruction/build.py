"""From a published figure to a trial."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from tsbr._util.arguments import option, require_integer
from tsbr._util.text import quoted
from tsbr.data.provenance import checksums
from tsbr.data.reader.cells import key
from tsbr.data.reconstruction.arms import DigitisedArm, rebuild
from tsbr.data.reconstruction.brackets import with_bracketed_counts
from tsbr.data.reconstruction.curve import marks_every_step, monotone_curve
from tsbr.data.reconstruction.notices import arm_notices, censoring_assumptions
from tsbr.data.reconstruction.points import as_survival
from tsbr.data.reconstruction.result import RebuiltArm, Reconstruction, subject_frame
from tsbr.data.reconstruction.risk_table import checked_table, require_agreement
from tsbr.data.reconstruction.series import Series, SeriesReader
from tsbr.data.trial import Trial
from tsbr.data.validation import MAX_SUBJECTS
from tsbr.errors import InputError, Notice, announce, quietly

T = TypeVar("T")


def reconstruct(
    curves: Any,
    at_risk: Any = None,
    *,
    events: int | Mapping[Any, int] | None = None,
    subjects: Mapping[Any, int] | None = None,
    control: Any = None,
    treated: Any = None,
    scale: str | None = None,
    sheet: str | int | Sequence[str | int] | None = None,
) -> Reconstruction:
    """Rebuild patient-level data from digitised Kaplan-Meier curves and their numbers at risk.

    Parameters
    ----------
    curves
        A file or data frame with columns `arm`, `time` and `survival`; a list of files, one an
        arm; or a dict from each arm's label to its file, data frame or (time, survival) rows.
        Points may be unsorted, repeated, in percent, or of cumulative incidence.
    at_risk
        The numbers at risk in the same forms, with columns `arm`, `time` and `at_risk`; or as
        printed, a row of times over a row for each arm. Counts in brackets, as in "21 (4)", are
        used.
    events
        The published number of events: a dict by arm, or one total for both.
    subjects
        Each arm's size, as a dict. It is needed only without a number at risk at time 0.
    control, treated
        The arms to compare, as in `read_trial`.
    scale
        "percent" or "proportion". It is needed only for an incidence that stays under 1.5%.
    sheet
        The sheet or sheets of a workbook to read, by name or by number from 1. By default all are
        read, and a sheet with one curve gives its name to that arm.

    Returns
    -------
    Reconstruction
        Its `trial` is the result; printing or plotting it shows the match with the figure.

    Notes
    -----
    As in Guyot and others, the Kaplan-Meier equations are inverted between each two numbers at
    risk. The number at risk is n·S(t)·G(t), so the table gives the censoring curve G at its times,
    and G is interpolated smoothly between them. Each event goes where the curve passes the middle
    of its step. The numbers at risk and the events are met exactly, and nothing is random.

    References
    ----------
    Guyot P, Ades AE, Ouwens MJNM, Welton NJ (2012). Enhanced secondary analysis of survival data:
    reconstructing the data from published Kaplan-Meier survival curves. BMC Medical Research
    Methodology 12:9.

    Examples
    --------
    >>> curves = {
    ...     "placebo": [(0, 100), (6, 70), (12, 50), (18, 40)],
    ...     "drug": [(0, 100), (6, 85), (12, 70), (18, 60)],
    ... }
    >>> table = {"time": [0, 6, 12], "placebo": [100, 70, 40], "drug": [100, 85, 56]}
    >>> reconstruct(curves, table).trial.summary()[["label", "n", "events"]]
               label    n  events
    control  placebo  100      55
    treated     drug  100      36
    """
    sheets = [] if sheet is None else sheet if isinstance(sheet, list | tuple) else [sheet]
    reader = SeriesReader([str(name) for name in sheets])
    tables: dict[str, Series] = {}
    every_curve = reader.read(curves, counts=False)
    if at_risk is not None:
        tables = reader.read(at_risk, counts=True, arms=list(every_curve))
    reader.require_sheets()
    labels = _two_arms(list(every_curve), control, treated)
    points, assumptions = as_survival({label: every_curve[label] for label in labels}, scale)
    tables = _by_arm("at_risk", tables, list(every_curve))
    notices = list(dict.fromkeys(notice for one in reader.documents for notice in one.warnings))
    sha256 = checksums((one.name, one.sha256) for one in reader.documents)
    sizes = _counts("subjects", subjects, list(every_curve))

    arms = []
    for label in labels:
        table = checked_table(label, tables.get(label), sizes.get(label))
        curve = monotone_curve(points[label].time, points[label].value)
        require_agreement(label, curve, table)
        arms.append(DigitisedArm(label, points[label], table, curve))
    if marks_every_step([arm.curve for arm in arms], [arm.table.value[0] for arm in arms]):
        arms = [replace(arm, curve=arm.curve.as_steps()) for arm in arms]
        assumptions.append("The points seem to mark every step, so events were put at the points.")
    else:
        assumptions.append("Between two points, events are assumed to be spread evenly.")
    arms, on_brackets, of_brackets = with_bracketed_counts(arms)
    assumptions, notices = [*reader.notes, *assumptions, *on_brackets], notices + of_brackets
    if events is None or isinstance(events, Mapping):
        totals = _counts("events", events, list(every_curve))
        first, second = (rebuild([arm], totals.get(arm.label))[0] for arm in arms)
    else:
        totals = dict.fromkeys(labels, require_integer("events", events, 2, MAX_SUBJECTS))
        first, second = rebuild(arms, events)

    for arm, rebuilt in zip(arms, (first, second), strict=True):
        assumptions += censoring_assumptions(arm, has_total=arm.label in totals)
        notices += arm_notices(arm, rebuilt, has_total=arm.label in totals)
    trial = _trial((first, second), arms, control, treated, notices, sha256)
    if trial is not None and trial.labels[0] != first.label:
        first, second = second, first
        trial = _trial((first, second), arms, control, treated, notices, sha256)
    announce(notices)
    return Reconstruction((first, second), tuple(dict.fromkeys(assumptions)), tuple(notices), trial)


def _find(name: str, label: object, labels: Sequence[str]) -> str:
    for known in labels:
        if key(known) == key(label):
            return known
    raise InputError(
        f"{option(name)} names the arm {str(label)!r}, but the curves are of "
        f"{quoted(labels)}. Use the same names for both."
    )


def _two_arms(labels: list[str], control: object, treated: object) -> list[str]:
    roles = {"control": control, "treated": treated}
    named = [_find(role, label, labels) for role, label in roles.items() if label is not None]
    if len(named) == 2 and named[0] == named[1]:
        raise InputError(f"The control and the treated arm are both {named[0]!r}; name two arms.")
    if len(named) == 2 or len(labels) == 2:
        return named if len(named) == 2 else labels
    remedy = (
        f"Choose two with {option('control')} and {option('treated')}."
        if len(labels) > 2
        else "Give a file for each arm, or one with the columns arm,time,survival."
    )
    found = quoted(labels) if labels else "no arm"
    raise InputError(f"A trial needs two arms, but the curves are of {found}. {remedy}")


def _by_arm(name: str, values: Mapping[Any, T], labels: Sequence[str]) -> dict[str, T]:
    return {_find(name, label, labels): value for label, value in values.items()}


def _counts(name: str, counts: object, labels: Sequence[str]) -> dict[str, int]:
    if counts is None:
        return {}
    if not isinstance(counts, Mapping):
        raise InputError(
            f"{option(name)} needs each arm's label with its number; got {counts!r}. "
            f"The arms are {quoted(labels)}."
        )
    return {
        label: require_integer(f"{name} of {label!r}", count, 1, MAX_SUBJECTS)
        for label, count in _by_arm(name, counts, labels).items()
    }


def _trial(
    rebuilt: tuple[RebuiltArm, RebuiltArm],
    arms: Sequence[DigitisedArm],
    control: object,
    treated: object,
    notices: Sequence[Notice],
    sha256: dict[str, str],
) -> Trial | None:
    """The trial, or None if the control is neither given nor evident."""
    try:
        with quietly():
            trial = Trial.from_frame(subject_frame(rebuilt), control=control, treated=treated)
    except InputError:
        if control is None and treated is None:
            return None
        raise
    assert trial.reading is not None
    tables = list(dict.fromkeys(arm.table.source for arm in arms if len(arm.table.time) > 1))
    basis = f"numbers at risk from {', '.join(tables)}" if tables else "no numbers at risk"
    reading = replace(
        trial.reading,
        source=", ".join(dict.fromkeys(arm.points.source for arm in arms)),
        format=f"digitised Kaplan-Meier curves; {basis}",
        reconstructed=True,
        sha256=sha256,
    )
    return replace(trial, reading=reading, warnings=tuple(notices))
