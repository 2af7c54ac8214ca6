"""What a run of scenarios gives."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import pandas as pd

from tsbr._util.output import SCHEMA, PathLike, make_folder, plain, to_json, versions, write_text
from tsbr._util.text import csv_text, number, table
from tsbr.errors import Notice
from tsbr.studies.replicate import Record
from tsbr.studies.scenario import Scenario
from tsbr.studies.summary import summarise

_FIRST = ["scenario", "replicate", "estimator", "log_hr", "low", "high", "censored"]
_LAST = ["warnings", "error"]


class _SummaryTable(pd.DataFrame):
    """A study's `summary` is a table, and other results' is a method. This serves as both."""

    def __call__(self) -> pd.DataFrame:
        return pd.DataFrame(self)


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Tidy results, all on the scale of log HR.

    Attributes
    ----------
    estimates
        One row for each scenario, replicate and estimator: `log_hr`, the 95% interval `low` and
        `high`, the share `censored`, the estimator's own values, the codes of its `warnings`,
        and the `error` if it failed.
    summary
        One row for each scenario and estimator: `truth`, `replicates`, `failures`, and `censored`,
        `median`, `iqr`, `bias`, `rmse`, `coverage` and the intervals' median `width`, each with a
        Monte Carlo standard error such as `bias_se`. `summary()` gives the same table.
    settings
        The seed, the replicates, how many were `resumed` from a checkpoint, and the versions.
    """

    estimates: pd.DataFrame
    summary: pd.DataFrame
    settings: dict[str, Any]
    warnings: tuple[Notice, ...]

    @classmethod
    def of(
        cls,
        scenarios: Sequence[Scenario],
        records: Sequence[Record],
        seed: int,
        resumed: int,
        warnings: Iterable[Notice],
    ) -> Self:
        """Tabulate finished replicates."""
        frame = pd.DataFrame(
            {key: record[key] for key in ("scenario", "replicate", "censored")}
            | {"estimator": name, **values}
            for record in records
            for name, values in record["estimates"].items()
        )
        extra = [column for column in frame if column not in _FIRST + _LAST]
        frame = frame.reindex(columns=_FIRST + extra + _LAST)
        summary = summarise(frame, {scenario.name: scenario.truth for scenario in scenarios})
        settings = {"seed": seed, "replicates": len(records) // len(scenarios), "resumed": resumed}
        notices = (*warnings, *_failures(frame))
        return cls(frame, _SummaryTable(summary), settings | {"versions": versions()}, notices)

    def to_dict(self) -> dict[str, Any]:
        """The summary, settings and warnings, in JSON types."""
        parts = {"settings": self.settings, "summary": self.summary.to_dict("records")}
        return {"schema": SCHEMA, "kind": "study", **plain(parts | {"warnings": self.warnings})}

    def frames(self) -> dict[str, pd.DataFrame]:
        """The tables that `save` writes, by the ending of each file's name."""
        return {"_summary": self.summary, "_estimates": self.estimates}

    def save(self, folder: PathLike, name: str = "study") -> None:
        """Write each table as CSV, such as NAME_summary.csv, and `to_dict` as NAME.json."""
        folder = make_folder(folder)
        for ending, frame in self.frames().items():
            write_text(folder / f"{name}{ending}.csv", csv_text(frame))
        write_text(folder / f"{name}.json", to_json(self.to_dict()) + "\n")

    def __repr__(self) -> str:
        measures = ["truth", "median", "iqr", "bias", "bias_se", "rmse", "coverage", "width"]
        rows = [
            [
                row["scenario"],
                row["estimator"],
                *(_fixed(row[m]) for m in measures),
                str(row["failures"]),
            ]
            for row in self.summary.to_dict("records")
        ]
        heading = "Log hazard ratio in {replicates:,} simulated trials per scenario, seed {seed}"
        body = table(["scenario", "estimator", *measures, "failures"], rows)
        return f"{heading.format(**self.settings)}\n\n{body}"

    def _repr_html_(self) -> str:
        return str(self.summary.to_html(float_format=number, na_rep="-", index=False))


def _fixed(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:.3f}"


def _failures(estimates: pd.DataFrame) -> Iterable[Notice]:
    for name, rows in estimates.groupby("estimator", sort=False):
        if len(failed := rows.dropna(subset="error")):
            first = failed.iloc[0]
            yield Notice(
                "failed-fits",
                f"{name} failed in {len(failed):,} of {len(rows):,} trials, which its summary "
                f"leaves out. The first is replicate {first['replicate']} of "
                f"{first['scenario']!r}: {first['error']}",
            )
