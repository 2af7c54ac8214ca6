"""CDISC Dataset-JSON: versions 1.0 and 1.1, and 1.1's form with one row a line."""

import json
import re
from typing import Any

import pandas as pd

from tsbr.data.files.source import Source, damage
from tsbr.data.reader.columns import needed
from tsbr.data.reader.display_formats import as_displayed
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.table import Column, Table
from tsbr.data.validation import require_size
from tsbr.errors import InputError

_OWN_KEY = re.compile(rb'"(datasetJSONVersion|itemGroupOID|itemGroupData)"\s*:')


def is_dataset_json(source: Source) -> bool:
    return bool(_OWN_KEY.search(source.data))


def read_dataset_json(source: Source, options: ReadOptions) -> Table:
    with damage(source.name, "Dataset-JSON"):
        text = source.data.decode("utf-8-sig").lstrip()
        content, end = json.JSONDecoder().raw_decode(text)
        if holder := content.get("clinicalData") or content.get("referenceData"):
            content, *others = holder["itemGroupData"].values()
            if others:
                raise InputError(
                    f"{source.name} holds several data sets. Export the one that you need."
                )
            variables, rows = content["items"], content["itemData"]
        else:
            lines = [json.loads(line) for line in text[end:].split("\n") if line.strip()]
            variables, rows = content["columns"], content.get("rows", lines)
        require_size(len(rows))
        if len(rows) != content.get("records", len(rows)):
            raise EOFError(f"{len(rows):,} of {content['records']:,} rows")
        if any(len(row) != len(variables) for row in rows):
            raise ValueError("a row does not have one value a column")
        names = [variable["name"] for variable in variables]
        columns = {
            i: _column(variables[i], [row[i] for row in rows]) for i in needed(names, options)
        }
    # The standard's decimal mark is the point, as in a comma-separated file.
    return Table(source.name, "CDISC Dataset-JSON", names, columns, len(rows), delimiter=",")


def _column(variable: dict[str, Any], cells: list[Any]) -> Column:
    # The standard writes a decimal number as a string, to keep its digits.
    untyped = variable.get("dataType", variable.get("type")) not in ("string", "text")
    label = variable.get("label") or ""
    column = Column(variable["name"], pd.Series(cells), description=label, untyped=untyped)
    # Version 1.0 keeps a date as SAS's number.
    return as_displayed(column, "SAS", variable.get("displayFormat"))
