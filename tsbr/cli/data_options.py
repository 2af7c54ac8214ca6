"""The FILE argument and the data options, shared by every command that reads a trial."""

import functools
import inspect
import os
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any

import typer

from tsbr.cli.outputs import check_output
from tsbr.errors import InputError

Command = Callable[..., None]
_keyword = functools.partial(inspect.Parameter, kind=inspect.Parameter.KEYWORD_ONLY)

_FILE = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="Text, Excel, SAS, Stata, SPSS, R, Parquet or Dataset-JSON; - for standard input.",
    ),
]
_ONE, _SEVERAL, _SWITCH = str | None, list[str] | None, bool | None
# Each is a keyword of `read_trial`: its placeholder, its help, and how often it is given.
_OPTIONS: dict[str, tuple[str | None, str, Any]] = {
    "time": ("COL", "The time column.  [default: time or AVAL]", _ONE),
    "event": ("COL", "The event column.  [default: event, status or CNSR]", _ONE),
    "arm": ("COL", "The arm column.  [default: arm, TRTP, TRT01P or the like]", _ONE),
    "event_value": ("V", "The value that marks an event; repeat for several.", _SEVERAL),
    "censored_value": ("V", "The value that marks censoring; repeat for several.", _SEVERAL),
    "control": ("LABEL", "The control arm.", _ONE),
    "treated": ("LABEL", "The treated arm.", _ONE),
    "where": (
        "COL=VALUE",
        "Keep only these rows; also COL!=VALUE, and COL= for blanks. Repeat for more.",
        _SEVERAL,
    ),
    "covariates": ("A,B", "Further columns to keep, and adjust for.", _SEVERAL),
    "categorical": ("A,B", "Covariates that are codes, though written as numbers.", _SEVERAL),
    "numeric": ("A,B", "Covariates that are numbers, though stored as text or labels.", _SEVERAL),
    "id": ("COL", "Merge each subject's rows into one, by this id (or SITE,ID).", _SEVERAL),
    "missing": ("VALUE", "A code for missing, or COL=VALUE for one column; repeatable.", _SEVERAL),
    "event_time": ("COL", "The time of an event, where --time has only last contacts.", _ONE),
    "origin": ("COL", "The date of randomisation, where --time holds dates.", _ONE),
    "date_order": ("ORDER", "The order of a date's parts, if unclear: dmy, mdy or ymd.", _ONE),
    "count": ("COL", "The number of subjects that each row stands for.", _ONE),
    "join": ("FILE", "Take the arm, flags and covariates from this file, such as ADSL.", _ONE),
    "join_sheet": ("NAME", "The sheet or data frame of the file to join.", _ONE),
    "ignore": ("COL", "A column that does not mean what its name suggests; repeatable.", _SEVERAL),
    "keep_spellings": (
        None,
        "Take categories as written: case matters, and NA is not missing.",
        _SWITCH,
    ),
    "endpoint": ("NAME", "The endpoint's name, for the report.", _ONE),
    "time_unit": ("UNIT", "The unit of the times, such as months, for the report.", _ONE),
    "sheet": ("NAME", "A workbook's sheet, or a data frame in an R data file.", _ONE),
    "encoding": ("NAME", "The character encoding, such as cp1250.", _ONE),
    "delimiter": ("CHAR", "A text file's column separator: a character, tab or space.", _ONE),
    "decimal": ("CHAR", "The decimal mark, if 1,234 or 1.234 is ambiguous.", _ONE),
}


def split_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def warm_up(engine: str | None) -> None:
    """A command that will want R tries it on the other core, while this one imports NumPy."""
    if engine in ("auto", "r"):
        from tsbr.r import background

        background.warm_up()


def with_trial(command: Command | None = None, *, writes: Sequence[str] = ()) -> Any:
    """Replace a command's `trial` parameter with FILE and the data options.

    Use it bare, or as `@with_trial(writes=["plot"])` to name the parameters that are output
    files: each then passes `check_output` before anything is read.
    """
    if command is None:
        return functools.partial(with_trial, writes=writes)

    @functools.wraps(command)
    def run(file: str, **arguments: Any) -> None:
        warm_up(arguments.get("engine"))
        from tsbr.data import read_trial

        outputs = [arguments[name] for name in writes if arguments[name] is not None]
        for output in outputs:
            check_output(output, file)
            check_output(output, arguments["join"])
        if len({os.path.realpath(output) for output in outputs}) < len(outputs):
            raise InputError("Two outputs have the same path; give each its own file.")
        options = {name: arguments.pop(name) for name in _OPTIONS}
        # A command's strata are columns to keep, like its covariates.
        lists = [*(options["covariates"] or []), *(arguments.get("strata") or [])]
        options["covariates"] = [name for text in lists for name in split_names(text)]
        for name in ("id", "ignore", "categorical", "numeric"):
            options[name] = [part for text in options[name] or [] for part in split_names(text)]
        command(trial=read_trial(file, **options), **arguments)

    own = _own_parameters(command)
    del own["trial"]
    return _signed(run, [_keyword("file", annotation=_FILE), *_data_parameters(), *own.values()])


def with_data_options(command: Command) -> Any:
    """Give the data options to a command's `**keywords`, but for those that it declares itself."""
    own = _own_parameters(command)
    return _signed(command, [*own.values(), *(p for p in _data_parameters() if p.name not in own)])


def _data_parameters() -> Iterator[inspect.Parameter]:
    for name, (metavar, text, kind) in _OPTIONS.items():
        option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
        yield _keyword(name, default=None, annotation=Annotated[kind, option])


def _own_parameters(command: Command) -> dict[str, inspect.Parameter]:
    # Commands import Trial for type checking only, so its name is not defined when they load.
    own = inspect.signature(command, eval_str=True, locals={"Trial": object}).parameters
    return {
        name: parameter.replace(kind=parameter.KEYWORD_ONLY)
        for name, parameter in own.items()
        if parameter.kind is not parameter.VAR_KEYWORD
    }


def _signed(command: Command, parameters: list[inspect.Parameter]) -> Command:
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command
