"""A correction for trials so small that the log-rank statistic's limit misses by several points."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from tsbr._util.arrays import Floats
from tsbr.model.censoring import Uniform
from tsbr.model.simulate import simulate_trial
from tsbr.planning import statistic
from tsbr.planning.population import Population

# The error changes little with the power, on the normal scale, so it is measured at one power.
_POWER = 0.8
# With more subjects, the error is no larger than the noise of a quick simulation.
_MOST_SUBJECTS = 80
_FEWEST_IN_ARM = 2
_SIMULATED_SUBJECTS = 600_000
# Under a cure model some subjects never have an event, and a simulated trial must still end.
_NEVER = Uniform(np.finfo(float).max)


@lru_cache(maxsize=256)
def log_rank_shift(population: Population, critical: float) -> float:
    """How far the statistic lies above its large-sample law, by a simulation with a fixed seed."""
    test, quantile = statistic.log_rank(population.groups()), float(special.ndtri(_POWER))
    subjects = test.subjects(quantile, critical)
    if subjects > _MOST_SUBJECTS:
        return 0.0
    shares = (1 - population.treated_share, population.treated_share)
    control, treated = (max(round(subjects * share), _FEWEST_IN_ARM) for share in shares)
    simulated = _log_rank_statistics(population, control, treated) * np.sign(population.hr - 1)
    expected = math.sqrt(control + treated) * test.drift - quantile * test.spread
    return float(np.quantile(simulated, 1 - _POWER)) - expected


def _log_rank_statistics(population: Population, control: int, treated: int) -> Floats:
    trials = _SIMULATED_SUBJECTS // (control + treated)
    pooled = simulate_trial(
        (control * trials, treated * trials),
        hr=population.hr,
        frailty=population.frailty,
        baseline=population.baseline,
        censoring=population.censoring or _NEVER,
        rng=0,
    )
    arms = pooled.arm(0), pooled.arm(1)
    time = np.hstack([times.reshape(trials, -1) for times, _ in arms])
    event = np.hstack([events.reshape(trials, -1) for _, events in arms])
    # From the last time to the first, the risk set grows by one subject at a time.
    order = np.argsort(time, axis=1)[:, ::-1]
    is_treated, event = order >= control, np.take_along_axis(event, order, axis=1)
    share = is_treated.cumsum(axis=1) / np.arange(1, control + treated + 1)
    score, variance = ((event * x).sum(axis=1) for x in (is_treated - share, share * (1 - share)))
    return score / np.sqrt(np.where(variance > 0, variance, 1))
