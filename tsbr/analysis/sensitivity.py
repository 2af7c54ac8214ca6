"""The conditional hazard ratio under an assumed omitted covariate, with the free baseline."""

from tsbr import thresholds
from tsbr._util.arrays import Floats
from tsbr._util.levels import chi_square_point
from tsbr.analysis.estimators import Fits
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.protocol import other_columns
from tsbr.analysis.records import Factor, SensitivityRow, ratio, ratio_ends
from tsbr.errors import FitError, Notice, TsbrError
from tsbr.fits.cox import cox
from tsbr.fits.prognostic_strength import measured_theta as strength
from tsbr.model.frailty import MAX_THETA, Frailty
from tsbr.model.gamma import Gamma
from tsbr.model.two_point import TwoPoint
from tsbr.ranges.scan import THETAS

LIMIT_LABEL = "The plausible limit"


def benchmarks(max_theta: float, measured: float | None) -> list[tuple[float, str | None]]:
    """Steps of θ over the plausible range, and the named strengths wherever they fall."""
    named = [
        (0.0, "Nothing omitted"),
        (thresholds.TYPICAL_THETA, "A typical set of prognostic factors"),
        (thresholds.STRONGEST_THETA, "The strongest known set of factors"),
        (thresholds.SHARED_THETA, "The most seen in repeated events"),
        (max_theta, LIMIT_LABEL),
    ]
    if measured:
        multiples = {1: "The measured covariates", 2: "Twice the measured covariates"}
        multiples[3] = "Three times the measured covariates"
        named += [(times * measured, label) for times, label in multiples.items()]
    labels: dict[float, str | None] = {theta: None for theta in THETAS if theta < max_theta}
    for theta, label in named:
        if theta <= MAX_THETA:
            labels[theta] = f"{labels[theta]}; {label.lower()}" if labels.get(theta) else label
    return sorted(labels.items())


def measured_theta(fits: Fits) -> float | None:
    """The standard deviation of the measured covariates' linear predictor."""
    protocol = fits.protocol
    if not (names := other_columns(protocol.whole, protocol.strata)):
        return None
    try:
        fit = cox(protocol.whole, covariates=names, ties=protocol.ties)
    except TsbrError:
        return strength(fits.evidence.cox, protocol.trial.event) if protocol.covariates else None
    return strength(fit, protocol.whole.event)


def sensitivity(
    evidence: Evidence, assumed: Floats | None, max_theta: float, measured: float | None
) -> tuple[tuple[SensitivityRow, ...], list[Notice]]:
    """A row for each `assumed` θ, or by default for each benchmark; and why any is left out."""
    labels, rows, notices = dict(benchmarks(max_theta, measured)), [], []
    for theta in labels if assumed is None else assumed.tolist():
        try:
            rows.append(_row(evidence, theta, labels.get(theta)))
        except FitError as error:
            if assumed is not None:
                raise
            message = f"The sensitivity table has no row for theta = {theta:.3g}. {error}"
            notices.append(Notice("not-fitted", message))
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
