"""The bias and coverage of `tsbr.extrapolate`, on simulated patients whose own effect wanes.

    python benchmarks/extrapolation.py [--trials N]

The patients are simulated here, so the truth shares no formula with the method. Times are years.
"""

import argparse
import itertools
import time
import warnings

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import tsbr

THETA, HAZARD_RATIO, ARM_SIZE = 1.2, 0.5, 500
FOLLOW_UP, JOIN, HORIZON = (2, 4), 3, 20
LAWS = ("gamma", "lognormal", "twopoint")
WANING = {"stops at 3": (3, 3), "wanes from 4 to 8": (4, 8), "never wanes": (np.inf, np.inf)}
TIMES = np.linspace(0, HORIZON, 2001)
# Under every law the control arm's own curve is this Weibull one, so a Weibull tail is right too.
CONTROL_CURVE = 0.5 ** ((TIMES / 2.5) ** 1.1)


def frailty_at(law: str, quantiles: np.ndarray) -> np.ndarray:
    """Quantiles of a frailty whose logarithm has the standard deviation THETA."""
    if law == "gamma":
        shape = optimize.brentq(lambda shape: special.polygamma(1, shape) - THETA**2, 0.01, 100)
        return special.gammaincinv(shape, quantiles)
    z = stats.norm.ppf(quantiles) if law == "lognormal" else np.sign(quantiles - 0.5)
    return np.exp(THETA * z)


class Population:
    """Patients whose hazard is their frailty, times a baseline, times the waning effect."""

    def __init__(self, law: str, wane: tuple[float, float], hazard_ratio: float = HAZARD_RATIO):
        self.law = law
        self.patients = frailty_at(law, (np.arange(4000) + 0.5) / 4000)
        hazards = np.append(0, np.geomspace(1e-6, 1e6, 2000))
        marginal = np.array([np.exp(-self.patients * hazard).mean() for hazard in hazards])
        baseline = np.interp(-CONTROL_CURVE, -marginal, hazards)
        middles = (TIMES[1:] + TIMES[:-1]) / 2
        start, end = wane
        left = middles < end if start == end else np.interp(middles, wane, [1, 0])
        treated = np.append(0, np.cumsum(np.diff(baseline) * hazard_ratio**left))
        self.cumhaz = baseline, treated

    def lifetimes(self, frailty: np.ndarray, arm: int, rng: np.random.Generator) -> np.ndarray:
        """Up to the horizon."""
        return np.interp(rng.exponential(size=len(frailty)) / frailty, self.cumhaz[arm], TIMES)

    def gain(self) -> float:
        """Over two million patients, each of whom lives once in each arm with the same luck."""
        frailty = np.tile(self.patients, 500)
        control, treated = (self.lifetimes(frailty, a, np.random.default_rng(0)) for a in (0, 1))
        return float(np.mean(treated - control))

    def trial(self, size: int, rng: np.random.Generator) -> tsbr.Trial:
        lives = [self.lifetimes(frailty_at(self.law, rng.random(size)), a, rng) for a in (0, 1)]
        life, followed = np.concatenate(lives), rng.uniform(*FOLLOW_UP, 2 * size)
        return tsbr.Trial(np.minimum(life, followed), life <= followed, np.repeat([0, 1], size))


def study(law: str, pattern: str, trials: int, seed: int) -> dict[str, object]:
    """Biases and coverages, in percent."""
    population, rng = Population(law, WANING[pattern]), np.random.default_rng(seed)
    options = {"from_": JOIN, "horizon": HORIZON, "wane": WANING[pattern], "frailty": law}
    curve = {"time": TIMES[::10], "survival": CONTROL_CURVE[::10]}
    truth, rows = population.gain(), []
    for _ in range(trials):
        trial = population.trial(ARM_SIZE, rng)
        result = tsbr.extrapolate(trial, theta=THETA, control_curve=curve, **options)
        fitted = tsbr.extrapolate(trial, theta=THETA, tail="weibull", **options).gain
        by_theta = {row.theta: row for row in result.benchmarks}
        gains = {
            "bias": result.gain.patient_level,
            "usual": result.gain.usual,
            "theta 0.6": by_theta[0.6].patient_level,
            "theta 1.5": by_theta[1.5].patient_level,
            **{name: by_theta[THETA].by_law[name] for name in LAWS},
            "fitted tail": fitted.patient_level,
        }
        rows.append(
            {name: gain / truth - 1 for name, gain in gains.items()}
            | {
                "covers": result.gain.low <= truth <= result.gain.high,
                "fitted covers": fitted.low <= truth <= fitted.high,
            }
        )
    frame = 100 * pd.DataFrame(rows)
    summary = {"law": law, "effect": pattern, "true gain": truth, **frame.mean()}
    return summary | {"SE of bias": frame.bias.sem()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=300, help="simulated trials a row")
    trials = parser.parse_args().trials
    warnings.simplefilter("ignore", tsbr.TsbrWarning)
    settings = enumerate(itertools.product(LAWS, WANING))
    rows = pd.DataFrame(study(*setting, trials, seed) for seed, setting in settings)
    print(rows.round(2).to_string(index=False))

    trial = tsbr.datasets.colon()
    calls = {
        "extrapolate": lambda: tsbr.extrapolate(trial, from_=1825, horizon=7300, wane="never"),
        "analyze": lambda: tsbr.analyze(trial, engine="python", jobs=1, rng=1),
    }
    for name, call in calls.items():
        call()
        started = time.process_time()
        call()
        print(f"CPU seconds for {name} on the colon trial: {time.process_time() - started:.2f}")


if __name__ == "__main__":
    main()
