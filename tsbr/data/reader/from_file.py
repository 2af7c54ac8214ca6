"""Read a trial from a file."""

from typing import IO, Any, Unpack

from tsbr._util.output import PathLike
from tsbr.data.reader.options import Options
from tsbr.data.trial import Trial


def read_trial(
    path: PathLike | IO[Any],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    **options: Unpack[Options],
) -> Trial:
    """Read a two-arm trial from text, Excel, SAS, Stata, SPSS, R, Parquet or Dataset-JSON.

    The format is found from the content. Names and values match whatever their case.

    Parameters
    ----------
    path
        A file, possibly compressed; an open file; or "-" for standard input.
    time, event, arm
        Column names. Not needed for columns with those names, for CDISC ADTTE, nor, but for the
        arm, beside an R `Surv` column.
    control, treated
        The arms to compare, by label or stored code. With two arms either is enough, and
        neither is needed if 0/1, factor order or a label such as "placebo" shows the control.
    event_value, censored_value
        The value or values that mark an event, or that mark censoring. One of the two is needed
        unless the coding is 0/1, true/false, yes/no, dead/alive or CDISC's CNSR.
    where
        Keep only some rows: "COL=VALUE", "COL!=VALUE", "COL=" for blanks, a list of those, or a
        dict. No code is evaluated.
    covariates
        Further columns, strata included, to keep in `trial.covariates`. Their missing values
        drop no row.
    categorical, numeric
        Covariates to take as categories, or as numbers. Otherwise each keeps its declared type.
    id
        The column or columns of a subject's id. Rows with one id are merged if they agree or fill
        each other's blanks.
    count
        The column that says how many subjects each row stands for.
    missing
        Further values that mean missing, or a dict of them by column.
    event_time
        The column with the time of an event, where `time` has only the last contacts.
    origin, date_order
        The column with the date of randomisation, where the times are dates; and "dmy", "mdy" or
        "ymd", where the dates do not show their order. Follow-up is then in days.
    join, join_sheet
        A file or data frame with one row a subject, such as ADSL, and its sheet. It supplies the
        arm, the population flags and any named column that the first table lacks.
    ignore
        Columns that do not mean what their names suggest, and so should raise no alarm.
    keep_spellings
        Take text as it is written: "Bb" is not "bb", and "NA" is a category.
    endpoint, time_unit
        The endpoint's name and the unit of the times, for reports. ADTTE gives both.
    sheet
        A workbook's sheet, by name or by number from 1; or a data frame in an R data file.
    encoding, delimiter, decimal
        The character encoding, column separator and decimal mark, where they cannot be told.

    Returns
    -------
    Trial
        One row a subject. `reading` records how it was read, and `warnings` what needs care.

    Raises
    ------
    InputError
        If the file cannot be read, can be read in more than one way, or has a layout that tsbr
        does not model. The message names the argument that mends it.
    MissingComponentError
        If the format needs a reader from the extra `files`.

    Notes
    -----
    The steps are, in order: blank the `missing` values, join, filter, merge by `id`, choose the
    arms, and drop the rows that lack a time, an event or an arm. Dropped rows are counted and
    reported. An event coding, a control arm or an order of day and month is never guessed.

    Start/stop rows, delayed entry and mixed units are refused. Repeated subjects, a column of
    counts and flags that are not all Y draw a warning; docs/input.md lists every such rule.

    References
    ----------
    The vignette "Creating a BDS Time-to-Event ADaM" of the R package admiral describes ADTTE.

    Examples
    --------
    >>> from io import StringIO
    >>> text = "Time;Event;Arm\\n1,5;yes;Drug\\n2,5;no;Placebo\\n0,5;yes;Placebo"
    >>> trial = read_trial(StringIO(text))
    >>> trial.labels, trial.time.tolist()
    (('Placebo', 'Drug'), [1.5, 2.5, 0.5])

    A registry's export, with dates, and with the arm and the outcome on different rows:

    >>> text = '''record_id,arm,randomised,last_seen,died
    ... 1,Drug,2021-03-01,,
    ... 1,,,2021-03-31,1
    ... 2,Placebo,2021-03-02,,
    ... 2,,,2021-03-12,1'''
    >>> options = {"id": "record_id", "time": "last_seen", "origin": "randomised", "event": "died"}
    >>> read_trial(StringIO(text), **options).time.tolist()
    [30.0, 10.0]
    """
    from tsbr.data.reader.loaded import Loaded

    data = Loaded.from_file(path, sheet=sheet, encoding=encoding, delimiter=delimiter, **options)
    return data.trial()
