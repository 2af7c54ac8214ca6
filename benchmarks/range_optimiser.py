"""How far a continuous optimiser over laws moves the ends of the plausible range.

    python -m benchmarks.range_optimiser FOLDER [COUNT]

FOLDER holds two-arm trials and their index.csv. COUNT of them, by default 30, are taken at even
steps. The optimiser shares only the bins with the package. It has eight classes with free shares
and hazards, solves for the baseline exactly, uses no grid, and starts from random laws as well as
from the package's.
"""

import sys
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, special

import tsbr
from tsbr.data.model_matrix import build_model_matrix
from tsbr.ranges.plausible import PlausibleRange
from tsbr.thresholds import SCANNED_THETAS

CLASSES, THETA, CUTOFF, RANDOM_STARTS, STEP = 8, 1.5, 2.705543, 6, 1e-6


def deviance(bins, log_hr, shares, log_hazards):
    """Of the bins, for each row of the other arguments."""
    shift = np.array([np.zeros_like(log_hr), log_hr])[:, :, None, None] + log_hazards[:, None]
    mixture = np.array([1 - bins.treated_share, bins.treated_share])

    def survival(baseline):
        each = np.exp(-np.exp(np.minimum(baseline[:, :, None] + shift, 6)))
        return (each * shares[:, None]).sum(axis=3)

    baseline = np.zeros((len(log_hr), len(bins.ends)))
    for step in 2.0 ** np.arange(5, -9, -1):
        baseline += step * np.sign(
            np.tensordot(mixture, survival(baseline), 1) - np.exp(-bins.ends)
        )
    for _ in range(2):
        here, beside = (np.tensordot(mixture, survival(baseline + by), 1) for by in (0, 1e-5))
        move = 1e-5 * (here - np.exp(-bins.ends)) / np.maximum(here - beside, 1e-300)
        baseline += np.clip(move, -0.005, 0.005)
    control, treated = np.maximum(np.diff(-np.log(survival(baseline)), prepend=0), 1e-12)
    control, treated = control @ bins.spans.T, treated @ bins.spans.T
    share = bins.odds * treated / (bins.odds * treated + control)
    seen = bins.treated_events / bins.events
    return 2 * (special.rel_entr(seen, share) + special.rel_entr(1 - seen, 1 - share)) @ bins.events


def optimised_ends(found, limit, sides, rng):
    """The furthest `side * log HR` for each side, among laws whose θ is at most `limit`."""

    @lru_cache(maxsize=4)
    def evaluated(point):
        """The deviance and the variance of log W, each with its gradient."""
        rows = np.array(point) + STEP * np.eye(len(point) + 1, len(point), -1)
        shares, values = special.softmax(rows[:, 1 : CLASSES + 1], axis=1), rows[:, CLASSES + 1 :]
        centred = values - (shares * values).sum(axis=1, keepdims=True)
        both = deviance(found.scan.bins, rows[:, 0], shares, centred), (shares * centred**2).sum(1)
        return [(one[0], (one[1:] - one[0]) / STEP) for one in both]

    def at_most(which, most):
        return {
            "type": "ineq",
            "fun": lambda x: most - evaluated(tuple(x))[which][0],
            "jac": lambda x: -evaluated(tuple(x))[which][1],
        }

    def search(loss, starts, *constraints, log_hrs=(-12, 12)):
        bounds = [log_hrs, *[(-12, 3)] * CLASSES, *[(-25, 25)] * CLASSES]
        options = {"jac": True, "method": "SLSQP", "bounds": bounds, "options": {"maxiter": 60}}
        constraints = [at_most(1, limit**2), *constraints]
        ends = [optimize.minimize(loss, x, constraints=constraints, **options) for x in starts]
        feasible = [end for end in ends if all(c["fun"](end.x) > -0.01 for c in constraints)]
        return min(feasible, key=lambda end: end.fun)

    def start(log_hr, shares, values, theta=limit):
        spare = CLASSES - len(shares)
        shares = np.append(np.maximum(shares, 1e-4), np.full(spare, 0.003))
        values = np.append(values, rng.normal(np.mean(values), 1, spare))
        values -= np.average(values, weights=shares)
        values *= theta / np.sqrt(np.average(values**2, weights=shares))
        return np.concatenate([[log_hr], np.log(shares), values])

    def starts(log_hr):
        own, ends = [], found.scan.bins.ends
        for theta, laws in zip(SCANNED_THETAS, found.deciding_laws(limit, 0.95), strict=False):
            classes = list(zip(*laws.classes(theta, ends), strict=True))[1:]
            own += [start(log_hr, shares, -below, theta) for shares, below in classes]
        counts = rng.integers(2, CLASSES + 1, RANDOM_STARTS)
        return own + [start(log_hr, rng.dirichlet(np.ones(k)), rng.normal(size=k)) for k in counts]

    def without_a_factor(log_hr):
        return deviance(found.scan.bins, np.array([log_hr]), np.ones((1, 1)), np.zeros((1, 1)))[0]

    def end(side):
        first = side * max(1.5 * side * found.fit.log_hr, 0.2 * found.fit.se)
        own_sign = sorted([0, 12 * side])
        best = search(lambda x: evaluated(tuple(x))[0], starts(first), log_hrs=own_sign)
        within = at_most(0, min(best.fun, plain.fun) + CUTOFF)
        direction = -side * np.eye(2 * CLASSES + 1)[0]
        no_factor = start(plain.x, np.ones(1), np.zeros(1), 0.01)
        near_the_end = starts(found.end(limit, 0.95, side).log_hr)
        furthest = search(
            lambda x: (direction @ x, direction), [best.x, no_factor, *near_the_end], within
        )
        return -furthest.fun

    plain = optimize.minimize_scalar(without_a_factor, bounds=(-5, 5))
    return [end(side) for side in sides]


def moves(trial, rng):
    """How far outwards each end that a law may set is moved, in Cox's standard errors."""
    fit = tsbr.cox(trial, engine="python")
    found = PlausibleRange(build_model_matrix(trial), fit)
    own = {side: side * end for side, end in zip((-1, 1), fit.log_interval, strict=True)}
    sides = [side for side in own if own[side] > 0]
    ends = {side: found.end(THETA, 0.95, side) for side in sides}
    furthest = dict(own)
    # Ranges are nested, so an end can come from a smaller θ, where the best fit is a poorer one.
    for limit in sorted({THETA, *(end.source["theta"] for end in ends.values() if end.source)}):
        for side, end in zip(sides, optimised_ends(found, limit, sides, rng), strict=True):
            furthest[side] = max(furthest[side], end)
    return [(furthest[side] - side * ends[side].log_hr) / fit.se for side in sides]


def main(folder, count):
    index, moved = pd.read_csv(folder / "index.csv", dtype=str), {}
    for entry in index.iloc[np.linspace(0, len(index) - 1, count).astype(int)].itertuples():
        trial = tsbr.read_trial(folder / f"{entry.name}.csv", control=entry.control)
        moved[entry.name] = moves(trial, np.random.default_rng(0))
        print(entry.name, trial.event.sum(), np.round(moved[entry.name], 2), flush=True)
    ends = pd.Series(np.concatenate(list(moved.values())))
    print(f"{len(ends)} ends: median {ends.abs().median():.3f}, from {ends.min():.2f} to ", end="")
    print(f"{ends.max():.2f}; beyond 0.15: {(ends > 0.15).sum()} out, {(ends < -0.15).sum()} in.")


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 30)
