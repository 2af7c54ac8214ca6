"""The parts of an analysis that its summary does not show. Each is made when first used."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from scipy import special

from tsbr.analysis.any_theta import best_estimate
from tsbr.analysis.confirmation import Confirmation
from tsbr.analysis.curves_over_time import CurvesOverTime
from tsbr.analysis.estimators import ESTIMATORS, RECOVERING, Fits
from tsbr.analysis.method_table import MethodTable
from tsbr.analysis.protocol import other_columns
from tsbr.analysis.questions import Questions
from tsbr.analysis.quoting_rule import with_reasons
from tsbr.analysis.records import (
    Check,
    Estimate,
    Findings,
    MethodRow,
    SensitivityRow,
    ThetaRange,
    closed,
)
from tsbr.analysis.result import Analysis
from tsbr.analysis.sensitivity import measured_strength, sensitivity
from tsbr.analysis.text import checks, phrases
from tsbr.errors import FitError, InputError, Notice
from tsbr.likelihood.free_baseline import FreePoint
from tsbr.likelihood.weibull_shape import weibull_test
from tsbr.model.gamma import Gamma
from tsbr.r import background
from tsbr.thresholds import DEFAULT_MAX_THETA
from tsbr.tsb.band import Band
from tsbr.tsb.setup import Setup


@dataclass(eq=False)
class LaterParts:
    """Each method gives the attribute of `Analysis` that has its name."""

    fits: Fits
    found: Findings
    questions: Questions
    setup: Setup
    confirmation: Confirmation

    def estimate(self, analysis: Analysis) -> Estimate:
        return best_estimate(self.fits, self.found.case)

    def estimates(self, analysis: Analysis) -> tuple[MethodRow, ...]:
        rows = (replace(row, estimand=self._estimand(row.method)) for row in self._table.rows)
        return with_reasons(analysis, rows)

    def bands(self, analysis: Analysis) -> dict[str, Band]:
        return self._table.bands

    def theta(self, analysis: Analysis) -> ThetaRange:
        low, high = self.fits.evidence.theta_interval
        return ThetaRange(self._fitted.theta, low, closed(high), self._measured)

    def sensitivity(self, analysis: Analysis) -> tuple[SensitivityRow, ...]:
        return self._sensitivity[0]

    def diagnostics(self, analysis: Analysis) -> CurvesOverTime:
        return CurvesOverTime.of(self.fits.evidence, self.setup, self._fitted)

    def checks(self, analysis: Analysis) -> tuple[Check, ...]:
        evidence, shape = self.fits.evidence, None
        with suppress(FitError, InputError):
            shape = weibull_test(evidence.trial, evidence.weibull(Gamma()))
        drift, p = evidence.schoenfeld, evidence.interaction_p
        return (
            checks.of_test("schoenfeld", None if drift is None else (drift.chisq, drift.p)),
            checks.of_test("weibull", shape),
            checks.of_frailty(self.found),
            checks.of_direction(self.found, evidence.late_z),
            checks.of_fit(self.found, evidence.gamma_fit),
            *([] if p is None else [checks.of_test("interaction", (special.chdtri(1, p), p))]),
        )

    def crosscheck(self, analysis: Analysis) -> dict[str, Any] | None:
        if (shown := analysis.summary_check) is None:
            return None
        _ = self._table
        assert self.confirmation.comparison is not None
        return self.confirmation.comparison.to_dict() | {"summary_rows": len(shown["rows"])}

    def warnings(self, analysis: Analysis) -> tuple[Notice, ...]:
        later = [*self._table.warnings, *self._sensitivity[1]]
        shown = analysis.summary_warnings
        said = {(notice.code, notice.message) for notice in shown}
        others = [
            n for n in (*self.confirmation.warnings, *later) if (n.code, n.message) not in said
        ]
        return tuple(dict.fromkeys([*shown, *others]))

    @cached_property
    def _table(self) -> MethodTable:
        def in_r() -> dict[str, Any]:
            if self.found.case != "recovered":
                self.confirmation.add_likelihood()
            return self.confirmation.add_other_methods(self.fits)

        # R works on the other core while Python searches.
        given = background.submit(in_r) if self.confirmation.engine == "r" else None
        table = MethodTable(self.fits)
        fits = self.fits.with_given({} if given is None else given())
        table.add_standard_fits(fits, self.confirmation.outcome)
        return table

    @cached_property
    def _fitted(self) -> FreePoint:
        """One θ serves the whole analysis: TSB's, or the likelihood's if that search fails."""
        profile = self.fits.evidence.gamma.profile
        try:
            found = self.fits.of(RECOVERING)
        except (FitError, InputError):
            return profile.best
        return profile.at(found.theta or 0, found.log_hr)

    @cached_property
    def _measured(self) -> float | None:
        return measured_strength(self.fits.protocol)

    @cached_property
    def _sensitivity(self) -> tuple[tuple[SensitivityRow, ...], list[Notice]]:
        limit = DEFAULT_MAX_THETA if self.questions.max_theta is None else self.questions.max_theta
        labels = phrases.benchmarks(limit, self._measured)
        return sensitivity(self.fits.evidence, self.questions.assumed_theta, labels)

    def _estimand(self, method: str) -> str:
        protocol, given = self.fits.protocol, ESTIMATORS[method].conditional_on
        terms = {"nothing": [], "covariates": other_columns(protocol.whole, protocol.strata)}
        names = terms.get(given, [*protocol.covariates, *protocol.strata])
        return phrases.conditional_on(names, omitted=given == "frailty")
