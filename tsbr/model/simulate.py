"""Simulated trials from the paper's Model I."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from tsbr._util.arguments import accepts_hazard_ratio, require_number
from tsbr.data.trial import MAX_SUBJECTS, Trial
from tsbr.errors import InputError
from tsbr.model.baselines import Baseline, Weibull
from tsbr.model.censoring import Censoring, parse_censoring
from tsbr.model.frailty import Frailty, law_at


@accepts_hazard_ratio
def simulate_trial(
    n: int | tuple[int, int],
    *,
    hr: float,
    theta: float = 0.0,
    frailty: str | Frailty = "gamma",
    sigma: float | None = None,
    rho: float | None = None,
    baseline: Baseline | None = None,
    censoring: str | Censoring | None = None,
    covariates: Mapping[str, float] | None = None,
    strata: Sequence[Baseline] | None = None,
    return_covariate: bool = False,
    rng: int | np.random.Generator | np.random.SeedSequence | None = None,
) -> Trial:
    """Simulate a two-arm trial with hazard h₀(t)·hr^X·exp(θZ).

    Parameters
    ----------
    n
        Subjects in each arm, or (control, treated).
    hr
        The conditional hazard ratio. It may also be given as `hazard_ratio`.
    theta, frailty
        The omitted covariate's effect, and its law: a name such as "gamma" or "lognormal", or a
        law that carries its own θ, such as `Gamma.from_variance(1.77)`.
    sigma, rho
        The Weibull baseline H₀(t) = σ·t^ρ.
    baseline
        Any baseline from `tsbr.model`, in place of `sigma` and `rho`.
    censoring
        "uniform:A", "mixture:W,A1,A2", a law from `tsbr.model`, or None for no censoring.
    covariates
        Measured covariates, each standard normal, by name with its log hazard ratio.
    strata
        A baseline for each stratum, in place of `baseline`. Each subject is equally likely to be
        in any, and the column "stratum" numbers them from 1.
    return_covariate
        Keep the omitted covariate, with mean 0 and variance 1, as `trial.covariates["z"]`.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    Trial
        The control arm's subjects come first.

    Notes
    -----
    Z has variance 1, and is independent of the arm, the strata and the measured covariates.
    Censoring is independent of everything else.

    References
    ----------
    This is Model I of Jeong, "Recovering the Target Hazard Ratio Under Nonproportional Hazards
    Induced by an Omitted Covariate: Simulation-based Approach".

    Examples
    --------
    >>> trial = simulate_trial(500, hr=0.5, theta=1, sigma=0.2, rho=2, censoring="uniform:10")
    >>> len(trial)
    1000
    """
    sizes = _arm_sizes(n)
    require_number("hr", hr, above=0)
    law = law_at(frailty, theta)
    weibull = None if sigma is None or rho is None else Weibull(sigma, rho)
    given = [part for part in (weibull, baseline, strata) if part is not None]
    if len(given) != 1 or (sigma is None) != (rho is None):
        raise InputError(
            "Give the baseline in exactly one way: as sigma and rho for a Weibull baseline, as "
            "baseline, or as strata with a baseline for each."
        )
    baselines, effects = (
        checked_strata(given if strata is None else strata),
        checked_effects(covariates),
    )

    generator = np.random.default_rng(rng)
    treated = np.repeat([False, True], sizes)
    log_w = law.sample_log(len(treated), generator)
    columns: dict[str, Any] = {name: generator.standard_normal(len(treated)) for name in effects}
    measured = sum(effect * columns[name] for name, effect in effects.items())
    stratum = np.ones(len(treated), int)
    if strata is not None:
        stratum = columns["stratum"] = generator.integers(len(baselines), size=len(treated)) + 1
    with np.errstate(over="ignore"):
        risk = np.exp(-log_w - math.log(hr) * treated - measured)
        failure = generator.exponential(size=len(treated)) * risk
        for number, own in enumerate(baselines, 1):
            failure[stratum == number] = own.inverse(failure[stratum == number])
    if censoring is not None:
        end = parse_censoring(censoring).quantile(generator.random(len(treated)))
    elif np.isinf(failure).any():
        raise InputError("Some subjects never have the event under this model; give censoring.")
    else:
        end = failure

    if return_covariate and law.theta:
        columns["z"] = (log_w - law.mean_log) / law.theta
    elif return_covariate:
        columns["z"] = generator.standard_normal(len(treated))
    frame = None
    if columns:
        import pandas as pd

        frame = pd.DataFrame(columns)
    return Trial(np.minimum(failure, end), failure <= end, treated, covariates=frame)


def checked_strata(strata: Any) -> list[Baseline]:
    baselines = list(strata) if isinstance(strata, list | tuple) else []
    if not baselines or not all(isinstance(own, Baseline) for own in baselines):
        raise InputError(
            "A baseline must come from tsbr.model, such as Weibull(sigma=0.2, rho=2), and strata "
            f"must be a list of them; got {strata!r}."
        )
    return baselines


def checked_effects(covariates: Any) -> dict[str, float]:
    effects = {} if covariates is None else covariates
    if not isinstance(effects, Mapping) or not all(isinstance(name, str) for name in effects):
        raise InputError(
            "covariates must give each name its log hazard ratio per standard deviation, as in "
            f'{{"age": 0.7}}; got {covariates!r}.'
        )
    if taken := effects.keys() & {"z", "stratum"}:
        raise InputError(f"The simulator uses the name {min(taken)!r} itself; choose another.")
    return {
        name: require_number(f"The log hazard ratio of {name}", effects[name]) for name in effects
    }


def _arm_sizes(n: int | tuple[int, int]) -> list[int]:
    sizes = np.repeat(n, 2) if np.ndim(n) == 0 else np.asarray(n)
    if sizes.shape != (2,) or sizes.dtype.kind not in "iu" or sizes.min() < 1:
        raise InputError(f"n must be a positive whole number, or one for each arm; got {n!r}.")
    if sizes.sum() > MAX_SUBJECTS:
        raise InputError(f"A trial may have at most {MAX_SUBJECTS:,} subjects; lower n.")
    return sizes.tolist()
