"""Which rows of the table of methods must not be quoted, and why."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from tsbr.analysis.estimators import ESTIMATORS, RECOVERING
from tsbr.analysis.records import MethodRow, better_fits, holds, outside_interval
from tsbr.thresholds import SIGNIFICANCE

if TYPE_CHECKING:
    from tsbr.analysis.result import Analysis

_FAILED_COMPARISONS = {
    "disagree": "R and Python disagree",
    "r-missed-maximum": "R's search missed the best fit",
    "variance-at-limit": "the search for theta did not end",
}


def with_reasons(analysis: Analysis, rows: Iterable[MethodRow]) -> tuple[MethodRow, ...]:
    return tuple(replace(row, do_not_quote=reason_not_to_quote(analysis, row)) for row in rows)


def reason_not_to_quote(analysis: Analysis, row: MethodRow) -> str | None:
    entry, code = ESTIMATORS[row.method], analysis.verdict.code
    if row.crosscheck in _FAILED_COMPARISONS:
        return _FAILED_COMPARISONS[str(row.crosscheck)]
    if row.method in better_fits(analysis.crosscheck):
        return "R's search stopped before the best fit"
    if entry.conditional_on != "frailty":
        return None
    if row.coverage is not None and outside_interval(row):
        return "the estimate lies outside its own interval, so the model fits badly"
    if row.method == RECOVERING and code == "recovered":
        return None
    if code == "not-frailty":
        return "gamma and log-normal frailty do not describe this trial"
    rejected = {c.name for c in analysis.checks if c.p is not None and c.p < SIGNIFICANCE}
    if entry.assumes_weibull and "weibull" in rejected:
        return "the estimate rests on a Weibull baseline that the data do not bear out"
    if entry.assumes_weibull and code == "baseline-driven":
        return "the estimate rests on a Weibull baseline, and no frailty is found without it"
    if "fit" in rejected:
        return "the hazard ratio does not change over time as the frailty model predicts"
    if row.interval == "profile" and None in (row.theta_high, row.low, row.high):
        return "the data set no upper limit on theta"
    if not holds(analysis.plausible, row.hazard_ratio):
        return "the estimate lies outside the plausible range"
    return None
