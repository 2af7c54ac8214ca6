"""The interval that assumes no limit on θ: every β that the data allow, under any of four laws."""

import math

from tsbr import thresholds
from tsbr._util.levels import chi_square_point
from tsbr.analysis.estimators import RECOVERING, Fits
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.records import Estimate, ratio_ends
from tsbr.likelihood.bounds import Candidate, furthest
from tsbr.model.inverse_gaussian import InverseGaussian
from tsbr.model.lognormal import LogNormal

# Below these, the inverse Gaussian law is close to the log-normal.
_INVERSE_GAUSSIAN_THETAS = (1.0, 1.3, 1.5)


def best_estimate(fits: Fits, case: str) -> Estimate:
    """TSB's hazard ratio where it is recovered, and otherwise the protocol's."""
    evidence = fits.evidence
    low, high = any_theta_interval(evidence)
    if case == "recovered":
        return Estimate(math.exp(fits.of(RECOVERING).log_hr), *ratio_ends(low, high), RECOVERING)
    # Never claim more than Cox does while quoting Cox.
    own_low, own_high = evidence.cox_interval
    ends = ratio_ends(min(low, own_low), max(high, own_high))
    source = "protocol" if fits.protocol.matrix.adjusted else "cox"
    return Estimate(evidence.cox.hazard_ratio, *ends, source)


def any_theta_interval(evidence: Evidence) -> tuple[float, float]:
    """The ends in log HR. Every law is judged against the best gamma fit."""
    gamma = evidence.gamma
    cutoff = gamma.cutoff(evidence.level)
    ends = gamma.profile.log_hr_interval(cutoff)
    if not any(map(math.isfinite, ends)):
        return ends
    floor = gamma.profile.best.loglik - cutoff / 2
    lognormal = evidence.model.flexible(LogNormal())
    thetas = [tenths / 10 for tenths in range(1, round(10 * thresholds.LOGNORMAL_THETA) + 1)]
    candidates = [Candidate(lognormal, t, 2 * (lognormal.at(t).loglik - floor)) for t in thetas]
    heavy_tailed = evidence.model.flexible(InverseGaussian())
    for theta in _INVERSE_GAUSSIAN_THETAS:
        candidates.append(
            Candidate(heavy_tailed, theta, 2 * (heavy_tailed.at(theta).loglik - floor))
        )
    # Where a binary factor fits far better than gamma, it must also stand up to the best of its
    # own kind, which has a prevalence as well as a θ.
    best_binary = max(fit.loglik for _, fit in evidence.binary_fits)
    floor = max(floor, best_binary - chi_square_point(evidence.level, two_parameters=True) / 2)
    for profile, fit in evidence.binary_fits:
        candidates.append(Candidate(profile, fit.theta, 2 * (fit.loglik - floor)))
    return furthest(candidates, -1, ends[0])[0], furthest(candidates, 1, ends[1])[0]
