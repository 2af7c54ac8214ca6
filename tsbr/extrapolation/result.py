"""The result of `extrapolate`."""

import html
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tsbr._util.output import SCHEMA, PathLike, plain, versions, write_text
from tsbr._util.text import csv_text
from tsbr.data.provenance import Provenance
from tsbr.errors import InputError, Notice
from tsbr.extrapolation import text
from tsbr.extrapolation.projection import Projection
from tsbr.extrapolation.records import Benchmark, Gain, Means, Settings

_PLOT_STEPS = 400


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Extrapolation:
    """Survival gained up to a horizon, by the usual method and with each patient's effect waning.

    Attributes
    ----------
    gain
        `patient_level` with its interval from `low` to `high`, `usual`, and the part `in_trial`.
    means
        The mean survival of `control`, `treated` and `treated_usual`.
    protocol_hazard_ratio, conditional_hazard_ratio
        What the usual method and the patient-level one carry on, until the effect wanes.
    measured_theta
        The strength of the protocol's covariates and strata: a lower benchmark for θ, or None.
    benchmarks
        The rows of `summary()`.
    settings
        The arguments, with the defaults filled in.
    arms, reading
        Each arm's label, subjects and events, control first; and how the trial was read.
    warnings
        What needs care.
    """

    gain: Gain
    means: Means
    protocol_hazard_ratio: float
    conditional_hazard_ratio: float
    measured_theta: float | None
    benchmarks: tuple[Benchmark, ...]
    settings: Settings
    arms: list[dict[str, Any]]
    reading: Provenance | None
    warnings: tuple[Notice, ...]
    _patient_level: Projection
    _usual: Projection

    @property
    def sentence(self) -> str:
        """The gain and its assumptions, to quote."""
        return text.sentence(self)

    def summary(self) -> pd.DataFrame:
        """One row for each benchmark of θ: both gains, and the patient-level gain by each law."""
        rows = [plain(row) | {"usual": self.gain.usual} | row.by_law for row in self.benchmarks]
        return pd.DataFrame(rows).drop(columns="by_law").set_index("theta")

    def to_frame(self, times: ArrayLike | None = None) -> pd.DataFrame:
        """Survival and the hazard ratios, at these times or at each cycle and the horizon.

        Survival is never discounted. A hazard ratio is the one at that instant. Before `from_` it
        is what the model implies from the Kaplan-Meier curves, which do not depend on it.
        """
        horizon, cycle = self.settings.horizon, self.settings.cycle
        if times is None:
            # A cycle such as 0.1 is not exact in binary, and must still land on the join.
            starts = cycle * np.arange(np.ceil(horizon / cycle - 1e-9))
            times = [*(float(f"{start:.12g}") for start in starts), horizon]
        times = np.array(times, dtype=float, ndmin=1)
        if times.ndim > 1 or not ((times >= 0) & (times <= horizon)).all():
            raise InputError(f"Give a list of times from 0 to the horizon, {horizon:g}.")
        control, treated = self._patient_level.survival(times)
        return pd.DataFrame(
            {
                "time": times,
                "control_survival": control,
                "treated_survival": treated,
                "marginal_hazard_ratio": self._patient_level.marginal_ratio(times),
                "conditional_hazard_ratio": self._patient_level.conditional_ratio(times),
                "usual_treated_survival": self._usual.survival(times)[1],
                "usual_hazard_ratio": self._usual.conditional_ratio(times),
            }
        )

    def plot_frame(self) -> pd.DataFrame:
        """`to_frame` at times that are close enough to draw, whatever the cycle."""
        join, horizon = self.settings.from_, self.settings.horizon
        stop = min(self.settings.wane.end, horizon)
        spans = np.linspace([0, join], [join, horizon], _PLOT_STEPS + 1)
        return self.to_frame(np.union1d(spans, [np.nextafter(stop, 0), stop]))

    def save(self, path: PathLike) -> None:
        """Write `to_frame()` as CSV, for a spreadsheet model."""
        write_text(path, csv_text(self.to_frame()))

    def plot(self, *, ax: Any = None) -> Any:
        """The survival curves, and the hazard ratios over time."""
        from tsbr.report.extrapolation import plot_extrapolation

        return plot_extrapolation(self, ax=ax)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the curves, in JSON types. A waning that never comes is at null."""
        public = {f.name: getattr(self, f.name) for f in fields(self) if f.name[0] != "_"}
        head = {"schema": SCHEMA, "kind": "extrapolation", "sentence": self.sentence}
        content = dict(plain(head | public | {"versions": versions()}))
        content["settings"] = {key.rstrip("_"): value for key, value in content["settings"].items()}
        return content

    def __repr__(self) -> str:
        return text.printout(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"
