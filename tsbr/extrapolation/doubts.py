"""Where the trial itself speaks against an extrapolation's assumptions, or says too little."""

from dataclasses import replace

from tsbr import thresholds
from tsbr._util.arguments import option
from tsbr._util.text import p_value
from tsbr.analysis.protocol import ProtocolModel
from tsbr.errors import Notice, TsbrError
from tsbr.extrapolation.effect import Effect
from tsbr.extrapolation.projection import Projection
from tsbr.extrapolation.waning import from_option
from tsbr.fits.restricted_mean import default_horizon
from tsbr.fits.schoenfeld import schoenfeld


def doubts(protocol: ProtocolModel, effect: Effect, projection: Projection) -> list[Notice]:
    only_the_model = "The survival curves still use every subject."
    notices = [
        replace(notice, message=f"{notice.message} {only_the_model}")
        if notice.code == "missing-covariates"
        else notice
        for notice in (*protocol.warnings, *effect.cox.warnings)
    ]
    if projection.join > (steady := default_horizon(protocol.whole)):
        message = (
            f"After time {steady:.4g} an arm has few subjects at risk. The whole extrapolation "
            f"rests on the gap between the curves at {projection.join:g}, so the gain is unstable "
            f"and its interval may be too short. Try an earlier {from_option()}."
        )
        notices.append(Notice("few-at-risk", message))
    if projection.law.theta < (effect.measured or 0):
        message = (
            f"The measured covariates alone amount to theta = {effect.measured:.2f}, so "
            f"{projection.law.theta:g} is too small for all heterogeneity. Raise {option('theta')}."
        )
        notices.append(Notice("theta-below-measured", message))
    if projection.waning.end > projection.join:
        notices += _of_one_hazard_ratio(protocol)
    return notices


def _of_one_hazard_ratio(protocol: ProtocolModel) -> list[Notice]:
    try:
        p = schoenfeld(protocol.trial, **protocol.cox_options).p
    except TsbrError as error:
        return [Notice("not-fitted", f"One hazard ratio is carried on, unchecked. {error}")]
    if p >= thresholds.SIGNIFICANCE:
        return []
    message = (
        f"The hazard ratio changes during the trial (Schoenfeld test, {p_value(p)}). "
        "Heterogeneity can make it fade, but if the effect is delayed or reverses, one hazard "
        "ratio should not be carried on. See the verdict of `analyze`."
    )
    return [Notice("changing-hazard-ratio", message)]
