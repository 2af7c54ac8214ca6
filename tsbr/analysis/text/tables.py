"""The statistician's tables and their notes, for the terminal, notebooks and the report."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from tsbr._util.levels import percent
from tsbr._util.text import listing, number, p_value, span
from tsbr.analysis.records import MethodRow, SensitivityRow, better_fits, ratio
from tsbr.analysis.text.phrases import between, figure
from tsbr.analysis.text.summary import Cells
from tsbr.comparison.rows import tally

if TYPE_CHECKING:
    from tsbr.analysis.result import Analysis

_MOST_ROWS = 16
_YES = {True: "yes", False: "no"}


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
    meaning = "A ratio that is conditional on some factors compares patients who are alike in them."
    return [" ".join([meaning, *plain, f"The other rows are {analysis.plausible.estimand}."])]


def check_cells(analysis: Analysis) -> Cells:
    rows = [[c.question, "" if c.p is None else p_value(c.p), c.finding] for c in analysis.checks]
    return Cells(["Check", "", "Finding"], rows)


def sensitivity_cells(analysis: Analysis) -> Cells:
    rows = [
        [
            row.label or "",
            f"{row.theta:.3g}",
            figure(math.exp(row.theta)),
            between(row.plausible_low, row.plausible_high, analysis.margin),
        ]
        for row in _thinned(analysis.sensitivity)
    ]
    return Cells(["As strong as", "theta", "HR per SD", "Plausible range"], rows)


def sensitivity_note(analysis: Analysis) -> str:
    note = (
        "Each row has the plausible range if the omitted factor is at most that strong. theta is "
        "the factor's log hazard ratio per standard deviation (SD)."
    )
    if (measured := analysis.theta.measured) is not None:
        note += (
            " The measured covariates, not counting the strata, together amount to "
            f"theta = {number(measured)}."
        )
    if (tipping := analysis.tipping) is not None and tipping.theta is not None:
        note += f" The range reaches the margin at theta = {number(tipping.theta)}."
    if analysis.verdict.code == "not-frailty":
        note += (
            " A constant effect cannot explain this trial readily, so read these ranges with the "
            "survival curves."
        )
    return note


def gamma_cells(analysis: Analysis) -> Cells:
    rows = [
        [f"{row.theta:.3g}", number(row.hazard_ratio), span(row.low, row.high), _YES[row.allowed]]
        for row in _thinned(analysis.sensitivity)
    ]
    return Cells(["theta", "HR if gamma", f"{percent(analysis.level)} interval", "Allowed"], rows)


def gamma_notes(analysis: Analysis) -> list[str]:
    theta, estimate = analysis.theta, analysis.estimate
    allowed = f"theta from {span(theta.low, theta.high)}"
    if theta.high is None:
        allowed = f"any theta from {number(theta.low)} up"
    return [
        "These rows assume that the factor is gamma distributed, at exactly that theta. Under that "
        f'law the data allow {allowed}, as "Allowed" shows. The plausible range does not rule out '
        "the other values, since other laws can leave no trace in the data. These intervals weight "
        "the events differently, and do not ask whether another law fits better. So they can reach "
        "beyond the plausible range, and do not replace the protocol's test of no effect.",
        "If the data alone are left to bound theta, under four common laws, the interval is "
        f"{span(estimate.low, estimate.high)}. It rests on those laws, so it does not replace the "
        "plausible range.",
    ]


def _thinned(rows: Sequence[SensitivityRow]) -> list[SensitivityRow]:
    """A long table keeps its named rows."""
    stride = -(-len(rows) // _MOST_ROWS)
    return [row for index, row in enumerate(rows) if row.label or index % stride == 0]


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
