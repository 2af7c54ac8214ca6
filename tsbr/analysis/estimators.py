"""Every estimator, as one entry. The table of methods, the report and the studies read it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

from tsbr import engines
from tsbr._util.levels import chi_square_point
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.protocol import ProtocolModel, other_columns
from tsbr.errors import InputError, Notice
from tsbr.fits.result import EffectFit, FrailtyFit
from tsbr.fits.weibull import weibull_fit_of
from tsbr.likelihood.profile import Profile
from tsbr.model.frailty import Frailty
from tsbr.model.gamma import Gamma
from tsbr.model.henderson_oman import henderson_oman
from tsbr.model.lognormal import LogNormal
from tsbr.tsb.estimate import Model
from tsbr.tsb.result import TsbFit

_FITTED_LAWS = (Gamma(), LogNormal())


class Estimated(NamedTuple):
    """Any estimator's result, with the standard `fit` or the TSB `search` that it came from."""

    log_hr: float
    theta: float | None
    warnings: tuple[Notice, ...] = ()
    fit: EffectFit | None = None
    search: TsbFit | None = None

    @classmethod
    def of(cls, fit: EffectFit) -> Estimated:
        return cls(
            fit.log_hr, fit.theta if isinstance(fit, FrailtyFit) else None, fit.warnings, fit
        )


@dataclass(eq=False)
class Fits:
    """One trial's fits, each made when first needed and once.

    `search` runs TSB for a model. `given` has fits that are made already, by estimator.
    """

    protocol: ProtocolModel
    engine: str
    search: Callable[[Model], TsbFit] | None = None
    given: Mapping[str, EffectFit] = field(default_factory=dict)
    _made: dict[str, Estimated] = field(default_factory=dict)

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence(self.protocol)

    def of(self, name: str) -> Estimated:
        if name in self.given:
            return Estimated.of(self.given[name])
        if name not in self._made:
            self._made[name] = ESTIMATORS[name].fit(self)
        return self._made[name]

    def standard(self, name: str) -> EffectFit:
        """The fit of an estimator that is a standard model."""
        fit = self.of(name).fit
        assert fit is not None
        return fit

    def with_given(self, given: Mapping[str, EffectFit]) -> Fits:
        """The same trial's fits, with R's in the place of some. They share their evidence."""
        fits = Fits(self.protocol, self.engine, self.search, given, dict(self._made))
        fits.evidence = self.evidence
        return fits


class Interval(NamedTuple):
    """An interval of log HR, how it was found, and θ's own interval if it has one."""

    kind: str
    low: float
    high: float
    theta: tuple[float, float] | None = None


@dataclass(frozen=True)
class Estimator:
    """One way to estimate the hazard ratio.

    Attributes
    ----------
    interval
        Takes the fits and the result of `fit`. None for a method that has no interval.
    conditional_on
        "nothing", "covariates" (the trial's own), "protocol", or "frailty" (and the protocol).
    assumes_weibull
        Whether the estimate leans on the baseline's shape.
    searches
        Whether it is a TSB search, which has a band and no counterpart in R.
    in_table
        Whether `analyze` shows it. A study can name any estimator.
    """

    name: str
    label: str
    fit: Callable[[Fits], Estimated]
    interval: Callable[[Fits, Estimated], Interval] | None
    conditional_on: str = "frailty"
    assumes_weibull: bool = False
    searches: bool = False
    in_table: bool = True


def _protocol(fits: Fits) -> Estimated:
    protocol = fits.protocol
    if fits.engine == "python":
        return Estimated.of(protocol.fit)
    return Estimated.of(engines.cox(protocol.trial, engine=fits.engine, **protocol.cox_options))


def _cox(fits: Fits) -> Estimated:
    protocol = fits.protocol
    if not protocol.matrix.adjusted:
        return fits.of("protocol")
    return Estimated.of(engines.cox(protocol.whole, ties=protocol.ties, engine=fits.engine))


def _cox_adjusted(fits: Fits) -> Estimated:
    protocol = fits.protocol
    names = other_columns(protocol.whole, protocol.strata)
    if not names:
        raise InputError("cox_adjusted needs a trial with covariates; have the generator add them.")
    if set(names) == set(protocol.covariates) and not protocol.strata:
        return fits.of("protocol")
    if fits.engine == "python":
        return Estimated.of(protocol.fit_of_every_column)
    return Estimated.of(
        engines.cox(protocol.whole, covariates=names, ties=protocol.ties, engine="r")
    )


def _cox_frailty(fits: Fits, frailty: str = "gamma", method: str | None = None) -> Estimated:
    trial, options = fits.protocol.trial, fits.protocol.cox_options
    return Estimated.of(
        engines.cox_frailty(trial, frailty=frailty, method=method, engine=fits.engine, **options)
    )


def _weibull(fits: Fits, law: Frailty) -> Estimated:
    if fits.engine == "python":
        return Estimated.of(weibull_fit_of(fits.evidence.weibull(law)))
    trial, terms = fits.protocol.trial, fits.protocol.terms
    return Estimated.of(engines.weibull_frailty(trial, frailty=law.name, engine="r", **terms))


def _henderson_oman(fits: Fits) -> Estimated:
    theta, censored = fits.of("cox_gamma").theta, 1 - float(fits.protocol.trial.arm(0)[1].mean())
    assert theta is not None
    return Estimated(henderson_oman(fits.evidence.cox.log_hr, Gamma(theta).kappa, censored), theta)


def _tsb(fits: Fits, law: Frailty, baseline: str) -> Estimated:
    assert fits.search is not None
    found = fits.search(Model(law, baseline, {}, fits.protocol.matrix, fits.evidence.model))
    return Estimated(found.log_hr, found.theta, found.warnings, search=found)


def _wald(fits: Fits, estimated: Estimated) -> Interval:
    assert estimated.fit is not None
    kind = "wald" if estimated.theta is None else "wald, theta held"
    return Interval(kind, *estimated.fit.log_interval_at(fits.protocol.level))


def profile_interval(fits: Fits, law: Frailty, baseline: str) -> Interval:
    """The profile-likelihood interval of this law and baseline. TSB has none of its own."""
    profile: Profile
    if baseline == "weibull":
        profile, cutoff = fits.evidence.weibull(law), chi_square_point(fits.protocol.level)
    else:
        evidence = fits.evidence.model.evidence(law)
        profile, cutoff = evidence.profile, evidence.cutoff(fits.protocol.level)
    return Interval("profile", *profile.log_hr_interval(cutoff), profile.theta_interval(cutoff))


def _weibull_entry(law: Frailty) -> Estimator:
    return Estimator(
        f"weibull_{law.name}",
        f"Weibull-{law.title}",
        partial(_weibull, law=law),
        lambda fits, _: profile_interval(fits, law, "weibull"),
        assumes_weibull=True,
        # R has no quick way to fit the other laws.
        in_table=isinstance(law, Gamma),
    )


def _tsb_entry(law: Frailty, baseline: str, title: str) -> Estimator:
    return Estimator(
        f"tsb_{law.name}_{baseline}",
        f"TSB {law.title}, {title}",
        partial(_tsb, law=law, baseline=baseline),
        lambda fits, _: profile_interval(fits, law, baseline),
        assumes_weibull=baseline == "weibull",
        searches=True,
    )


_ENTRIES = [
    Estimator("protocol", "Protocol", _protocol, _wald, "protocol"),
    Estimator("cox", "Cox", _cox, _wald, "nothing"),
    Estimator("cox_adjusted", "Cox, adjusted", _cox_adjusted, _wald, "covariates"),
    Estimator("cox_gamma", "Cox-gamma", _cox_frailty, _wald),
    Estimator("cox_lognormal", "Cox-log-normal", partial(_cox_frailty, frailty="lognormal"), _wald),
    Estimator(
        "cox_lognormal_ml",
        "Cox-log-normal, ML",
        partial(_cox_frailty, frailty="lognormal", method="ml"),
        _wald,
        in_table=False,
    ),
    *map(_weibull_entry, _FITTED_LAWS),
    Estimator("henderson_oman", "Henderson-Oman", _henderson_oman, None),
    *(_tsb_entry(law, "weibull", "Weibull") for law in _FITTED_LAWS),
    *(_tsb_entry(law, "free", "free") for law in _FITTED_LAWS),
]
ESTIMATORS = {entry.name: entry for entry in _ENTRIES}
# The estimator whose hazard ratio is the recovered one, and whose θ is the analysis's.
RECOVERING = "tsb_gamma_free"


def table_entries(protocol: ProtocolModel) -> list[Estimator]:
    """The estimators that `analyze` shows for this trial."""
    has_covariates = bool(other_columns(protocol.whole, protocol.strata))
    return [
        entry
        for entry in ESTIMATORS.values()
        if entry.in_table and (has_covariates or entry.conditional_on != "covariates")
    ]
