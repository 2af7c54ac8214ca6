"""Every estimator, as one entry. The table of methods, the report and the studies read it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

from tsbr import engines
from tsbr._util.levels import chi_square_point
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.protocol import ProtocolModel, other_columns
from tsbr.errors import InputError, Notice
from tsbr.likelihood.profile import Profile
from tsbr.model.frailty import Frailty
from tsbr.model.gamma import Gamma
from tsbr.model.henderson_oman import henderson_oman
from tsbr.model.lognormal import LogNormal
from tsbr.tsb.estimate import Model
from tsbr.tsb.result import TsbFit

_FITTED_LAWS = (Gamma(), LogNormal())


class Fits:
    """One trial's fits, each made when first needed and once.

    `search` runs TSB for a model, and `made` holds the fits so far by their estimator's name.
    """

    def __init__(
        self, protocol: ProtocolModel, engine: str, search: Callable[[Model], TsbFit] | None = None
    ) -> None:
        self.protocol, self.engine, self.search = protocol, engine, search
        self.made: dict[str, Any] = {}

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence(self.protocol)

    def of(self, name: str) -> Any:
        if name not in self.made:
            self.made[name] = ESTIMATORS[name].fit(self)
        return self.made[name]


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
    fit
        Gives a result with `log_hr` and `warnings`, and with `theta` if it allows for frailty.
    interval
        Takes the fits and that result. None for a method that has no interval.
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
    fit: Callable[[Fits], Any]
    interval: Callable[[Fits, Any], Interval] | None
    conditional_on: str = "frailty"
    assumes_weibull: bool = False
    searches: bool = False
    in_table: bool = True


class Corrected(NamedTuple):
    log_hr: float
    theta: float
    warnings: tuple[Notice, ...] = ()


def _protocol(fits: Fits) -> Any:
    return engines.cox(fits.protocol.trial, engine=fits.engine, **fits.protocol.cox_options)


def _cox(fits: Fits) -> Any:
    if fits.protocol.is_plain:
        return fits.of("protocol")
    return engines.cox(fits.protocol.whole, ties=fits.protocol.ties, engine=fits.engine)


def _cox_adjusted(fits: Fits) -> Any:
    protocol = fits.protocol
    names = other_columns(protocol.whole, protocol.strata)
    if not names:
        raise InputError("cox_adjusted needs a trial with covariates; have the generator add them.")
    if set(names) == set(protocol.covariates) and not protocol.strata:
        return fits.of("protocol")
    return engines.cox(protocol.whole, covariates=names, ties=protocol.ties, engine=fits.engine)


def _cox_frailty(fits: Fits, **law: Any) -> Any:
    protocol = fits.protocol
    return engines.cox_frailty(protocol.trial, engine=fits.engine, **law, **protocol.cox_options)


def _weibull(fits: Fits, law: Frailty) -> Any:
    protocol = fits.protocol
    return engines.weibull_frailty(
        protocol.trial, frailty=law.name, engine=fits.engine, **protocol.terms
    )


def _henderson_oman(fits: Fits) -> Corrected:
    theta, censored = fits.of("cox_gamma").theta, 1 - float(fits.protocol.trial.arm(0)[1].mean())
    return Corrected(henderson_oman(fits.evidence.cox.log_hr, Gamma(theta).kappa, censored), theta)


def _tsb(fits: Fits, law: Frailty, baseline: str) -> TsbFit:
    assert fits.search is not None
    return fits.search(Model(law, baseline, {}, fits.protocol.matrix, fits.evidence.model))


def _wald(fits: Fits, fit: Any) -> Interval:
    kind = "wald, theta held" if hasattr(fit, "theta") else "wald"
    return Interval(kind, *fit.log_interval_at(fits.protocol.level))


def profile_interval(fits: Fits, fit: Any, law: Frailty, baseline: str) -> Interval:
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
        partial(profile_interval, law=law, baseline="weibull"),
        assumes_weibull=True,
        # R has no quick way to fit the other laws.
        in_table=isinstance(law, Gamma),
    )


def _tsb_entry(law: Frailty, baseline: str, title: str) -> Estimator:
    return Estimator(
        f"tsb_{law.name}_{baseline}",
        f"TSB {law.title}, {title}",
        partial(_tsb, law=law, baseline=baseline),
        partial(profile_interval, law=law, baseline=baseline),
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
