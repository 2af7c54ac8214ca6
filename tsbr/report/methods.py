"""A methods paragraph for a manuscript, true to how the analysis was run."""

from tsbr.analysis.result import Analysis

PAPER = (
    "Jong-Hyeon Jeong, “Recovering the Target Hazard Ratio Under Nonproportional Hazards Induced "
    "by an Omitted Covariate: Simulation-based Approach”"
)


def methods_paragraph(analysis: Analysis) -> str:
    settings, (control, treated) = analysis.settings, analysis.arms
    versions, times = settings["versions"], settings["times"]
    adjusted = any(row.method == "cox_adjusted" for row in analysis.estimates)
    if settings["method"] == "simulation":
        band = (
            f"the pointwise range of {settings['replicates']:,} simulated Kaplan-Meier curves "
            "(with the unspecified baseline, an analytic approximation to it)"
        )
    else:
        band = (
            "an analytic approximation to the pointwise range of "
            f"{settings['replicates']:,} simulated Kaplan-Meier curves"
        )
    if analysis.estimate.source == "cox":
        choice = (
            "Because the data did not support a frailty correction, we report the Cox estimate, "
            "with a second interval that allows for an omitted covariate."
        )
    else:
        choice = (
            "Because frailty was evident with no shape assumed for the baseline, we report the "
            "baseline-free TSB estimate under gamma frailty beside the Cox estimate."
        )
    software = f"We used tsbr {versions['tsbr']} (Python {versions['python']})"
    if "R" in versions:
        software += f" and the survival package {versions['survival']} in R {versions['R']}"
    return " ".join(
        [
            f"We compared {treated['label']} ({treated['n']:,} subjects, {treated['events']:,} "
            f"events) with {control['label']} ({control['n']:,} subjects, {control['events']:,} "
            "events) by a Cox model with Efron's rule for ties"
            + ", with and without the measured covariates" * adjusted
            + ", and checked proportional hazards with scaled Schoenfeld residuals.",
            "To allow for an omitted prognostic covariate, we estimated the conditional hazard "
            "ratio by the Tightest Survival Band (TSB) method of Jeong, under gamma and "
            "log-normal frailty, with a Weibull baseline and, in an extension of that method, "
            "with an unspecified baseline.",
            f"Each band was {band} at {len(times):,} time points, with the observed arm sizes and "
            f"{_censoring(settings['censoring'])}; the estimate was the median of the candidates "
            "whose bands covered the most of the observed curves.",
            choice,
            "The 95% interval for the conditional hazard ratio is a profile-likelihood interval "
            "over the frailty's spread, with an unspecified baseline, and assumes a constant "
            "treatment effect within each patient.",
            "As a sensitivity analysis, we estimated that hazard ratio over a range of assumed "
            "effects of the omitted covariate.",
            f"{software}.",
        ]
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
