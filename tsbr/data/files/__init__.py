"""Tables from files."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from tsbr.data.frames import frame_table
from tsbr.data.request import Request
from tsbr.data.table import Table
from tsbr.errors import InputError


def read_table(
    path: Any,
    request: Request,
    sheet: str | int | None,
    encoding: str | None,
    delimiter: str | None,
) -> Table:
    try:
        frame = pd.read_csv(
            path, sep=delimiter, engine="python", dtype=str, na_filter=False, encoding=encoding
        )
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path} as CSV: {error}") from error
    return replace(frame_table(frame, request), source=Path(str(path)).name, format="CSV")
