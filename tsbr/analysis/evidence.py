"""The fits that the verdict rests on. Each is made when first needed, and once.

They are all Python's, so the verdict is the same with or without R.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from tsbr import thresholds
from tsbr._util.arguments import option
from tsbr._util.text import listing
from tsbr.analysis.interaction import interaction_p
from tsbr.analysis.protocol import ProtocolModel
from tsbr.errors import FitError, InputError, Notice
from tsbr.fits.cox import CoxFit, cox
from tsbr.fits.schoenfeld import Schoenfeld, schoenfeld
from tsbr.likelihood.frailty_evidence import FrailtyEvidence
from tsbr.likelihood.free_baseline import FreePoint, FreeProfile
from tsbr.likelihood.free_model import FreeModel
from tsbr.likelihood.goodness_of_fit import GoodnessOfFit, goodness_of_fit
from tsbr.likelihood.profile import SCAN
from tsbr.likelihood.weibull import WeibullProfile
from tsbr.model import Gamma, LogNormal, TwoPoint
from tsbr.model.frailty import Frailty
from tsbr.ranges.plausible import PlausibleRange

# A weaker binary factor acts as a gamma frailty does, and a stronger one splits the trial in two.
_BINARY_THETAS = tuple(theta for theta in SCAN if 0.5 <= theta <= 1.7)
# Once a binary factor's likelihood is this far below gamma's and falling, no stronger one is tried.
# In a large trial those are the slowest fits of all.
_HOPELESS_BINARY = 15.0


class Evidence:
    """What the data say under the protocol's model. `cox` is that model's own fit."""

    def __init__(self, protocol: ProtocolModel) -> None:
        self.protocol, self.trial, self.level = protocol, protocol.trial, protocol.level
        self.cox = protocol.fit
        if not self.cox.is_finite:
            remedy = "Check the arm and time columns."
            if protocol.matrix.adjusted:
                remedy = f"Use fewer {option('covariates')} or {option('strata')}."
            raise FitError(
                "One arm has no event while the other is still followed, so the hazard ratio is "
                f"0 or infinite under every model. {remedy}"
            )
        self.model = FreeModel(self.trial, protocol.matrix)
        self.table = self.model.table
        if self.typical_risk_set < thresholds.UNUSABLE_STRATA:
            raise InputError(self._pooling_advice("cannot give each stratum a baseline"))
        self._weibull: dict[Frailty, WeibullProfile] = {}

    @property
    def gamma(self) -> FrailtyEvidence:
        return self.model.evidence(Gamma())

    def weibull(self, law: Frailty) -> WeibullProfile:
        if law not in self._weibull:
            self._weibull[law] = WeibullProfile(self.trial, law, self.protocol.matrix)
        return self._weibull[law]

    @property
    def cox_interval(self) -> tuple[float, float]:
        """The protocol's own interval of log HR."""
        return self.cox.log_interval_at(self.level)

    @cached_property
    def range(self) -> PlausibleRange:
        return PlausibleRange(self.protocol.matrix, self.cox)

    @cached_property
    def interaction_p(self) -> float | None:
        return interaction_p(self.protocol.matrix, self.cox)

    @cached_property
    def schoenfeld(self) -> Schoenfeld | None:
        try:
            return schoenfeld(self.trial, **self.protocol.cox_options)
        except FitError:
            return None

    @property
    def drift_p(self) -> float:
        return 1.0 if self.schoenfeld is None else self.schoenfeld.p

    @property
    def drifts_away(self) -> bool:
        """Whether the trend in the Schoenfeld residuals leads away from a hazard ratio of 1."""
        if (test := self.schoenfeld) is None:
            return False
        return bool(np.sum((test.x - test.x.mean()) * test.residuals) * self.cox.log_hr > 0)

    @property
    def frailty_p(self) -> float:
        """The test of θ = 0, or 1 if what it finds is not a change over time.

        With strata or covariates, frailty also predicts a weaker effect in high-risk patients. A
        plain interaction does that too, so it must not count alone.
        """
        fades = not self.drifts_away and self.drift_p / 2 < thresholds.TREND_LEVEL
        return self.gamma.p if fades or not self.protocol.matrix.adjusted else 1.0

    @cached_property
    def late_z(self) -> float:
        """The log-rank z of the last events, positive if it sides with the whole."""
        table, events = self.table, self.table.events.sum(axis=0)
        share = table.at_risk[1] / table.at_risk.sum(axis=0)
        if self.model.has_covariates:
            # The better arm keeps more high-risk subjects, which would pass for a late harm.
            share = self.model.share_without_effect
        late = table.event_share > 1 - thresholds.LATE_SHARE + 1e-12
        excess = (table.events[1] - events * share)[late].sum()
        variance = table.treated_variance(share)[late].sum()
        return float(np.sign(self.cox.log_hr) * excess / math.sqrt(variance)) if variance else 0.0

    @cached_property
    def early(self) -> CoxFit | None:
        """The protocol's model on the first events, before frailty has had time to dilute it."""
        trial = self.trial
        end = np.quantile(trial.time[trial.event], thresholds.EARLY_SHARE, method="inverted_cdf")
        try:
            cut = replace(trial, event=trial.event & (trial.time <= end))
            fit = cox(cut, **self.protocol.cox_options)
        except (FitError, InputError):
            return None
        return fit if fit.is_finite else None

    @property
    def early_z(self) -> float:
        """That estimate in standard errors, positive if it sides with the whole."""
        early = self.early
        return 0.0 if early is None else float(np.sign(self.cox.log_hr) * early.log_hr / early.se)

    @cached_property
    def weibull_departure(self) -> tuple[float, float]:
        """Weibull-gamma's statistic for frailty, and its distance from Cox in standard errors."""
        try:
            profile = self.weibull(Gamma())
            shift = abs(profile.best.log_hr - self.cox.log_hr) / self.cox.se
        except (FitError, InputError):
            return 0.0, 0.0
        return profile.frailty_statistic, shift

    @cached_property
    def gamma_fit(self) -> GoodnessOfFit | None:
        return goodness_of_fit(self.gamma.profile, self.gamma.profile.best)

    @cached_property
    def binary_fits(self) -> list[tuple[FreeProfile, FreePoint]]:
        fits, floor = [], self.gamma.profile.best.loglik - _HOPELESS_BINARY
        for prevalence in thresholds.PREVALENCES:
            profile, before = self.model.flexible(TwoPoint(prevalence=prevalence)), -math.inf
            for theta in _BINARY_THETAS:
                fits.append((profile, fit := profile.at(theta)))
                if fit.loglik < min(floor, before):
                    break
                before = fit.loglik
        return fits

    @cached_property
    def other_law_p(self) -> dict[str, float]:
        """The test of fit of the best log-normal and the best binary factor, by the law's name."""
        lognormal = self.model.evidence(LogNormal()).profile
        fits = (lognormal, lognormal.best), max(self.binary_fits, key=lambda pair: pair[1].loglik)
        tests = {profile.law.name: goodness_of_fit(profile, fit) for profile, fit in fits}
        return {name: test.p for name, test in tests.items() if test is not None}

    @cached_property
    def theta_interval(self) -> tuple[float, float]:
        return self.gamma.profile.theta_interval(self.gamma.cutoff(self.level))

    @cached_property
    def typical_risk_set(self) -> float:
        """The harmonic mean, over events that compare the arms, of their stratum's number at risk.

        It is infinite with one stratum, since there is then nothing to pool.
        """
        table = self.table
        events = table.events.sum(axis=0) * (table.at_risk > 0).all(axis=0)
        if len(table.strata) < 2 or not events.any():
            return math.inf
        return float(events.sum() / (events / table.at_risk.sum(axis=0)).sum())

    @property
    def warnings(self) -> list[Notice]:
        if self.typical_risk_set >= thresholds.THIN_STRATA:
            return []
        effect = "is unreliable, so the range is rough and no estimate is recovered"
        return [Notice("small-strata", self._pooling_advice(effect), bears_on_result=True)]

    def _pooling_advice(self, effect: str) -> str:
        strata = self.protocol.strata
        assert self.trial.covariates is not None
        levels = self.trial.covariates[list(strata)].nunique()
        return (
            f"The {len(np.unique(self.table.group_stratum)):,} strata of {listing(strata)} are "
            f"small: an event is typically compared with {self.typical_risk_set:.0f} subjects at "
            f"risk. With so few, the model for an omitted covariate {effect}. Pool the small "
            f"levels of {levels.idxmax()!r} (it has {levels.max():,}) until a stratum has "
            f"about 60 subjects, or leave it out of {option('strata')}."
        )
