"""Section 6.1 of the paper, step by step, in plain vectorised NumPy. It uses nothing of tsbr.

The tests hold the fast search against it, and the benchmarks time it.
"""

import numpy as np
from scipy import optimize, special


def kaplan_meier(time, event, grid):
    """One curve for each row of `time`. Events come before censorings at a tied time."""
    time, event = np.atleast_2d(time, event)
    order = np.lexsort((~event, time)) if len(time) == 1 else np.argsort(time)
    time, event = np.take_along_axis(time, order, 1), np.take_along_axis(event, order, 1)
    steps = np.cumprod(1 - event / np.arange(time.shape[1], 0, -1), axis=1)
    steps = np.column_stack([np.ones(len(time)), steps])
    return np.array(
        [s[np.searchsorted(t, grid, "right")] for s, t in zip(steps, time, strict=True)]
    )


def draw_frailty(law, theta, shape, rng):
    if theta == 0:
        return np.ones(shape)
    if law == "lognormal":
        return np.exp(theta * rng.standard_normal(shape))
    kappa = optimize.brentq(lambda k: special.polygamma(1, k) - theta**2, 1e-4, 1e8)
    return rng.gamma(kappa, 1 / kappa, shape)


def mixture(weight, knot, end):
    def draw(shape, rng):
        early, position = rng.random(shape) < weight, rng.random(shape)
        return np.where(early, position * knot, knot + position * (end - knot))

    return draw


def simulated_curves(n, hr, theta, sigma, rho, law, censor, grid, replicates, rng):
    shape = (replicates, n)
    w = draw_frailty(law, theta, shape, rng)
    failure = (-np.log(1 - rng.random(shape)) / (sigma * hr * w)) ** (1 / rho)
    end = censor(shape, rng)
    return kaplan_meier(np.minimum(failure, end), failure <= end, grid)


def coverage(trial, hr, theta, sigma, rho, law, censor, grid, replicates, rng):
    """The coverage coefficient of one candidate."""
    inside = 0
    for arm in (0, 1):
        time, event = trial.arm(arm)
        observed = kaplan_meier(time, event, grid)[0]
        curves = simulated_curves(
            len(time), hr**arm, theta, sigma, rho, law, censor, grid, replicates, rng
        )
        inside += np.sum((observed - curves.min(0)) * (observed - curves.max(0)) <= 1e-14)
    return inside / (2 * len(grid))
