"""A methods paragraph for a manuscript, true to how the analysis was run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from tsbr._util.levels import percent
from tsbr.analysis.records import holds
from tsbr.analysis.text.phrases import model_phrase, strength, whose_limit
from tsbr.analysis.text.sentence import arm_names
from tsbr.analysis.text.summary import shows_restricted_means

if TYPE_CHECKING:
    from tsbr.analysis.result import Analysis

PAPER = (
    'Jong-Hyeon Jeong, "Recovering the Target Hazard Ratio Under Nonproportional Hazards Induced '
    'by an Omitted Covariate: Simulation-based Approach"'
)


def methods_paragraph(analysis: Analysis) -> str:
    versions = analysis.settings["versions"]
    software = f"We used tsbr {versions['tsbr']} (Python {versions['python']})"
    if "R" in versions:
        software += f" and the survival package {versions['survival']} in R {versions['R']}"
    return " ".join([*_primary(analysis), *_ranges(analysis), *_tsb(analysis), f"{software}."])


def _primary(analysis: Analysis) -> Iterator[str]:
    protocol, measured = analysis.protocol, analysis.endpoint
    if measured.data == "reconstructed":
        yield "We reconstructed patient-level data from the published Kaplan-Meier curves."
    control, treated = (
        f"{name} ({arm['n']:,} subjects, {arm['events']:,} events)"
        for name, arm in zip(arm_names(protocol, measured), protocol.arms, strict=True)
    )
    model = model_phrase(protocol)
    ties = protocol.ties.title()
    yield (
        f"We compared {treated} with {control} by {'an' if model.startswith('un') else 'a'} "
        f"{model}, with {ties}'s rule for ties, and checked proportional hazards with scaled "
        "Schoenfeld residuals."
    )
    if measured.subset:
        yield f"The analysis was restricted to subjects with {measured.subset}."
    if protocol.left_out:
        yield f"We left out {protocol.left_out:,} subjects who lacked a covariate or a stratum."
    if measured.cause_specific:
        yield "Events from other causes were treated as censored, so hazards are cause-specific."


def _ranges(analysis: Analysis) -> Iterator[str]:
    plausible = analysis.plausible
    yield (
        "Even in a randomised trial, a prognostic factor that is left out of a Cox model moves the "
        "estimated hazard ratio towards 1. As a sensitivity analysis, we therefore estimated the "
        "hazard ratio between patients who are alike in such a factor. We assumed that the factor "
        f"was independent of treatment, that it had {strength(plausible.max_theta, at_most=True)} "
        f"({whose_limit(plausible.max_theta_from)}), and that the treatment's effect was the same "
        "in every patient and constant over time. We assumed no form for the factor's distribution "
        f"or for the baseline hazard. Each end of the interval is a one-sided "
        f"{percent(analysis.level)} profile-likelihood bound over all such distributions, since "
        "the truth can lie near only one of them. We widened it where needed to contain the "
        "two-sided Cox interval."
    )
    if not holds(plausible, 1):
        moved = {"covariates": "waning"} in (plausible.low_from, plausible.high_from)
        allowance = ", after allowing for covariates whose effect wanes" if moved else ""
        yield f"Its end nearer to 1 is that of the Cox interval{allowance}."
    if analysis.tipping is not None:
        yield (
            "We also sought the weakest such factor at which the interval reaches the "
            f"non-inferiority margin of {analysis.tipping.margin:g}."
        )
    if analysis.rmst is not None and shows_restricted_means(analysis):
        unit = analysis.endpoint.time_unit
        horizon = f"{analysis.rmst.horizon:,.6g}"
        yield (
            "We compared restricted mean survival times, without adjustment, up to "
            f"{f'{horizon} {unit}' if unit else f'time {horizon}'}."
        )


def _tsb(analysis: Analysis) -> Iterator[str]:
    if analysis.verdict.code != "recovered":
        yield "The data did not support a single corrected estimate, so we report none."
        return
    settings = analysis.settings
    yield (
        "Because the hazard ratio faded as gamma frailty predicts, we also estimated that "
        "same hazard ratio by the Tightest Survival Band (TSB) method of Jeong, extended to "
        "an unspecified baseline."
    )
    yield (
        f"Each band was an analytic approximation to the pointwise range of "
        f"{settings['replicates']:,} simulated Kaplan-Meier curves at {len(settings['times']):,} "
        f"time points, with the observed arm sizes and {_censoring(settings['censoring'])}; the "
        "estimate was the median of the candidates whose bands covered the most of the observed "
        "curves. Its profile-likelihood interval allows for any gamma frailty that the data do not "
        "reject, and for log-normal, inverse Gaussian and binary factors of moderate strength."
    )


def _censoring(law: str) -> str:
    if law == "km":
        return "censoring from each arm's reverse Kaplan-Meier estimate"
    name, _, numbers = law.partition(":")
    if name == "uniform":
        return f"censoring uniform from 0 to {float(numbers):.4g}"
    if name == "mixture":
        weight, knot, end = (f"{float(text):.4g}" for text in numbers.split(","))
        return (
            f"censoring uniform from 0 to {knot} with probability {weight}, and otherwise uniform "
            f"from {knot} to {end}"
        )
    return f"the censoring law {law}"
