"""A two-arm trial with right-censored times."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from tsbr._util.arrays import Bools, Floats
from tsbr._util.text import html_block
from tsbr.data import validation
from tsbr.data.provenance import Provenance
from tsbr.data.reader.options import Coding, Options
from tsbr.data.validation import MAX_SUBJECTS
from tsbr.errors import InputError, Notice

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["MAX_SUBJECTS", "Trial"]


@dataclass(frozen=True, eq=False, repr=False)
class Trial:
    """A two-arm trial: one row a subject. Its arrays are read-only copies.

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
        Further columns, one row a subject, or None. They may have missing values.
    warnings
        What a reader should know about how the data were read.
    reading
        How the data were read, or None for a trial made with the constructor.
    """

    time: Floats
    event: Bools
    treated: Bools
    labels: tuple[str, str] = ("control", "treated")
    covariates: pd.DataFrame | None = None
    warnings: tuple[Notice, ...] = ()
    reading: Provenance | None = None

    def __post_init__(self) -> None:
        time = validation.checked_time(self.time)
        checked = {
            "time": time,
            "event": validation.checked_flags("event", self.event, len(time)),
            "treated": validation.checked_flags("treated", self.treated, len(time)),
            "labels": validation.checked_labels(self.labels),
            "warnings": tuple(self.warnings),
        }
        if self.covariates is not None:
            import pandas as pd

            if not isinstance(self.covariates, pd.DataFrame) or len(self.covariates) != len(time):
                raise InputError(f"covariates must be a pandas DataFrame with {len(time)} rows.")
            checked["covariates"] = self.covariates.reset_index(drop=True)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        validation.require_two_arms(self.event, self.treated, self.labels)

    @staticmethod
    def from_frame(frame: Any, **options: Unpack[Options]) -> Trial:
        """Make a trial from a pandas, polars, Arrow or rpy2 data frame, or a dict of columns.

        Parameters
        ----------
        frame
            One row a subject.
        **options
            Those of `tsbr.read_trial` but for `sheet`, `encoding` and `delimiter`.

        Returns
        -------
        Trial
            Its `reading` records each choice that was made, and its `warnings` what needs care.

        Notes
        -----
        A frame goes through the same rules as a file. Columns with usual names are found without
        being named. If the control arm or the event's code is in doubt, `InputError` asks for it.
        Rows that lack a time, an event or an arm are dropped, with a warning that counts them.
        A categorical column keeps its levels as they are declared.

        References
        ----------
        CDISC (2012). The ADaM Basic Data Structure for Time-to-Event Analyses, version 1.0. Its
        columns AVAL and CNSR are recognised.

        Examples
        --------
        >>> data = {"days": [5, 8, 3, 9], "status": [2, 1, 2, 2], "arm": ["A", "A", "B", "B"]}
        >>> Trial.from_frame(data, time="days", event_value=2, control="B")
        <Trial: control 'B' (2 subjects, 2 events), treated 'A' (2 subjects, 1 events)>
        """
        from tsbr.data.reader.loaded import Loaded

        return Loaded.from_frame(frame, (), **options).trial()

    @staticmethod
    def from_arrays(
        time: Any, event: Any, arm: Any, *, covariates: Any = None, **coding: Unpack[Coding]
    ) -> Trial:
        """Make a trial from three sequences, by position, with the rules of `from_frame`.

        `covariates` is a data frame or a dict of further columns.
        """
        from tsbr.data.reader.frames import columns_of

        further = {} if covariates is None else dict(columns_of(covariates))
        columns = {"time": time, "event": event, "arm": arm}
        if clash := sorted(columns.keys() & further.keys()):
            raise InputError(f"A covariate may not be named {clash[0]!r}; rename it.")
        return Trial.from_frame(
            columns | further,
            time="time",
            event="event",
            arm="arm",
            covariates=list(further),
            **coding,
        )

    @staticmethod
    def from_curves(curves: Any, at_risk: Any = None, **options: Any) -> Trial:
        """Rebuild a trial from digitised Kaplan-Meier curves and their numbers at risk.

        Parameters
        ----------
        curves
            A file or data frame with columns `arm`, `time` and `survival`, a list of files with
            one an arm, or a dict from each arm's label to its points.
        at_risk
            The published numbers at risk, with columns `arm`, `time` and `at_risk`.
        **options
            Those of `tsbr.reconstruct`, such as `events`, `control` and `sheet`.

        Returns
        -------
        Trial
            It is marked as reconstructed, and so are its `to_frame()`, analysis and report.

        Notes
        -----
        This is `tsbr.reconstruct(curves, at_risk, **options).trial`. Call that function to see
        how well the trial matches the figure.

        References
        ----------
        Guyot P, Ades AE, Ouwens MJNM, Welton NJ (2012). BMC Medical Research Methodology 12:9.

        Examples
        --------
        >>> curves = {"placebo": [(0, 1), (6, 0.7), (12, 0.5)], "drug": [(0, 1), (12, 0.7)]}
        >>> table = {"time": [0, 12], "placebo": [100, 50], "drug": [100, 70]}
        >>> Trial.from_curves(curves, table).summary().events.tolist()
        [50, 30]
        """
        from tsbr.data.reconstruction.build import reconstruct

        return reconstruct(curves, at_risk, **options).trial

    def summary(self) -> pd.DataFrame:
        """One row an arm: its label, subjects, events, censored times and longest follow-up."""
        import pandas as pd

        frame = pd.DataFrame(self.arms(), index=["control", "treated"])
        last_times = [self.arm(index)[0].max() for index in (0, 1)]
        return frame.assign(censored=frame.n - frame.events, last_time=last_times)

    def to_frame(self) -> pd.DataFrame:
        """Columns `time`, `event` (0/1), `arm` (categorical, control first) and the covariates.

        A reconstructed trial also has the column `data_source`, so that a saved copy says so.
        """
        import pandas as pd

        arm = pd.Categorical.from_codes(self.treated.astype(int), self.labels)
        frame = pd.DataFrame({"time": self.time, "event": self.event.astype(int), "arm": arm})
        if self.reading and self.reading.reconstructed:
            frame["data_source"] = "reconstructed"
        if self.covariates is None:
            return frame
        renamed = self.covariates.rename(columns={name: f"{name}_covariate" for name in frame})
        return pd.concat([frame, renamed], axis=1)

    def __len__(self) -> int:
        return len(self.time)

    def __repr__(self) -> str:
        arms = ("{label!r} ({n} subjects, {events} events)".format(**arm) for arm in self.arms())
        origin = ", reconstructed" if self.reading and self.reading.reconstructed else ""
        return "<Trial{}: control {}, treated {}>".format(origin, *arms)

    def _repr_html_(self) -> str:
        read = self.reading.describe() if self.reading else []
        return html_block([], self.summary(), [f"{label}: {text}" for label, text in read])

    def __reduce__(self) -> tuple[type[Trial], tuple[Any, ...]]:
        # Through the constructor, because unpickled arrays are writable.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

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
