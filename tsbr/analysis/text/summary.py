"""The summary that leads the printout and the report, in words for a clinician."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from tsbr._util.levels import percent
from tsbr._util.text import number, p_value
from tsbr.analysis.records import Early, Estimate, Factor, Protocol, holds
from tsbr.analysis.text.phrases import between, figure, model_phrase
from tsbr.analysis.text.sentence import arm_names
from tsbr.thresholds import SIGNIFICANCE

if TYPE_CHECKING:
    from tsbr.analysis.result import Analysis

_NO_FACTOR_FITS = " No such factor fits these data, so the range may not apply."


class Cells(NamedTuple):
    header: list[str]
    rows: list[list[str]]


class Finding(NamedTuple):
    """A named figure, and the sentences that go with it."""

    name: str
    value: str
    note: str


def source_line(analysis: Analysis) -> str:
    """The endpoint and the data."""
    measured, source = analysis.endpoint, analysis.reading.get("Source")
    parts = [f"Endpoint: {measured.name}."] if measured.name else []
    if measured.subset:
        parts.append(f"Subset: {measured.subset}.")
    if measured.cause_specific:
        parts.append("Hazards are cause-specific: events from other causes count as censored.")
    return " ".join([*parts, f"Data: {source}."] if source else parts)


def arm_cells(analysis: Analysis) -> Cells:
    header, arms = ["Arm", "Subjects", "Events"], analysis.protocol.arms
    rows = [
        [_arm_name(arm["label"], role), f"{arm['n']:,}", f"{arm['events']:,}"]
        for role, arm in zip(("control", "treated"), arms, strict=True)
    ]
    if "median" in arms[0]:
        unit = analysis.endpoint.time_unit or "time"
        header.append(f"Median {unit} ({percent(analysis.level)} interval)")
        rows = [[*row, _median(arm)] for row, arm in zip(rows, arms, strict=True)]
    return Cells(header, rows)


def _arm_name(label: str, role: str) -> str:
    return label if label.lower() == role else f"{label} ({role})"


def _median(arm: dict[str, Any]) -> str:
    median, low, high = (
        "not reached" if time is None else _time(time)
        for time in (arm["median"], arm["median_low"], arm["median_high"])
    )
    return median if arm["median_low"] is None else f"{median} ({low} to {high})"


def left_out_line(analysis: Analysis) -> str:
    protocol = analysis.protocol
    if not protocol.left_out:
        return ""
    return (
        f"{protocol.left_out:,} of {protocol.n + protocol.left_out:,} subjects lack a covariate or "
        "a stratum, and are left out of every figure in this summary."
    )


def findings(analysis: Analysis) -> list[Finding]:
    """The protocol's result first, then the plausible range, then whatever else was asked."""
    protocol, plausible = analysis.protocol, analysis.plausible
    kind = "cause-specific hazard ratio" if analysis.endpoint.cause_specific else "hazard ratio"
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
            + plausible.assumption
            + (_NO_FACTOR_FITS if plausible.misfit == "none" else ""),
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
    return found + _restricted_means(analysis)


def shows_restricted_means(analysis: Analysis) -> bool:
    """They are shown on request, and where no single hazard ratio describes the trial."""
    p, is_asked = analysis.protocol.schoenfeld_p, analysis.settings.get("rmst") is not None
    return (
        is_asked or analysis.verdict.code == "not-frailty" or (p is not None and p < SIGNIFICANCE)
    )


def _restricted_means(analysis: Analysis) -> list[Finding]:
    if (means := analysis.rmst) is None or not shows_restricted_means(analysis):
        return []
    unit, level = f" {analysis.endpoint.time_unit}".rstrip(), percent(analysis.level)
    control, treated = arm_names(analysis.protocol, analysis.endpoint)
    horizon = f"{means.horizon:,.6g}{unit}" if unit else f"time {means.horizon:,.6g}"

    def interval(value: float, low: float, high: float) -> str:
        return f"{_time(value)}{unit} ({level} interval {_time(low)} to {_time(high)})"

    note = (
        "The mean event-free time is "
        f"{interval(means.treated, means.treated_low, means.treated_high)} "
        f"with {treated}, and {interval(means.control, means.control_low, means.control_high)} "
        f"with {control}. These are unadjusted, and assume nothing about an omitted factor."
    )
    if means.horizon_from == "default":
        note += " The horizon is the default: the last time with enough at risk in both arms."
    name = f"Difference in restricted mean survival (up to {horizon})"
    return [Finding(name, interval(means.difference, means.low, means.high), note)]


def _time(time: float) -> str:
    return f"{time:,.0f}" if abs(time) >= 100 else number(time)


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


def _with_interval(result: Protocol | Factor | Early | Estimate, analysis: Analysis) -> str:
    ends = between(result.low, result.high, analysis.margin)
    return f"{figure(result.hazard_ratio)} ({percent(analysis.level)} interval {ends})"


def doubts(analysis: Analysis) -> list[str]:
    """The warnings that bear on the summary's own figures."""
    messages = [notice.message for notice in analysis.summary_warnings if notice.bears_on_result]
    checks = (analysis.summary_check, analysis.statsmodels_check)
    if any(check is not None and not check["agree"] for check in checks):
        messages.append(
            "An independent calculation does not confirm these figures. Do not quote them."
        )
    return messages
