"""The statistician's tables and their notes, for the terminal, notebooks and the report."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from tsbr._util.levels import percent
from tsbr._util.text import listing, number, p_value, span
from tsbr.analysis.records import MethodRow, better_fits, ratio
from tsbr.analysis.text.phrases import between, figure
from tsbr.analysis.text.summary import Cells
from tsbr.comparison.rows import tally

if TYPE_CHECKING:
    from tsbr.analysis.result import Analysis

_MOST_ROWS = 16


def estimate_cells(analysis: Analysis) -> Cells:
    rows = []
    for row in analysis.estimates:
        interval = span(row.low, row.high) if row.interval else "-"
        theta = number(row.theta)
        if row.interval == "profile":
            theta += f" ({span(row.theta_low, row.theta_high)})"
        rows.append(
            [
                row.label,
                number(row.hazard_ratio),
                f"{interval} *" if row.interval == "wald, theta held" else interval,
                theta,
                number(row.coverage),
                "R" if row.engine == "r" else "Python",
                "do not quote" if row.do_not_quote else "",
            ]
        )
    interval = f"{percent(analysis.level)} interval"
    header = ["Method", "HR", interval, f"theta ({interval})", "CC", "Engine", ""]
    return Cells(header, rows)


def estimate_notes(analysis: Analysis) -> list[str]:
    labels = {row.method: row.label for row in analysis.estimates}
    notes = [
        _what_to_quote(analysis, labels),
        *_estimand_notes(analysis),
        "* This interval treats the estimated theta as known, so it is too narrow. The Weibull and "
        "TSB rows have the profile-likelihood interval of their own model. TSB is the Tightest "
        "Survival Band, CC is the largest share of the observed curves that one of its bands "
        'covers, and "free" means that no shape is assumed for the baseline hazard.',
    ]
    by_reason: dict[str, list[str]] = {}
    for row in analysis.estimates:
        if row.do_not_quote:
            by_reason.setdefault(row.do_not_quote, []).append(row.label)
    notes += [
        f"{'; '.join(names)}: do not quote, because {reason}."
        for reason, names in by_reason.items()
    ]
    better = [
        f"{number(ratio(v))} for {labels[name]}"
        for name, v in better_fits(analysis.crosscheck).items()
    ]
    if better:
        notes.append(f"Where R stopped before the best fit, Python's gives {listing(better)}.")
    return notes


def _what_to_quote(analysis: Analysis, labels: dict[str, str]) -> str:
    text = "These rows are for comparison. The figures to report are those of the summary."
    if analysis.verdict.code != "recovered":
        return text
    return (
        f'{text} Its recovered estimate is the row "{labels[analysis.estimate.source]}", with an '
        "interval that also allows for laws other than gamma."
    )


def _estimand_notes(analysis: Analysis) -> list[str]:
    used = analysis.protocol.n

    def described(row: MethodRow) -> str:
        subjects = "" if row.n == used else f", and uses {row.n:,} subjects rather than {used:,}"
        return f'"{row.label}" is {row.estimand}{subjects}.'

    plain = [described(row) for row in analysis.estimates if row.theta is None and row.estimand]
    return [" ".join([*plain, f"The other rows are {analysis.plausible.estimand}."])]


def check_cells(analysis: Analysis) -> Cells:
    rows = [[c.question, "" if c.p is None else p_value(c.p), c.finding] for c in analysis.checks]
    return Cells(["Check", "", "Finding"], rows)


def sensitivity_cells(analysis: Analysis) -> Cells:
    """A long table is thinned, and keeps its named rows."""
    stride = -(-len(analysis.sensitivity) // _MOST_ROWS)
    rows = [
        [
            row.label or "",
            f"{row.theta:.3g}",
            figure(math.exp(row.theta)),
            between(row.plausible_low, row.plausible_high, analysis.margin),
            f"{number(row.hazard_ratio)} ({span(row.low, row.high)})",
            "yes" if row.allowed else "no",
        ]
        for index, row in enumerate(analysis.sensitivity)
        if row.label or index % stride == 0
    ]
    header = ["As strong as", "theta", "HR per SD", "Range", "HR if gamma", "Allowed"]
    return Cells(header, rows)


def sensitivity_notes(analysis: Analysis) -> list[str]:
    theta = analysis.theta
    if theta.high is None:
        allowed = f"any theta from {number(theta.low)} up"
    else:
        allowed = f"theta from {span(theta.low, theta.high)}"
    notes = [
        "theta is the log hazard ratio for one standard deviation (SD) of the omitted covariate.",
        '"HR if gamma" is the estimate with its interval under gamma frailty at exactly that '
        f'theta. Under that law the data allow {allowed}, as "Allowed" shows.'
        ' "Range" is the plausible range with that theta as its limit. It does not rule out a '
        "theta that gamma frailty rejects, since other laws can leave no trace in the data. A "
        "gamma interval weights the events differently, so it does not replace the protocol's "
        "test of no effect.",
    ]
    if theta.measured is not None:
        notes[0] += (
            " All the measured covariates that came with the trial, bar the strata, together "
            f"amount to theta = {number(theta.measured)}."
        )
    if (tipping := analysis.tipping) is not None and tipping.theta is not None:
        notes[0] += f" The range reaches the margin at theta = {number(tipping.theta)}."
    if analysis.verdict.code == "not-frailty":
        notes.append(
            "Gamma frailty cannot explain this trial, so these values describe an average effect "
            "at best. Read them with the survival curves."
        )
    return notes


def engine_sentence(analysis: Analysis, full: bool = True) -> str:
    """What was checked independently, and how that came out: of every table, or of the summary."""
    if (check := analysis.crosscheck if full else analysis.summary_check) is not None:
        outcomes = [row["outcome"] for row in check["rows"]]
        checked = check.get("checked", "")
        if "cox" in check["skipped"]:
            checked = f"R could not confirm the protocol's Cox model; see the warnings. {checked}"
        if "free_gamma" in check["skipped"]:
            checked = f"R could not confirm the range; see the warnings. {checked}"
        return f"Python and R {check['versions']['R']} {tally(outcomes)}. {checked}".rstrip()
    text = "Every number is from Python; R was not used (see `tsbr doctor`)."
    if (check := analysis.statsmodels_check) is not None:
        verb = "confirms" if check["agree"] else "DISAGREES with"
        text += f" statsmodels {verb} the Cox model."
    return text
