"""The result of `tsbr.analyze`."""

from __future__ import annotations

import copy
import threading
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from tsbr._util.levels import DEFAULT_LEVEL
from tsbr._util.output import SCHEMA, PathLike, plain, to_json, write_text
from tsbr.analysis import legacy
from tsbr.analysis.curves_over_time import CurvesOverTime
from tsbr.analysis.quoting_rule import with_reasons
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
from tsbr.analysis.text import printout
from tsbr.analysis.text.sentence import results_sentence
from tsbr.errors import Notice, quietly
from tsbr.fits.restricted_mean import RestrictedMeans
from tsbr.tsb.band import Band

if TYPE_CHECKING:
    import pandas as pd

    from tsbr.analysis.later_parts import LaterParts

_RECORDS = {
    "protocol": Protocol,
    "plausible": Plausible,
    "tipping": Tipping,
    "factor": Factor,
    "early": Early,
    "rmst": RestrictedMeans,
    "endpoint": Endpoint,
    "verdict": Verdict,
    "estimate": Estimate,
    "theta": ThetaRange,
}
_TABLES = {
    "estimates": MethodRow,
    "sensitivity": SensitivityRow,
    "checks": Check,
    "warnings": Notice,
}
_MADE_LATER = (*_TABLES, "estimate", "theta", "bands", "diagnostics", "crosscheck")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis:
    """A whole analysis. What is saved or pickled of it holds no patient-level rows.

    Attributes
    ----------
    protocol
        The user's own Cox model, with the arms' medians and the log-rank test.
    plausible
        The interval for the conditional hazard ratio if θ is at most `max_theta`.
    sentence, level
        Both, in two or three sentences for a manuscript; and every interval's confidence level.
    tipping, factor
        The answers to `margin` and `factor`; None if they were not asked.
    rmst
        Each arm's restricted mean survival time, and their difference.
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
        The Schoenfeld test, the tests of the Weibull baseline and of frailty, the direction, the
        test of fit, and any test of interaction.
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
    The tables, `estimate`, `theta`, `bands`, `diagnostics`, `crosscheck` and `warnings` are made
    when first used. A result that release 0.1 saved has None for the parts that it lacked.
    """

    level: float = DEFAULT_LEVEL
    protocol: Protocol
    plausible: Plausible
    sentence: str
    tipping: Tipping | None
    factor: Factor | None
    early: Early | None
    rmst: RestrictedMeans | None
    endpoint: Endpoint
    statsmodels_check: dict[str, Any] | None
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

    @classmethod
    def with_later_parts(cls, later: LaterParts, **parts: Any) -> Analysis:
        """An analysis that has these parts now, and has `later` make the others."""
        analysis = object.__new__(cls)
        vars(analysis).update(parts, _later=later, _making=threading.RLock())
        vars(analysis)["sentence"] = results_sentence(analysis)
        return analysis

    @property
    def margin(self) -> float | None:
        """The non-inferiority margin, if one was given."""
        return None if self.tipping is None else self.tipping.margin

    @cached_property
    def summary_warnings(self) -> tuple[Notice, ...]:
        """The `warnings` but for those that only concern the other methods."""
        return tuple(notice for notice in self.warnings if not notice.methods)

    @cached_property
    def summary_check(self) -> dict[str, Any] | None:
        """The part of `crosscheck` that covers the summary's own figures."""
        if (check := self.crosscheck) is None:
            return None
        rows = check["rows"][: check.get("summary_rows")]
        return check | {"rows": rows, "agree": all(row["agree"] for row in rows)}

    def as_shown(self) -> Analysis:
        """This analysis; or if an earlier release saved it, the view of it that can be shown."""
        if (saved := vars(self).get("_saved")) is None:
            return self
        view = _built(legacy.as_current(saved))
        return replace(view, estimates=with_reasons(view, view.estimates))

    def printout(self, full: bool = False) -> str:
        """The summary that `print` shows, or with `full` every table as well."""
        return printout.text(self.as_shown(), full)

    def summary(self) -> pd.DataFrame:
        """The estimates, indexed by method. `pandas.DataFrame(analysis.sensitivity)` and
        `pandas.DataFrame(analysis.checks)` give the other tables."""
        import pandas as pd

        return pd.DataFrame(self.estimates).set_index("method")

    def to_dict(self) -> dict[str, Any]:
        """Everything, in JSON types. This is what `save` writes and `--json` prints."""
        if (saved := vars(self).get("_saved")) is not None:
            return copy.deepcopy(saved)
        values = self.__getstate__()
        values["bands"] = {method: band.to_dict() for method, band in self.bands.items()}
        return {"schema": SCHEMA, "kind": "analysis", **plain(values)}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Analysis:
        """The inverse of `to_dict`."""
        analysis = _built(saved)
        if legacy.is_earlier(saved):
            vars(analysis)["_saved"] = copy.deepcopy(saved)
        return analysis

    def __getstate__(self) -> dict[str, Any]:
        """Every part, and nothing of the trial that the later parts are made from."""
        kept = {name: value for name, value in vars(self).items() if name == "_saved"}
        return {field.name: getattr(self, field.name) for field in fields(self)} | kept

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

        write_report(self.as_shown(), path, command)

    def __repr__(self) -> str:
        return self.printout()

    def _repr_html_(self) -> str:
        return printout.notebook_html(self.as_shown())


def later_parts_of(analysis: Analysis) -> LaterParts:
    """What a fresh analysis was made from. Unlike the analysis, it keeps its fits if pickled."""
    later: LaterParts = vars(analysis)["_later"]
    return later


class _MadeLater:
    """Stands in for a field until its first use. The instance's own value then hides it."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, analysis: Analysis | None, owner: type) -> Any:
        if analysis is None:
            return self
        parts = vars(analysis)
        with parts["_making"], quietly():
            if self._name not in parts:
                parts[self._name] = getattr(parts["_later"], self._name)(analysis)
        return parts[self._name]


for _name in _MADE_LATER:
    setattr(Analysis, _name, _MadeLater(_name))


def _built(saved: dict[str, Any]) -> Analysis:
    parts: dict[str, Any] = {field.name: saved.get(field.name) for field in fields(Analysis)}
    parts |= {name: saved[name] for name in ("crosscheck", "arms", "reading", "settings")}
    parts |= {name: kind(**saved[name]) for name, kind in _RECORDS.items() if saved.get(name)}
    parts |= {name: tuple(kind(**row) for row in saved[name]) for name, kind in _TABLES.items()}
    parts["bands"] = {method: Band.from_dict(band) for method, band in saved["bands"].items()}
    parts["diagnostics"] = CurvesOverTime.from_dict(saved["diagnostics"])
    if missing := [name for name in ("verdict", "estimate", "theta") if parts[name] is None]:
        raise KeyError(missing[0])
    return Analysis(**parts | {"level": saved.get("level", DEFAULT_LEVEL)})
