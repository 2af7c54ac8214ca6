"""A methods paragraph for a manuscript, true to how the analysis was run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from tsbr._util.levels import percent
from tsbr.analysis.records import holds
from tsbr.analysis.text.phrases import model_phrase, strength

if TYPE_CHECKING:
    from tsbr.analysis.result import Analysis

PAPER = (
    "Jong-Hyeon Jeong, “Recovering the Target Hazard Ratio Under Nonproportional Hazards Induced "
    "by an Omitted Covariate: Simulation-based Approach”"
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
        f"{arm['label']} ({arm['n']:,} subjects, {arm['events']:,} events)" for arm in protocol.arms
    )
    model = model_phrase(protocol)
    ties = protocol.ties.title()
    yield (
        f"We compared {treated} with {control} by {'an' if model.startswith('un') else 'a'} "
        f"{model}, with {ties}'s rule for ties, and checked proportional hazards with scaled "
        "Schoenfeld residuals."
    )
    if protocol.left_out:
        yield f"We left out {protocol.left_out:,} subjects who lacked a covariate or a stratum."
    if measured.cause_specific:
        yield "Events from other causes were treated as censored, so hazards are cause-specific."


def _ranges(analysis: Analysis) -> Iterator[str]:
    yield (
        "To allow for an omitted prognostic covariate, we added a frailty to that model, with an "
        "unspecified baseline and a treatment effect that is constant within each patient."
    )
    plausible = analysis.plausible
    yield (
        f"The factor could have any distribution, with "
        f"{strength(plausible.max_theta, at_most=True)}. The "
        f"plausible range is the {percent(analysis.level)} profile-likelihood interval for the "
        "hazard ratio between patients alike in that factor, with its distribution as a nuisance "
        "parameter, widened to hold the Cox model's own interval."
    )
    if not holds(plausible, 1):
        moved = {"covariates": "waning"} in (plausible.low_from, plausible.high_from)
        allowance = ", with an allowance for covariates whose effect wanes" if moved else ""
        yield (
            "Because an omitted covariate can only dilute the Cox estimate, the end nearer to 1 is "
            f"the Wald interval's own{allowance}."
        )
    if analysis.tipping is not None:
        yield (
            "The tipping point is the weakest such covariate at which the range reaches the "
            f"non-inferiority margin of {analysis.tipping.margin:g}."
        )


def _tsb(analysis: Analysis) -> Iterator[str]:
    if analysis.verdict.code != "recovered":
        yield "The data did not support a single corrected estimate, so we report none."
        return
    settings = analysis.settings
    yield (
        "Because the hazard ratio faded as gamma frailty predicts, we also estimated the "
        "conditional hazard ratio by the Tightest Survival Band (TSB) method of Jeong, extended to "
        "an unspecified baseline."
    )
    yield (
        f"Each band was an analytic approximation to the pointwise range of "
        f"{settings['replicates']:,} simulated Kaplan-Meier curves at {len(settings['times']):,} "
        f"time points, with the observed arm sizes and {_censoring(settings['censoring'])}; the "
        "estimate was the median of the candidates whose bands covered the most of the observed "
        "curves. Its profile-likelihood interval allows for any gamma frailty that the data do not "
        "reject, and for moderate covariates under the other three laws."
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
