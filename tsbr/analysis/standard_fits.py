"""The fits that R also has. With R present they are R's, each checked against Python's."""

from dataclasses import replace
from typing import Any

from tsbr import engines
from tsbr.analysis.descriptives import describe
from tsbr.analysis.estimators import Fits
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.protocol import ProtocolModel
from tsbr.analysis.table import table_entries
from tsbr.comparison.crosscheck import CrossCheck, compare_standard_fits, with_free_rows
from tsbr.comparison.phreg import PhregCheck, check_cox_with_phreg
from tsbr.comparison.range_rows import Claim
from tsbr.comparison.rows import COX, effect_rows
from tsbr.errors import FitError, InputError, Notice

# In a comparison, "cox" is the Cox model that was asked for: here, the protocol's.
_COMPARED_AS = {"protocol": "cox", "cox": "cox_unadjusted"}


class StandardFits:
    """`fits` holds R's by their estimator's name. Without R, statsmodels checks the Cox model."""

    def __init__(self, protocol: ProtocolModel, engine: str) -> None:
        self.engine = engines.resolve_engine(engine)
        self.comparison: CrossCheck | None = None
        self.phreg: PhregCheck | None = None
        self.fits: dict[str, Any] = {}
        self.warnings: list[Notice] = []
        self.described = describe(protocol, self.engine)
        if self.engine == "r":
            self._compare_with_r(protocol, quick=engine == "auto")
            return
        try:
            self.phreg = check_cox_with_phreg(protocol.trial, **protocol.cox_options)
            self.warnings += self.phreg.warnings
        except FitError as error:
            self.warnings.append(Notice("not-compared", f"cox: Not compared. {error}"))

    def outcome(self, estimator: str) -> str | None:
        """The most serious outcome of comparing this fit of R's with Python's."""
        if self.comparison is None or estimator not in self.fits:
            return None
        if self.fits[estimator] is self.fits.get("protocol"):
            estimator = "protocol"
        model = _COMPARED_AS.get(estimator, estimator)
        rows = [row for row in self.comparison.rows if row.model == model]
        return max(rows, key=lambda row: (not row.agree, row.outcome != "agree")).outcome

    def confirm_range(self, evidence: Evidence, claim: Claim, full: bool) -> None:
        """Have R recompute the range as it is reported, and the likelihood behind the verdict."""
        if self.comparison is None:
            return
        before = len(self.comparison.warnings)
        self.comparison = with_free_rows(
            self.comparison, lambda: (evidence.model, claim), full=full
        )
        self.warnings += self.comparison.warnings[before:]

    def _compare_with_r(self, protocol: ProtocolModel, quick: bool) -> None:
        self.comparison = compare_standard_fits(protocol.trial, quick=quick, **protocol.cox_options)
        self.warnings += self.comparison.warnings
        for model, pair in self.comparison.fits.items():
            name = "protocol" if model == "cox" else model
            self.fits[name] = pair.r
            if self.outcome(name) == "variance-at-zero":
                # R's search never quite reaches a variance of 0; it stops at a tiny one.
                self.fits[name] = replace(pair.r, theta=0.0)
        if "protocol" in self.fits:
            self._compare_other_cox_models(protocol, self.comparison)

    def _compare_other_cox_models(self, protocol: ProtocolModel, comparison: CrossCheck) -> None:
        in_python, in_r = Fits(protocol, "python"), Fits(protocol, "r")
        in_r.made["protocol"], rows = self.fits["protocol"], list(comparison.rows)
        for entry in table_entries(protocol):
            if entry.conditional_on not in ("nothing", "covariates"):
                continue
            try:
                ours, theirs = in_python.of(entry.name), in_r.of(entry.name)
            except (FitError, InputError):
                continue  # The table tries again in Python, and reports a failure there.
            if theirs is not self.fits["protocol"]:
                if any(notice.code == "infinite-coefficient" for notice in ours.warnings):
                    continue
                rows += effect_rows(_COMPARED_AS.get(entry.name, entry.name), ours, theirs, COX)
            self.fits[entry.name] = theirs
        self.comparison = replace(comparison, rows=tuple(rows))
