"""What the Cox estimate tends to when the covariate is omitted."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from tsbr._util.arguments import accepts_hazard_ratio, require_number
from tsbr._util.arrays import Floats
from tsbr.errors import InputError
from tsbr.model.baselines import Baseline
from tsbr.model.censoring import Censoring, parse_censoring
from tsbr.model.frailty import Frailty
from tsbr.model.theory import checked_log_hr, log_cumhaz

_STEPS = 20_000
# Nearer 0 than this, rounding would swamp the ratio of the limit to β.
_SMALL_LOG_HR = 1e-5


@dataclass(frozen=True)
class CoxLimit:
    """The large-sample limit of Cox's estimate, with the arm as the only covariate.

    Attributes
    ----------
    hazard_ratio, log_hr
        The limit.
    factor
        `log_hr` over the conditional log hazard ratio: 1 for no dilution. At a hazard ratio of 1
        it is the limit of that ratio, which is what `henderson_oman_factor` gives.
    censored
        The expected share of subjects with no event.
    """

    hazard_ratio: float
    log_hr: float
    factor: float
    censored: float


@accepts_hazard_ratio
def cox_limit(
    *,
    hr: float,
    baseline: Baseline,
    frailty: Frailty,
    censoring: str | Censoring | None = None,
    treated_share: float = 0.5,
) -> CoxLimit:
    """The hazard ratio that a very large trial's Cox model would report.

    It is the root of the expected partial-likelihood score, by numerical integration, so it
    needs neither a small effect nor Koziol-Green censoring.

    Parameters
    ----------
    hr
        The conditional hazard ratio.
    censoring
        "uniform:A", "mixture:W,A1,A2", a law from `tsbr.model`, or None for no censoring.
    treated_share
        The treated arm's share of the subjects.

    Examples
    --------
    >>> from tsbr.model import Gamma, Weibull
    >>> design = {"baseline": Weibull(0.2, 2), "censoring": "uniform:10"}
    >>> limit = cox_limit(hr=0.3, frailty=Gamma(1), **design)
    >>> round(limit.hazard_ratio, 2), round(limit.factor, 2), round(limit.censored, 2)
    (0.44, 0.68, 0.36)
    """
    log_hr = checked_log_hr(hr, frailty)
    require_number("treated_share", treated_share, above=0, below=1)
    law = None if censoring is None else parse_censoring(censoring)
    beta = log_hr if abs(log_hr) > _SMALL_LOG_HR else _SMALL_LOG_HR
    edges = _edges(beta, baseline, frailty, law)
    middle = (edges[1:] + edges[:-1]) / 2
    with np.errstate(over="ignore"):
        followed = 1.0 if law is None else law.survival(baseline.inverse(np.exp(middle)))

    def events(shift: float, share: float) -> Floats:
        failed = -np.expm1(-frailty.marginal_cumhaz(edges + shift))
        return share * followed * np.diff(failed)

    control, treated = events(0, 1 - treated_share), events(beta, treated_share)
    if not min(control.sum(), treated.sum()) > 1e-12:
        raise InputError(
            "Follow-up ends before an arm has events. Check that baseline and censoring have the "
            "same time unit."
        )
    # The log odds that someone at risk is treated. Censoring, the same in both arms, cancels.
    odds = frailty.marginal_cumhaz(middle) - frailty.marginal_cumhaz(middle + beta)
    odds += special.logit(treated_share)

    def score(b: float) -> float:
        return float(np.sum(treated * special.expit(-odds - b) - control * special.expit(odds + b)))

    # Imported late: it would add a quarter of a second to every worker's start.
    from scipy.optimize import brentq

    factor = brentq(score, -abs(beta) - 1, abs(beta) + 1, xtol=1e-15) / beta
    censored = 1 - control.sum() - events(log_hr, treated_share).sum()
    return CoxLimit(math.exp(factor * log_hr), factor * log_hr, factor, max(float(censored), 0.0))


def _edges(beta: float, baseline: Baseline, frailty: Frailty, law: Censoring | None) -> Floats:
    """Steps in log H₀ that are fine wherever an arm or the censoring law has mass."""
    levels = np.logaddexp(0, np.linspace(-40, 25, _STEPS))
    control = frailty.conditional_log_cumhaz(levels)
    ends = np.array([np.inf]) if law is None else law.quantile(np.linspace(0, 1, _STEPS + 1)[1:])
    leaving = log_cumhaz(ends, baseline)
    edges = np.unique(np.concatenate([control, control - beta, leaving]))
    return edges[np.isfinite(edges) & (edges <= leaving[-1])]
