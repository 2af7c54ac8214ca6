"""The files and data frames of a batch, each with its name and its control arm."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from tsbr._util.arguments import option
from tsbr.data.files import read_table
from tsbr.data.files.source import is_file
from tsbr.data.reader import columns
from tsbr.data.reader.cells import tidy
from tsbr.data.reader.frames import frame_table
from tsbr.data.reader.options import ReadOptions
from tsbr.data.trial import Trial
from tsbr.errors import InputError


def named_sources(data: Any, controls: Any) -> dict[str, Any]:
    """A file goes by its name, or by its path if another has that name."""
    if isinstance(data, Mapping) and all(map(_is_source, data.values())):
        named = {str(name): source for name, source in data.items()}
    else:
        is_several = isinstance(data, list | tuple | Iterator) and not is_file(data)
        given = list(data) if is_several else [data]
        # A pattern such as *.csv also matches the list of controls that lies beside the trials.
        given = [one for one in given if _place(one) != _place(controls)]
        if repeated := [one for one, count in Counter(map(_place, given)).items() if count > 1]:
            what = repeated[0] if isinstance(repeated[0], str) else "A data frame"
            raise InputError(f"{what} is given twice. Give each trial once.")
        names = [
            Path(one).name if _is_path(one) else f"data {number}" if given[1:] else "data"
            for number, one in enumerate(given, 1)
        ]
        named = {
            name if names.count(name) == 1 else str(one): one
            for name, one in zip(names, given, strict=True)
        }
    if not named:
        raise InputError("There are no data to analyse. Give at least one file or data frame.")
    if any(isinstance(source, Trial) for source in named.values()):
        raise InputError(
            "A batch chooses the arms and the rows itself, so it takes files or data frames, and "
            "not a Trial. Give the data that the trial was read from."
        )
    return named


def read_controls(given: Any) -> tuple[dict[str, Any], dict[str, str]]:
    """Each source's control arm, from a mapping or a table; and the checksum of a table's file."""
    if isinstance(given, Mapping):
        return {str(name): label for name, label in given.items()}, {}
    wanted = ReadOptions(covariates=("file", "name", "control"))
    if is_file(given):
        table = read_table(given, wanted, None, None, None)
    else:
        table = frame_table(given, wanted)
    found = columns.optional(table, "file", "name"), columns.optional(table, "control")
    if found[0] is None or found[1] is None:
        raise InputError(
            f"For {option('controls')}, {table.source} needs a column 'file' (or 'name') and a "
            "column 'control', with one row for each file."
        )
    controls: dict[str, Any] = {}
    for name, label in zip(*(c.values.astype(object).fillna("") for c in found if c), strict=True):
        if tidy(label) and controls.setdefault(tidy(name), tidy(label)) != tidy(label):
            raise InputError(f"{table.source} gives {tidy(name)!r} two controls. Keep one.")
    return controls, {table.source: table.sha256} if table.sha256 else {}


def control_of(name: str, controls: Mapping[str, Any], otherwise: Any) -> Any:
    """A file may be listed with or without its folder and its extensions."""
    path = Path(name)
    for spelling in (name, path.name, path.stem, Path(path.stem).stem):
        if spelling in controls:
            return controls[spelling]
    if otherwise is None:
        raise InputError(
            f"{option('controls')} has no control arm for {name}. Add it there, or give "
            f"{option('control', 'LABEL')} for the files that are not listed."
        )
    return otherwise


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _is_source(value: Any) -> bool:
    """As opposed to one column of a dict of columns."""
    return is_file(value) or isinstance(value, Mapping | Trial) or hasattr(value, "columns")


def _place(source: Any) -> str | int:
    return os.path.realpath(source) if _is_path(source) else id(source)
