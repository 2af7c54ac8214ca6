"""The summary that leads the printout and the report, in words for a clinician."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any, NamedTuple

from tsbr._util.levels import percent
from tsbr._util.text import number, p_value, span
from tsbr.analysis.records import Endpoint, holds
from tsbr.analysis.wording import between, figure, model_phrase
from tsbr.data.provenance import casts_doubt
from tsbr.errors import Notice

if TYPE_CHECKING:
    from tsbr.analysis.result import Analysis

_OF_THE_MODEL = (
    "covariate-left-out",
    "small-strata",
    "estimate-outside-interval",
    "limit-too-low",
    "range-wider-in-r",
    "too-small",
)
# The models of a cross-check that the summary's own figures come from.
_HEADLINE_MODELS = ("cox", "free_gamma")
_UNIT = re.compile(r"\((days|weeks|months|years)\)$")
# Release 0.1 saved a verdict's code and no headline.
_HEADLINE_OF_CODE = {
    "recovered": "The hazard ratio fades as an omitted prognostic factor would make it fade.",
    "no-evidence": "This trial cannot measure the effect of an omitted prognostic factor.",
    "baseline-driven": "This trial cannot measure the effect of an omitted prognostic factor.",
    "not-frailty": "The hazard ratio changes over time in a way that a gamma or log-normal "
    "omitted factor cannot explain.",
}


class Cells(NamedTuple):
    header: list[str]
    rows: list[list[str]]


class Finding(NamedTuple):
    """A named figure, and the sentences that go with it."""

    name: str
    value: str
    note: str


def endpoint(analysis: Analysis) -> Endpoint:
    if analysis.endpoint is not None:
        return analysis.endpoint
    unit = _UNIT.search(analysis.reading.get("Time", ""))
    return Endpoint(time_unit=unit[1] if unit else "")


def source_line(analysis: Analysis) -> str:
    """The endpoint and the data."""
    measured, source = endpoint(analysis), analysis.reading.get("Source")
    parts = [f"Endpoint: {measured.name}."] if measured.name else []
    if measured.cause_specific:
        parts.append("Hazards are cause-specific: events from other causes count as censored.")
    return " ".join([*parts, f"Data: {source}."] if source else parts)


def arm_cells(analysis: Analysis) -> Cells:
    header, protocol = ["Arm", "Subjects", "Events"], analysis.protocol
    arms = analysis.arms if protocol is None else protocol.arms
    rows = [
        [_arm_name(arm["label"], role), f"{arm['n']:,}", f"{arm['events']:,}"]
        for role, arm in zip(("control", "treated"), arms, strict=True)
    ]
    if protocol is not None:
        unit = endpoint(analysis).time_unit
        header.append(f"Median {unit or 'time'} ({percent(analysis.level)} interval)")
        for row, arm in zip(rows, arms, strict=True):
            row.append(_median(arm))
    return Cells(header, rows)


def _arm_name(label: str, role: str) -> str:
    return label if label.lower() == role else f"{label} ({role})"


def _median(arm: dict[str, Any]) -> str:
    median, low, high = (
        "not reached" if time is None else f"{time:,.0f}" if time >= 100 else number(time)
        for time in (arm["median"], arm["median_low"], arm["median_high"])
    )
    return median if arm["median_low"] is None else f"{median} ({low} to {high})"


def left_out_line(analysis: Analysis) -> str:
    protocol = analysis.protocol
    if protocol is None or not protocol.left_out:
        return ""
    return (
        f"{protocol.left_out:,} of {protocol.n + protocol.left_out:,} subjects lack a covariate or "
        "a stratum, and are left out of every figure in this summary."
    )


def findings(analysis: Analysis) -> list[Finding]:
    """The protocol's result first, then the plausible range, then whatever else was asked."""
    protocol, plausible = analysis.protocol, analysis.plausible
    if protocol is None or plausible is None:
        return _findings_of_release_0_1(analysis)
    kind = "cause-specific hazard ratio" if endpoint(analysis).cause_specific else "hazard ratio"
    model = model_phrase(protocol)
    test = "stratified log-rank" if protocol.strata else "log-rank"
    log_rank = "" if protocol.log_rank_p is None else f"; {test} {p_value(protocol.log_rank_p)}"
    has_terms = protocol.covariates or protocol.strata
    alike = "alike in those factors and in the omitted one" if has_terms else "alike in that factor"
    compared = "patients alike in those factors" if has_terms else "the two arms as wholes"
    found = [
        Finding(
            f"Protocol's {kind}",
            _with_interval(protocol, analysis),
            f"From the {model}, which compares {compared} ({p_value(protocol.p)}{log_rank}).",
        ),
        Finding(
            "Plausible range, if a prognostic factor was omitted",
            between(plausible.low, plausible.high, analysis.margin),
            f"A {percent(analysis.level)} interval for the hazard ratio between patients {alike}. "
            + plausible.assumption,
        ),
    ]
    if analysis.verdict.code == "recovered":
        found.append(_recovered(analysis))
    if (factor := analysis.factor) is not None:
        note = (
            f"The hazard ratio between patients alike in the omitted factor, if it is present in "
            f"{100 * factor.prevalence:.3g}% of patients and multiplies their hazard by "
            f"{factor.multiplier:.3g}."
        )
        if holds(factor, 1) != holds(plausible, 1):
            note += (
                " This interval weights the events differently, and does not replace the "
                "protocol's test of whether the treatment has an effect."
            )
        found.append(
            Finding("With the factor that you named", _with_interval(factor, analysis), note)
        )
    if (tipping := analysis.tipping) is not None:
        note, value = tipping.message, "not shown" if tipping.theta == 0 else "open to doubt"
        if tipping.theta is None or tipping.theta > plausible.max_theta:
            value = "holds across the plausible range"
            if analysis.verdict.code == "recovered" and holds(analysis.estimate, tipping.margin):
                note += " The interval of the recovered hazard ratio does include the margin."
        name = f"Non-inferiority at a margin of {tipping.margin:g}"
        found.append(Finding(name, value, note))
    return found


def _recovered(analysis: Analysis) -> Finding:
    note = (
        "The hazard ratio between patients alike in the omitted factor, if that causes the fading."
    )
    if (early := analysis.early) is not None:
        note += (
            f" The first {early.events:,} events alone, which such a factor dilutes least, give "
            f"{_with_interval(early, analysis)}; the two should be close."
        )
    return Finding("Recovered hazard ratio", _with_interval(analysis.estimate, analysis), note)


def _findings_of_release_0_1(analysis: Analysis) -> list[Finding]:
    cox = next(row for row in analysis.estimates if row.method == "cox")
    found = [
        Finding("Hazard ratio", _with_interval(cox, analysis), "From the unadjusted Cox model.")
    ]
    if analysis.verdict.code == "recovered":
        return [*found, _recovered(analysis)]
    note = "A 95% interval for the conditional hazard ratio, however strong that factor is."
    interval = span(analysis.estimate.low, analysis.estimate.high)
    return [*found, Finding("Range, if a prognostic factor was omitted", interval, note)]


def _with_interval(result: Any, analysis: Analysis) -> str:
    ends = between(result.low, result.high, analysis.margin)
    return f"{figure(result.hazard_ratio)} ({percent(analysis.level)} interval {ends})"


def headline(analysis: Analysis) -> str:
    return analysis.verdict.headline or _HEADLINE_OF_CODE[analysis.verdict.code]


def doubts(analysis: Analysis) -> list[str]:
    """The warnings that bear on the summary's own figures."""
    messages = [notice.message for notice in analysis.warnings if bears_on_result(notice)]
    rows = analysis.crosscheck["rows"] if analysis.crosscheck else []
    statsmodels = analysis.statsmodels_check or {"agree": True}
    if not statsmodels["agree"] or any(
        r["model"] in _HEADLINE_MODELS and not r["agree"] for r in rows
    ):
        messages.append(
            "An independent calculation does not confirm these figures. Do not quote them."
        )
    if analysis.protocol is None:
        messages.append(
            "An earlier release of tsbr made this result. Run the analysis again to adjust for "
            "strata and covariates, and to get the plausible range and the sentence."
        )
    return messages


def bears_on_result(notice: Notice) -> bool:
    return casts_doubt(notice) or notice.code in _OF_THE_MODEL
