"""The result of `tsbr.batch`."""

import html
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from tsbr._util.output import SCHEMA, PathLike, make_folder, plain, to_json, write_text
from tsbr._util.text import csv_text
from tsbr.batch import text
from tsbr.batch.records import Interaction, Row
from tsbr.errors import InputError, Notice

FILES = ("results.csv", "interactions.csv", "results.json", "report.html", "forest.pdf")
_PLACE = ("source", "each", "treated", "control", "subgroup")
# The table's further columns: the part of a row that holds each, and its name there.
_NUMBERS = {
    **{name: ("protocol", name) for name in ("n", "events", "hazard_ratio", "low", "high", "p")},
    **{name: (None, name) for name in ("log_hr", "se")},
    **{f"plausible_{end}": ("plausible", end) for end in ("low", "high")},
    "max_theta": ("plausible", "max_theta"),
    **{name: ("protocol", name) for name in ("log_rank_p", "schoenfeld_p", "left_out")},
    **{f"rmst_{name}": ("rmst", name) for name in ("horizon", "difference", "low", "high")},
    **{f"recovered_{name}": ("recovered", name) for name in ("hazard_ratio", "low", "high")},
}
_IF_ASKED = {
    "margin": {"margin": ("tipping", "margin"), "tipping_theta": ("tipping", "theta")},
    "factor": {f"factor_{name}": ("factor", name) for name in ("hazard_ratio", "low", "high")},
}


@dataclass(frozen=True, kw_only=True, repr=False)
class Batch:
    """Many comparisons. It holds no patient-level rows.

    Attributes
    ----------
    rows
        One for the whole of each comparison, followed by one for each of its subgroups.
    interactions
        One test for each subgroup variable of each comparison.
    paragraph
        The options in words, for a statistical analysis plan.
    sha256
        Each input file's checksum, by its name.
    plan, overrides
        The plan's `file` and `sha256`, or None; and each `option` in which the call departed from
        it, with what was `planned` and what was `used`.
    level, options, versions
        Every interval's confidence level, the options that were set, and the software.
    """

    rows: tuple[Row, ...] = ()
    interactions: tuple[Interaction, ...] = ()
    level: float
    paragraph: str
    sha256: dict[str, str] = field(default_factory=dict)
    plan: dict[str, str] | None
    overrides: tuple[dict[str, Any], ...]
    options: dict[str, Any]
    versions: dict[str, str]

    @cached_property
    def sources(self) -> list[str]:
        return list(dict.fromkeys(row.source for row in self.rows))

    @property
    def margin(self) -> float | None:
        return self.options.get("margin")

    @cached_property
    def warnings(self) -> tuple[Notice, ...]:
        """Every row's error and warnings, each beginning with the rows that it concerns."""
        return text.notices(self)

    def summary(self) -> pd.DataFrame:
        """One line for each row. `log_hr` and `se` are what a meta-analysis needs."""
        numbers = dict(_NUMBERS)
        for name in filter(self.options.__contains__, _IF_ASKED):
            numbers |= _IF_ASKED[name]
        table = {name: [getattr(row, name) for row in self.rows] for name in _PLACE}
        for column, (part, name) in numbers.items():
            holders = (getattr(row, part) if part else row for row in self.rows)
            kind = "Int64" if column in ("n", "events", "left_out") else float
            table[column] = pd.Series([one and getattr(one, name) for one in holders], dtype=kind)
        for name in ("time_unit", "data"):
            table[name] = [row.endpoint and getattr(row.endpoint, name) for row in self.rows]
        table["verdict"] = [row.verdict and row.verdict.code for row in self.rows]
        table["cautions"] = [" ".join(row.cautions) for row in self.rows]
        table["error"] = [row.error for row in self.rows]
        return self._with_checksums(pd.DataFrame(table).assign(level=self.level))

    def interaction_table(self) -> pd.DataFrame:
        """One line for each test of interaction."""
        names = [*_PLACE, "n", "missing", "statistic", "df", "p", "wald_p", "confirmed", "error"]
        table = pd.DataFrame(map(vars, self.interactions), columns=names)
        counts = dict.fromkeys(("n", "missing", "df"), "Int64")
        figures = dict.fromkeys(("statistic", "p", "wald_p"), "float")
        return self._with_checksums(table.astype({"confirmed": "boolean"} | counts | figures))

    def _with_checksums(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table that travels alone still names its inputs and its plan."""
        table["sha256"] = [self.sha256.get(source) for source in table["source"]]
        if others := [digest for name, digest in self.sha256.items() if name not in self.sources]:
            table["other_inputs_sha256"] = " ".join(others)
        if self.plan is not None:
            table["plan_sha256"] = self.plan["sha256"]
            table["overrides"] = " ".join(one["option"] for one in self.overrides)
        return table

    def to_dict(self) -> dict[str, Any]:
        """Everything, in JSON types. This is what `--json` prints."""
        return {"schema": SCHEMA, "kind": "batch", **plain(self), "warnings": plain(self.warnings)}

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the forest plot, and return its axes."""
        from tsbr.report.batch_forest import plot_batch

        return plot_batch(self, ax=ax)

    def report(self, path: PathLike) -> None:
        """Write one HTML page that opens offline, prints well and holds no patient-level rows."""
        from tsbr.report.batch_page import write_report

        write_report(self, path)

    def write(self, folder: PathLike) -> None:
        """Write results.csv, interactions.csv, results.json, report.html and forest.pdf."""
        from tsbr.report.batch_forest import save_pages

        if not self.rows:
            raise InputError("A plan alone has no results to write. Give the data as well.")
        made = make_folder(folder)
        table, tests, saved, page, forest = (made / name for name in FILES)
        write_text(table, csv_text(self.summary()))
        write_text(tests, csv_text(self.interaction_table()))
        write_text(saved, to_json(self.to_dict()) + "\n")
        self.report(page)
        save_pages(self, forest)

    def __repr__(self) -> str:
        return text.printout(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
