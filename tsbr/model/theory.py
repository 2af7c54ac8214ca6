"""The paper's Sections 2 and 3: what omitting a covariate does to survival and the hazard ratio.

In the survival functions, `hr` is the arm's factor exp(βX), so its default of 1 is the control arm.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from tsbr._util.arguments import accepts_hazard_ratio, require_number
from tsbr._util.arrays import Floats
from tsbr._util.floats import MAX_EXPONENT
from tsbr.errors import InputError
from tsbr.model.baselines import Baseline
from tsbr.model.frailty import MAX_THETA, Frailty
from tsbr.model.gamma import Gamma
from tsbr.model.lognormal import LogNormal

NOT_A_LOG = "A hazard ratio is one number, positive, and not a log."


@accepts_hazard_ratio
def conditional_survival(
    time: ArrayLike, z: ArrayLike, *, baseline: Baseline, frailty: Frailty, hr: float = 1.0
) -> Floats:
    """Model I: the survival of a subject whose omitted covariate is known.

    `z` has mean 0 and variance 1, as from `simulate_trial`, and is broadcast against `time`.
    """
    log_h = log_cumhaz(time, baseline) + checked_log_hr(hr, frailty)
    log_w = frailty.mean_log + frailty.theta * np.asarray(z, dtype=float)
    return np.exp(-np.exp(np.minimum(log_h + log_w, MAX_EXPONENT)))


@accepts_hazard_ratio
def proportional_survival(
    time: ArrayLike, *, baseline: Baseline, frailty: Frailty, hr: float = 1.0
) -> Floats:
    """Model II: L(H₀)^hr, in which the frailty is absorbed into the baseline."""
    checked_log_hr(hr, frailty)
    return marginal_survival(time, baseline=baseline, frailty=frailty) ** hr


@accepts_hazard_ratio
def marginal_survival(
    time: ArrayLike, *, baseline: Baseline, frailty: Frailty, hr: float = 1.0
) -> Floats:
    """Model III: L(hr·H₀), the curve that an arm's Kaplan-Meier estimate tends to.

    Examples
    --------
    >>> from tsbr.model import Weibull
    >>> law = Gamma.from_variance(1)
    >>> marginal_survival([0, 1, 3], baseline=Weibull(1, 1), frailty=law).round(3).tolist()
    [1.0, 0.5, 0.25]
    """
    log_h = log_cumhaz(time, baseline) + checked_log_hr(hr, frailty)
    return np.exp(-frailty.marginal_cumhaz(log_h.ravel())).reshape(log_h.shape)[()]


@accepts_hazard_ratio
def bias_term(time: ArrayLike, *, baseline: Baseline, frailty: Frailty, hr: float) -> Floats:
    """The marginal log hazard ratio at each time, less the conditional one, β.

    It starts at 0 and moves towards −β. For gamma frailty it is log((κ + H₀)/(κ + hr·H₀)).
    """
    log_hr, log_h = checked_log_hr(hr, frailty), log_cumhaz(time, baseline)
    if not frailty.theta:
        return np.zeros_like(log_h)[()]
    # The limits at time 0 and infinity are reached, to rounding, well inside these.
    level = np.clip(log_h.ravel(), -1000, 250)
    treated, control = frailty.log_slope(level + log_hr)[0], frailty.log_slope(level)[0]
    return (treated - control - log_hr).reshape(log_h.shape)[()]


@accepts_hazard_ratio
def marginal_hazard_ratio(
    time: ArrayLike, *, baseline: Baseline, frailty: Frailty, hr: float
) -> Floats:
    """The ratio of the arms' hazards among those still at risk, which fades from `hr` towards 1.

    Examples
    --------
    >>> from tsbr.model import Weibull
    >>> model = {"baseline": Weibull(0.2, 2), "frailty": Gamma(2), "hr": 0.3}
    >>> marginal_hazard_ratio([0, 2, 10], **model).round(2).tolist()
    [0.3, 0.51, 0.94]
    """
    return np.exp(bias_term(time, baseline=baseline, frailty=frailty, hr=hr)) * hr


def match_variance(frailty: Frailty) -> Frailty:
    """The log-normal law with this gamma law's Var(W), or the other way round.

    Examples
    --------
    >>> round(match_variance(Gamma(1.5)).theta, 3)
    0.735
    """
    _require_law(frailty)
    if not isinstance(frailty, Gamma | LogNormal):
        raise InputError(
            f"match_variance pairs the gamma and log-normal laws, and this one is {frailty.title}. "
            "For any other pair, use for example Gamma.from_variance(law.variance)."
        )
    return (LogNormal if isinstance(frailty, Gamma) else Gamma).from_variance(frailty.variance)


def checked_log_hr(hr: float, frailty: Frailty) -> float:
    """β, if the hazard ratio and the law can be used."""
    _require_law(frailty)
    return math.log(require_number("hr", hr, at_least=1e-100, at_most=1e100, hint=NOT_A_LOG))


def _require_law(frailty: Frailty) -> None:
    if not isinstance(frailty, Frailty) or frailty.theta > frailty.max_theta:
        raise InputError(
            f"frailty must be a law from tsbr.model with theta up to {MAX_THETA:g}, such as "
            f"Gamma(theta=1) or LogNormal.from_variance(1.77); got {frailty!r}."
        )


def log_cumhaz(time: ArrayLike, baseline: Baseline) -> Floats:
    if not isinstance(baseline, Baseline):
        raise InputError(
            f"baseline must be one from tsbr.model, such as Weibull(0.2, 2); got {baseline!r}."
        )
    times = np.asarray(time)
    if times.dtype.kind not in "iuf" or not (times >= 0).all():
        raise InputError("time must hold numbers of at least 0, with none missing.")
    with np.errstate(divide="ignore", over="ignore"):
        return np.asarray(np.log(baseline.cumhaz(times.astype(float))))
