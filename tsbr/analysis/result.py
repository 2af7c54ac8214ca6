"""The result of `tsbr.analyze`."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

from tsbr._util.levels import DEFAULT_LEVEL
from tsbr._util.output import SCHEMA, PathLike, plain, to_json, write_text
from tsbr.analysis import printout
from tsbr.analysis.curves_over_time import CurvesOverTime
from tsbr.analysis.records import (
    Check,
    Early,
    Endpoint,
    Estimate,
    Factor,
    MethodRow,
    Plausible,
    Protocol,
    SensitivityRow,
    ThetaRange,
    Tipping,
    Verdict,
)
from tsbr.errors import Notice
from tsbr.tsb.band import Band

if TYPE_CHECKING:
    import pandas as pd

# Release 0.1 saved none of these parts, nor these keys of its own. Its results keep their form.
_RECORDS = {
    "protocol": Protocol,
    "plausible": Plausible,
    "tipping": Tipping,
    "factor": Factor,
    "early": Early,
    "endpoint": Endpoint,
}
_LATER_PARTS = (*_RECORDS, "sentence", "statsmodels_check", "level")
_LATER_KEYS = {
    "estimates": ("n", "estimand", "do_not_quote"),
    "sensitivity": ("plausible_low", "plausible_high", "label"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """A whole analysis. It holds no patient-level rows.

    Attributes
    ----------
    protocol
        The user's own Cox model, with the arms' medians and the log-rank test.
    plausible
        The 95% interval for the conditional hazard ratio if θ is at most `max_theta`.
    sentence
        Both, as one sentence for a manuscript.
    tipping, factor
        The answers to `margin` and `factor`; None if they were not asked.
    verdict, estimate, early
        What the trial's own fading shows; the best single estimate, with an interval for any θ;
        and Cox's estimate from the earliest events.
    estimates
        One row a method.
    theta
        The range of θ that the data allow, and what the measured covariates amount to.
    sensitivity
        The hazard ratio at each benchmark, or at each assumed θ.
    checks
        The Schoenfeld test, the tests of the Weibull baseline and of frailty, the direction, and
        the test of fit.
    crosscheck, statsmodels_check
        R against Python, as `crosscheck(...).to_dict()`; or, without R, our Cox against PHReg.
    bands
        Each TSB row's band, by its `method`.
    diagnostics
        The survival, censoring and Schoenfeld curves.
    arms, endpoint, reading, settings
        The arms as read (control first), what was measured, how the data were read, and the
        options, seed and versions.

    Notes
    -----
    A result that release 0.1 saved has None for `protocol`, `plausible`, `sentence`, `early` and
    `endpoint`. Its figures are not adjusted for any covariate, except in the row `cox_adjusted`.
    """

    verdict: Verdict
    estimate: Estimate
    estimates: tuple[MethodRow, ...]
    theta: ThetaRange
    sensitivity: tuple[SensitivityRow, ...]
    checks: tuple[Check, ...]
    crosscheck: dict[str, Any] | None
    bands: dict[str, Band]
    diagnostics: CurvesOverTime
    arms: list[dict[str, Any]]
    reading: dict[str, str]
    settings: dict[str, Any]
    warnings: tuple[Notice, ...]
    protocol: Protocol | None = None
    plausible: Plausible | None = None
    sentence: str | None = None
    tipping: Tipping | None = None
    factor: Factor | None = None
    early: Early | None = None
    endpoint: Endpoint | None = None
    statsmodels_check: dict[str, Any] | None = None
    level: float = DEFAULT_LEVEL

    @property
    def margin(self) -> float | None:
        """The non-inferiority margin, if one was given."""
        return None if self.tipping is None else self.tipping.margin

    def printout(self, full: bool = False) -> str:
        """The summary that `print` shows, or with `full` every table as well."""
        return printout.text(self, full)

    def summary(self) -> pd.DataFrame:
        """The estimates, indexed by method. `pandas.DataFrame(analysis.sensitivity)` and
        `pandas.DataFrame(analysis.checks)` give the other tables."""
        import pandas as pd

        return pd.DataFrame(self.estimates).set_index("method")

    def to_dict(self) -> dict[str, Any]:
        """Everything, in JSON types. This is what `save` writes and `--json` prints."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        values["bands"] = {method: band.to_dict() for method, band in self.bands.items()}
        saved = plain(values)
        later = {name: saved.pop(name) for name in _LATER_PARTS}
        if self.protocol is None:
            later = {}
            del saved["verdict"]["headline"]
            for part, keys in _LATER_KEYS.items():
                saved[part] = [{k: v for k, v in r.items() if k not in keys} for r in saved[part]]
        return {"schema": SCHEMA, "kind": "analysis", **later, **saved}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Analysis:
        """The inverse of `to_dict`."""
        return cls(
            verdict=Verdict(**saved["verdict"]),
            estimate=Estimate(**saved["estimate"]),
            estimates=tuple(MethodRow(**row) for row in saved["estimates"]),
            theta=ThetaRange(**saved["theta"]),
            sensitivity=tuple(SensitivityRow(**row) for row in saved["sensitivity"]),
            checks=tuple(Check(**check) for check in saved["checks"]),
            bands={method: Band.from_dict(band) for method, band in saved["bands"].items()},
            diagnostics=CurvesOverTime.from_dict(saved["diagnostics"]),
            warnings=tuple(Notice(**notice) for notice in saved["warnings"]),
            **{name: saved[name] for name in ("crosscheck", "arms", "reading", "settings")},
            **{name: kind(**saved[name]) for name, kind in _RECORDS.items() if saved.get(name)},
            level=saved.get("level", DEFAULT_LEVEL),
            sentence=saved.get("sentence"),
            statsmodels_check=saved.get("statsmodels_check"),
        )

    def save(self, path: PathLike) -> None:
        """Write versioned JSON that `tsbr.load` reads back."""
        write_text(path, to_json(self.to_dict()) + "\n")

    def plot(self, kind: str = "forest", *, ax: Any = None) -> Any:
        """Draw one of the analysis's plots, and return its axes.

        Parameters
        ----------
        kind
            "forest", "sensitivity", "survival", "censoring" or "schoenfeld"; "diagnostics" for the
            last three together; or "bands" for the four TSB searches.
        ax
            One Axes, or one for each panel.
        """
        from tsbr.report.kinds import plot

        return plot(self, kind, ax=ax)

    def report(self, path: PathLike, *, command: str | None = None) -> None:
        """Write one HTML page that opens offline, prints well and holds no patient-level rows.

        Parameters
        ----------
        command
            What to show as the way to repeat the analysis. By default it is the Python call.
        """
        from tsbr.report.page import write_report

        write_report(self, path, command)

    def __repr__(self) -> str:
        return self.printout()

    def _repr_html_(self) -> str:
        return printout.notebook_html(self)
