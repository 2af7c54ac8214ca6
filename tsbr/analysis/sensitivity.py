"""The conditional hazard ratio under an assumed omitted covariate, with the free baseline."""

from tsbr._util.arrays import Floats
from tsbr._util.levels import chi_square_point
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.protocol import ProtocolModel, other_columns
from tsbr.analysis.records import Factor, SensitivityRow, ratio, ratio_ends
from tsbr.errors import FitError, Notice, TsbrError
from tsbr.fits.prognostic_strength import measured_theta
from tsbr.model.frailty import Frailty
from tsbr.model.gamma import Gamma
from tsbr.model.two_point import TwoPoint


def measured_strength(protocol: ProtocolModel) -> float | None:
    """The θ that the trial's measured covariates amount to."""
    if not other_columns(protocol.whole, protocol.strata):
        return None
    try:
        return measured_theta(protocol.fit_of_every_column, protocol.whole.event)
    except TsbrError:
        return measured_theta(protocol.fit, protocol.trial.event) if protocol.covariates else None


def sensitivity(
    evidence: Evidence, assumed: Floats | None, labels: dict[float, str | None]
) -> tuple[tuple[SensitivityRow, ...], list[Notice]]:
    """A row for each `assumed` θ, or by default for each of `labels`; and why any is left out."""
    rows, notices = [], []
    for theta in labels if assumed is None else assumed.tolist():
        try:
            rows.append(_row(evidence, theta, labels.get(theta)))
        except FitError as error:
            if assumed is not None:
                raise
            message = f"The sensitivity table has no row for theta = {theta:.3g}. {error}"
            notices.append(Notice("not-fitted", message, ("sensitivity",)))
    return tuple(rows), notices


def _row(evidence: Evidence, theta: float, label: str | None) -> SensitivityRow:
    low, high = evidence.theta_interval
    ends = evidence.range.ends(theta, evidence.level)
    plausible = ratio_ends(*(end.log_hr for end in ends))
    return SensitivityRow(
        theta, *_at(evidence, Gamma(), theta), low <= theta <= high, *plausible, label
    )


def one_factor(evidence: Evidence, prevalence: float, multiplier: float) -> Factor:
    law = TwoPoint.from_hazard_ratio(multiplier, prevalence)
    return Factor(prevalence, multiplier, law.theta, *_at(evidence, law.with_theta(0), law.theta))


def _at(evidence: Evidence, law: Frailty, theta: float) -> tuple[float, float | None, float | None]:
    profile = evidence.model.stated(law)
    cutoff = chi_square_point(evidence.level)
    ends = ratio_ends(*(profile.log_hr_bound(theta, cutoff, side) for side in (-1, 1)))
    return ratio(profile.at(theta).log_hr), *ends
