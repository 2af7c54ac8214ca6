"""What a design assumes, checked once and then usable at any θ."""

import math
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy import special

from tsbr._util.arguments import option, require_number
from tsbr.errors import InputError
from tsbr.model.baselines import Baseline, Weibull
from tsbr.model.censoring import Censoring, parse_censoring
from tsbr.model.frailty import Frailty
from tsbr.planning.accrual import checked_accrual, checked_time_and_share
from tsbr.planning.population import Population

# Beyond this factor either way, a hazard ratio or an allocation is taken for a slip.
LARGEST_RATIO = 100.0
# Nearer than this in log, two hazard ratios cannot be told apart by any real trial.
SMALLEST_EFFECT = 1e-4


@dataclass(frozen=True)
class ObservedSurvival:
    """A Weibull baseline of shape `rho`, scaled so that the control arm shows this survival."""

    time: float
    survival: float
    rho: float

    def baseline(self, frailty: Frailty) -> Weibull:
        log_h = frailty.conditional_log_cumhaz(np.array([-math.log(self.survival)]))[0]
        with np.errstate(over="ignore"):
            return Weibull(float(np.exp(log_h - self.rho * math.log(self.time))), self.rho)


@dataclass(frozen=True)
class Assumptions:
    """`baseline` is None where nobody is censored, since time's scale then plays no part."""

    hr: float
    frailty: Frailty
    baseline: Baseline | ObservedSurvival | None
    censoring: Censoring | None
    allocation: float
    alpha: float
    sided: int
    margin: float | None
    adjusted_share: float

    @property
    def one_sided_alpha(self) -> float:
        """The chance of a claim that the protocol allows when the claim is just false."""
        return self.alpha / self.sided

    @property
    def critical(self) -> float:
        """The value that the test statistic must pass."""
        return float(-special.ndtri(self.one_sided_alpha))

    @property
    def treated_share(self) -> float:
        return self.allocation / (1 + self.allocation)

    def population(self, theta: float, hr: float) -> Population:
        frailty, baseline = self.frailty.with_theta(theta), self.baseline or Weibull(1, 1)
        if isinstance(baseline, ObservedSurvival):
            baseline = baseline.baseline(frailty)
        return Population(hr, frailty, baseline, self.censoring, self.treated_share)

    def describe(self) -> list[tuple[str, str]]:
        """(label, text) pairs for people to read."""
        law = self.frailty
        shape = "".join(f", {name} {value:g}" for name, value in law.shape.items())
        pairs = [
            ("Hazard ratio", f"{self.hr:g}, conditional on the omitted covariate"),
            ("Omitted covariate", f"theta = {law.theta:.4g}, {law.title} law{shape}"),
            ("Baseline", self._baseline_text()),
            ("Censoring", str(self.censoring or "none: everyone is followed until their event")),
            ("Allocation", f"{self.allocation:.4g} treated to 1 control"),
        ]
        return [pair for pair in pairs if pair[1]]

    def _baseline_text(self) -> str:
        if isinstance(observed := self.baseline, ObservedSurvival):
            return (
                f"Weibull with rho {observed.rho:g}; the control arm's observed survival is "
                f"{observed.survival:g} at time {observed.time:g}"
            )
        if self.baseline is None:
            return ""
        values = ", ".join(f"{name} {value:g}" for name, value in asdict(self.baseline).items())
        return f"{type(self.baseline).__name__} with {values}"

    def to_dict(self) -> dict[str, Any]:
        baseline = self.population(self.frailty.theta, self.hr).baseline
        return {
            "hr": self.hr,
            "theta": self.frailty.theta,
            "frailty": self.frailty.name,
            **self.frailty.shape,
            "baseline": self.baseline and {"name": baseline.name, **asdict(baseline)},
            "control_survival": (
                self.baseline if isinstance(self.baseline, ObservedSurvival) else None
            ),
            "censoring": self.censoring and str(self.censoring),
            "allocation": self.allocation,
            "alpha": self.alpha,
            "sided": self.sided,
            "margin": self.margin,
            "adjusted_share": self.adjusted_share,
        }


def checked_share(name: str, value: Any, **bounds: float) -> float:
    hint = "Write a percentage as a proportion, such as 0.8 for 80%."
    return require_number(option(name), value, hint=hint, **bounds)


def checked_ratio(name: str, value: Any) -> float:
    return require_number(option(name), value, at_least=1 / LARGEST_RATIO, at_most=LARGEST_RATIO)


def checked_allocation(value: Any) -> float:
    if isinstance(value, str | list | tuple):
        try:
            ratio = f"{value}" if ":" in value else f"{value}:1"
            treated, control = map(float, ratio.split(":"))
            value = treated / control if control > 0 else math.nan
        except ValueError:
            value = math.nan
        if not value > 0:
            raise InputError(
                f"{option('allocation')} must be a ratio. For two treated subjects to each "
                f"control, write {option('allocation', '2:1')}."
            )
    return checked_ratio("allocation", value)


def checked_margin(value: Any) -> float | None:
    margin = None if value is None else checked_ratio("margin", value)
    if margin and abs(math.log(margin)) < SMALLEST_EFFECT:
        raise InputError(f"A margin of 1 is a test of superiority; leave {option('margin')} out.")
    return margin


def checked_effect(hr: float | None, margin: float | None) -> float:
    """The hazard ratio, if a large enough trial could tell it from 1 or from the margin."""
    if margin is None:
        if hr is None or abs(math.log(checked_ratio("hr", hr))) < SMALLEST_EFFECT:
            raise InputError(
                f"Give the hazard ratio to detect, which cannot be 1, as in {option('hr', 0.7)}. "
                f"To find the one that a size detects, give {option('subjects')} or "
                f"{option('events')} alone. For a non-inferiority trial, give {option('margin')}."
            )
        return float(hr)
    hr = checked_ratio("hr", 1.0 if hr is None else hr)
    if math.log(margin / hr) * math.copysign(1, margin - 1) < SMALLEST_EFFECT:
        raise InputError(
            f"{option('hr', hr)} is at or beyond {option('margin', margin)}, so the treatment is "
            "inferior. Give the hazard ratio that you expect, often 1, and the worst that you "
            "would accept: above 1 for a harmful event, below 1 for a welcome one. The chance of "
            "a claim at the margin is then reported too."
        )
    return hr


def checked_baseline(
    baseline: Baseline | None,
    sigma: float | None,
    rho: float | None,
    median: float | None,
    survival: tuple[float, float] | None,
    *,
    is_needed: bool,
) -> Baseline | ObservedSurvival | None:
    ways = {"median": median, "survival": survival, "sigma": sigma, "baseline": baseline}
    given = [option(name) for name, value in ways.items() if value is not None]
    if len(given) > 1:
        raise InputError(f"{' and '.join(given)} each set the control arm's survival; give one.")
    if not given and (is_needed or rho is not None):
        raise InputError(
            f"Give the control arm's survival, as one of {', '.join(map(option, ways))}."
        )
    if baseline is not None:
        if not isinstance(baseline, Baseline):
            raise InputError(
                f"baseline must be one from tsbr.model, such as Weibull(0.2, 2); got {baseline!r}."
            )
        if rho is not None:
            raise InputError(f"{option('baseline')} has its own shape; leave {option('rho')} out.")
        return baseline
    shape = 1.0 if rho is None else require_number(option("rho"), rho, above=0)
    if sigma is not None:
        return Weibull(require_number(option("sigma"), sigma, above=0), shape)
    if median is not None:
        return ObservedSurvival(require_number(option("median"), median, above=0), 0.5, shape)
    if survival is None:
        return None
    what = "of the control arm without an event"
    return ObservedSurvival(*checked_time_and_share("survival", survival, what, above=0), shape)


def checked_censoring(
    censoring: str | Censoring | None, accrual: Any, rates: Any, follow_up: Any, dropout: Any
) -> Censoring | None:
    if all(part is None for part in (accrual, rates, follow_up, dropout)):
        return None if censoring is None else parse_censoring(censoring)
    if censoring is not None:
        raise InputError(
            f"Give either {option('censoring')}, or {option('accrual')} and {option('follow_up')} "
            f"with any {option('dropout')}."
        )
    return checked_accrual(accrual, rates, follow_up, dropout)
