"""Whether a trial's baseline is Weibull, and whether a result leans on its being so."""

import math

from scipy import special

from tsbr._util.text import number
from tsbr.data.model_matrix import ModelMatrix
from tsbr.data.trial import Trial
from tsbr.errors import FitError, Notice
from tsbr.likelihood.free_model import FreeModel
from tsbr.likelihood.weibull import SplineProfile, WeibullProfile
from tsbr.model.gamma import Gamma


def weibull_test(trial: Trial, weibull: WeibullProfile) -> tuple[float, float]:
    """The likelihood-ratio statistic and p against a spline baseline, with frailty in both."""
    spline = SplineProfile(trial, weibull.law, weibull.matrix)
    statistic = max(0.0, 2 * (spline.best.loglik - weibull.best.loglik))
    return statistic, float(special.chdtrc(SplineProfile.BENDS, statistic))


def shape_notices(
    trial: Trial, hazard_ratio: float, *, ranges: bool, matrix: ModelMatrix | None = None
) -> list[Notice]:
    """Warn of a Weibull-based estimate that the baseline-free likelihood does not bear out."""
    try:
        evidence = FreeModel(trial, matrix).evidence(Gamma())
        plain = evidence.profile.at(0)
        if evidence.shown:
            low, high = evidence.profile.log_hr_interval(evidence.cutoff())
        else:
            low, high = plain.log_hr - plain.se, plain.log_hr + plain.se
    except FitError as error:
        return [Notice("shape-unchecked", f"The Weibull shape could not be checked. {error}")]
    if low <= math.log(hazard_ratio) <= high:
        return []
    if evidence.shown:
        finding = f"the data give {number(evidence.profile.best.hazard_ratio)}"
    else:
        finding = (
            "frailty is not established, and without it the hazard ratio is "
            f"{number(plain.hazard_ratio)}"
        )
    other_cause = ", or on the ranges that you gave" if ranges else ""
    message = (
        f"The hazard ratio {number(hazard_ratio)} rests on the Weibull shape of the baseline"
        f"{other_cause}. "
        f"With no shape assumed, {finding}. Run `analyze` before you quote it."
    )
    return [Notice("weibull-shape", message)]
