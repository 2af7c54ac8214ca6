"""A two-arm trial with right-censored times."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tsbr.arrays import Bools, Floats
from tsbr.errors import InputError, Notice

if TYPE_CHECKING:
    import pandas as pd

MAX_SUBJECTS = 10_000_000


@dataclass(frozen=True, eq=False)
class Trial:
    """A two-arm trial: one row a subject.

    Attributes
    ----------
    time
        Follow-up time, in any unit; finite and not negative.
    event
        True for an event, False for a censored time.
    treated
        True in the treated arm, False in the control arm.
    labels
        The arms' names, control first.
    covariates
        Further columns, one row a subject, or None.
    warnings
        What a reader should know about how the data were read.
    """

    time: Floats
    event: Bools
    treated: Bools
    labels: tuple[str, str] = ("control", "treated")
    covariates: pd.DataFrame | None = None
    warnings: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        if not np.all(np.isfinite(self.time) & (self.time >= 0)):
            raise InputError("Times must be finite and not negative.")
        for index, label in enumerate(self.labels):
            if not self.arm(index)[1].any():
                raise InputError(f"Arm {label!r} has no events, so it has no hazard ratio.")

    def __len__(self) -> int:
        return len(self.time)

    def arm(self, index: int) -> tuple[Floats, Bools]:
        """Times and event flags of the control (0) or the treated (1) arm."""
        rows = self.treated == bool(index)
        return self.time[rows], self.event[rows]

    def positive_time(self) -> Floats:
        """Times for models in log time: a 0 counts as half the smallest positive time."""
        return np.where(self.time > 0, self.time, self.time[self.time > 0].min() / 2)

    def arms(self) -> list[dict[str, object]]:
        """Label, subjects and events of each arm, control first."""
        return [
            {"label": label, "n": len(event), "events": int(event.sum())}
            for label, (_, event) in zip(self.labels, map(self.arm, (0, 1)), strict=True)
        ]
