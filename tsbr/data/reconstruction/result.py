"""Rebuilt data, and how well they match the figure."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from tsbr._util.arguments import option
from tsbr._util.arrays import Bools, Floats, Ints
from tsbr._util.output import SCHEMA, PathLike, plain, versions, write_text
from tsbr._util.text import csv_text, html_block, quoted, table
from tsbr.data.reconstruction.curve import TIME_ERROR, gaps
from tsbr.data.trial import Trial
from tsbr.errors import InputError, Notice

_TITLE = "Data RECONSTRUCTED from published curves; they are not the trial's own records."
_GAP_NOTE = (
    f"A gap is measured after a point may slip sideways by {TIME_ERROR:.1%} of the time axis."
)
_WIDTH = 96


@dataclass(frozen=True, eq=False)
class RebuiltArm:
    """One arm: its subjects' `time` and `event`, and the figure that they were rebuilt from."""

    label: str
    time: Floats = field(repr=False)
    event: Bools = field(repr=False)
    point_time: Floats = field(repr=False)
    point_survival: Floats = field(repr=False)
    table_time: Floats = field(repr=False)
    table_at_risk: Ints = field(repr=False)

    def curve(self) -> tuple[Floats, Floats]:
        """The sorted times, and Kaplan-Meier before the first of them and after each."""
        order = np.lexsort((~self.event, self.time))
        at_risk = np.arange(len(order), 0, -1)
        return self.time[order], np.append(1, np.cumprod(1 - self.event[order] / at_risk))

    def at_risk(self) -> Ints:
        """The rebuilt numbers at risk, at the table's times."""
        return len(self.time) - np.searchsorted(np.sort(self.time), self.table_time)

    def gaps(self) -> Floats:
        """How far each point lies above the rebuilt curve, allowing for a slip sideways."""
        slack = TIME_ERROR * self.point_time.max()
        return gaps(self.point_time, self.point_survival, *self.curve(), slack)

    def largest_gap(self) -> tuple[float, float]:
        """The largest vertical distance from a point to the rebuilt curve, and the point's time."""
        distance = np.abs(self.gaps())
        return float(distance.max()), float(self.point_time[distance.argmax()])

    def figures(self) -> dict[str, Any]:
        gap, time = self.largest_gap()
        return {
            "label": self.label,
            "n": len(self.time),
            "events": int(self.event.sum()),
            "points": len(self.point_time),
            "largest_gap": gap,
            "largest_gap_time": time,
        }


@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction:
    """Patient-level data rebuilt from a published figure, and how well they match it.

    Attributes
    ----------
    arms
        Each arm's rebuilt data and points; the control is first, if it is known.
    assumptions
        How the input was read, and what was assumed where the figure is silent.
    warnings
        What needs care.
    """

    arms: tuple[RebuiltArm, RebuiltArm]
    assumptions: tuple[str, ...]
    warnings: tuple[Notice, ...]
    # The rebuilt data do not depend on which arm is the control, so only `trial` insists on it.
    _trial: Trial | None

    @property
    def trial(self) -> Trial:
        """The trial, marked as reconstructed. It needs to be known which arm is the control."""
        if self._trial is None:
            raise InputError(
                f"Cannot tell which arm is the control: {quoted(arm.label for arm in self.arms)}. "
                f"Add {option('control', 'LABEL')}."
            )
        return self._trial

    @property
    def control(self) -> str | None:
        """The control arm's label; None if it was not given and the labels do not show it."""
        return None if self._trial is None else self._trial.labels[0]

    def summary(self) -> pd.DataFrame:
        """One row an arm: subjects, events, points, and the largest gap from a point."""
        return pd.DataFrame([arm.figures() for arm in self.arms]).set_index("label")

    def at_risk(self) -> pd.DataFrame:
        """The `published` and the `rebuilt` number at risk, for each `arm` and `time`."""
        return pd.DataFrame(self._at_risk_rows())

    def _at_risk_rows(self) -> list[dict[str, Any]]:
        return [
            {"arm": arm.label, "time": time, "published": published, "rebuilt": rebuilt}
            for arm in self.arms
            for time, published, rebuilt in zip(
                arm.table_time, arm.table_at_risk, arm.at_risk(), strict=True
            )
        ]

    def to_frame(self) -> pd.DataFrame:
        """One row a subject: `time`, `event`, `arm`, and `data_source` ("reconstructed")."""
        return subject_frame(self.arms)

    def save(self, path: PathLike) -> None:
        """Write `to_frame()` as CSV, which `tsbr.read_trial` reads as a reconstructed trial."""
        write_text(path, csv_text(self.to_frame()))

    def plot(self, *, ax: Any = None) -> Any:
        """The rebuilt curves over the points, the gaps, and the numbers at risk."""
        from tsbr.report.reconstruction import plot_reconstruction

        return plot_reconstruction(self, ax=ax)

    def to_dict(self) -> dict[str, Any]:
        """The checks as JSON types, without the subjects."""
        content = {
            "schema": SCHEMA,
            "kind": "reconstruction",
            "reconstructed": True,
            "control": self.control,
            "arms": [arm.figures() for arm in self.arms],
            "at_risk": self._at_risk_rows(),
            "assumptions": self.assumptions,
            "warnings": self.warnings,
            "versions": versions(),
        }
        return dict(plain(content))

    def __repr__(self) -> str:
        header = ["Arm", "Subjects", "Events", "Points", "Largest gap in survival"]
        rows = [
            [
                f"{arm['label']} (control)" if arm["label"] == self.control else arm["label"],
                *(f"{arm[name]:,}" for name in ("n", "events", "points")),
                f"{arm['largest_gap']:.3f} at time {arm['largest_gap_time']:.4g}",
            ]
            for arm in map(RebuiltArm.figures, self.arms)
        ]
        blocks = [_TITLE, table(header, rows, "<>>>")]
        if any(len(arm.table_time) > 1 for arm in self.arms):
            blocks.append(f"Numbers at risk, rebuilt / published\n{self._at_risk_text()}")
        wrap = textwrap.TextWrapper(_WIDTH, initial_indent="- ", subsequent_indent="  ").fill
        return "\n\n".join([*blocks, "\n".join(map(wrap, (_GAP_NOTE, *self.assumptions)))])

    def _at_risk_text(self) -> str:
        cells = {
            (row["arm"], row["time"]): f"{row['rebuilt']:,} / {row['published']:,}"
            for row in self._at_risk_rows()
        }
        labels = [arm.label for arm in self.arms]
        rows = [
            [f"{time:g}", *(cells.get((label, time), "-") for label in labels)]
            for time in sorted({time for _, time in cells})
        ]
        return table(["Time", *labels], rows, ">>>")

    def _repr_html_(self) -> str:
        notes = [_GAP_NOTE, *self.assumptions, *(notice.message for notice in self.warnings)]
        return html_block([_TITLE], self.summary(), notes)


def subject_frame(arms: tuple[RebuiltArm, RebuiltArm]) -> pd.DataFrame:
    frames = [
        pd.DataFrame({"time": arm.time, "event": arm.event.astype(int), "arm": arm.label})
        for arm in arms
    ]
    return pd.concat(frames, ignore_index=True).assign(data_source="reconstructed")
