"""What the baseline-free likelihood says about frailty, and when chi-square can be trusted.

With no form for the baseline, θ shows only through the treatment effect. When that is weak, θ is
nearly undefined, and maximising over it inflates every likelihood-ratio statistic. In that regime
the fit at each θ is a weighted log-rank statistic, and those are jointly normal, so a bootstrap of
them is a matrix product.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from tsbr._util.arrays import Floats
from tsbr._util.levels import DEFAULT_LEVEL, chi_square_point
from tsbr.likelihood.free_baseline import FreeProfile
from tsbr.likelihood.profile import CHI2_95
from tsbr.model.frailty import MAX_THETA
from tsbr.thresholds import LEVEL, STRONG_EFFECT

_THETAS = np.append(0, np.geomspace(0.08, MAX_THETA, 40))
_DRAWS = 20_000


class FrailtyEvidence:
    """`exceeds_ceiling` says that the treatment fades more than the covariates' ceiling allows."""

    def __init__(self, profile: FreeProfile, *, exceeds_ceiling: bool = False) -> None:
        self.profile, self.exceeds_ceiling = profile, exceeds_ceiling

    @property
    def effect_z(self) -> float:
        """The size of the treatment effect with no frailty, in standard errors."""
        return abs(self.profile.at(0).log_hr) / self.profile.at(0).se

    @cached_property
    def p(self) -> float:
        """The test of θ = 0: half a chi-square tail, or the bootstrap's where that is larger."""
        statistic = self.profile.frailty_statistic
        if statistic < 1e-6:
            return 1.0
        # Given the plain log-rank statistic, the others do not depend on the unknown β.
        draws, correlation = self._bootstrap
        given = draws + np.outer(self.effect_z - draws[:, 0], correlation)
        share = np.mean((given**2).max(axis=1) - self.effect_z**2 >= statistic)
        return float(max(special.ndtr(-math.sqrt(statistic)), share))

    @property
    def shown(self) -> bool:
        """Whether the data support frailty, and bound it, without leaning on a baseline's shape."""
        return self.effect_z >= STRONG_EFFECT and self.p < LEVEL and self.bounded

    def cutoff(self, level: float = DEFAULT_LEVEL) -> float:
        """The likelihood-ratio cutoff of an interval; bootstrapped if θ is unbounded."""
        usual = chi_square_point(level)
        if self._falls_off:
            return usual
        return max(usual, float(np.quantile((self._bootstrap[0] ** 2).max(axis=1), level)))

    @property
    def bounded(self) -> bool:
        """Whether θ has an upper limit, from the likelihood or from a ceiling."""
        return self._falls_off or self.profile.top < MAX_THETA

    @property
    def _falls_off(self) -> bool:
        return self.profile.scan[-1] < self.profile.best.loglik - CHI2_95 / 2

    @cached_property
    def _bootstrap(self) -> tuple[Floats, Floats]:
        """Draws of the statistic for each θ at β = 0, and its correlation with the one at θ = 0."""
        profile, table = self.profile, self.profile.table
        at_risk, events = table.at_risk[:, table.outlived], table.events[:, table.outlived]
        variance = events.sum(axis=0) * at_risk.prod(axis=0) / at_risk.sum(axis=0) ** 2
        before = np.where(table.opens[table.outlived], 0, np.roll(profile.pooled, 1))
        middle = (before + profile.pooled) / 2
        laws = (profile.law.with_theta(theta) for theta in _THETAS if theta <= profile.top)
        weights = np.array([law.log_slope(law.conditional_log_cumhaz(middle))[1] for law in laws])
        weights = np.maximum(weights, 1e-100) * np.sqrt(variance + 1e-12)
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        basis, scale, _ = np.linalg.svd(weights, full_matrices=False)
        # The weights are smooth in θ, so ten directions hold all of them. Fixing their signs and
        # the seed makes the calibration part of the method, the same on every run.
        loadings = (basis * np.where(basis[0] < 0, -scale, scale))[:, :10]
        normal = np.random.default_rng(0).standard_normal((_DRAWS, loadings.shape[1]))
        return normal @ loadings.T, weights @ weights[0]
