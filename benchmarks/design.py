"""Compare the power that `tsbr.design` promises with the power of simulated trials.

    python benchmarks/design.py [--trials N]

The tests are written out here, so that they share no code with the design.
"""

import argparse
import itertools
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import norm

import tsbr
from tsbr.model import Cure, Gompertz, LogLogistic, TwoPoint

LAWS = ("gamma", "lognormal", TwoPoint(prevalence=0.3), "inverse_gaussian")
SETTINGS: tuple[dict[str, Any], ...] = (
    {"sigma": 0.2, "rho": 2, "censoring": "uniform:10"},
    {"median": 36, "accrual": 24, "follow_up": 12},
    {"baseline": LogLogistic(0.3, 2), "censoring": "mixture:0.1,4,6"},
    {"survival": (5, 0.7), "rho": 1.5, "accrual": 3, "follow_up": 4, "dropout": 0.05},
    {"baseline": Cure(0.4, 0.5, 1), "censoring": "uniform:8"},
    {"baseline": Gompertz(0.05, 0.3), "censoring": "mixture:0.2,5,9"},
    {},
)
PIECEWISE = {
    "median": 12,
    "accrual": (6, 18),
    "accrual_rates": (1, 3),
    "follow_up": 6,
    "dropout": (12, 0.2),
    "alpha": 0.025,
    "sided": 1,
    "power": 0.8,
}


def designs() -> Iterator[tuple[str, dict[str, Any]]]:
    """Each design's kind and options. The lists' lengths differ, so the values mix."""
    varied = {
        "hr": (0.7, 0.5, 0.3, 1.5, 0.6),
        "frailty": LAWS,
        "theta": (0, 0.5, 0.5, 1, 1, 1, 1.5, 2, 2),
        "allocation": (1, 2, 1, 0.5, 3, 1),
        "power": (0.8, 0.9, 0.9, 0.8, 0.5, 0.8, 0.95, 0.9, 0.8, 0.7, 0.8),
        "alpha": (0.05, 0.05, 0.01),
    }
    kinds = ["log-rank"] * 40 + ["adjusted"] * 6 + ["non-inferiority", "false claim"] * 4
    cycles = map(itertools.cycle, (SETTINGS, *varied.values()))
    for kind, setting, *values in zip(kinds, *cycles, strict=False):
        options = dict(zip(varied, values, strict=True)) | setting
        if kind in ("non-inferiority", "false claim"):
            options |= {"hr": 1.0 if options["hr"] > 0.5 else 0.9, "margin": 1.4}
        yield kind, options
    # With a size and no hazard ratio, the design finds the one that has the power.
    for law, theta, subjects in zip(LAWS, (0, 1, 1.5, 0.5), (400, 150, 900, 250), strict=True):
        yield "smallest effect", PIECEWISE | {"frailty": law, "theta": theta, "subjects": subjects}


def score_and_information(
    event: np.ndarray, covariates: np.ndarray, coefficients: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Of Cox's partial likelihood, for subjects in falling order of time, with no tied events."""
    risk = np.exp(covariates @ coefficients)
    total = risk.cumsum()
    mean = ((risk[:, None] * covariates).cumsum(axis=0) / total[:, None])[event]
    expected = risk * (event / total)[::-1].cumsum()[::-1]
    information = (covariates.T * expected) @ covariates - mean.T @ mean
    return (covariates[event] - mean).sum(axis=0), information


def z_value(trial: tsbr.Trial, marker: np.ndarray | None, margin: float | None) -> float:
    """The score statistic for no effect (log-rank, with no marker), or Wald's for the margin."""
    order = np.argsort(-trial.time)
    columns = [trial.treated] if marker is None else [trial.treated, marker]
    covariates = np.column_stack(columns)[order].astype(float)
    coefficients = np.zeros(len(columns))
    free = slice(1 if margin is None else 0, None)
    while True:
        score, information = score_and_information(trial.event[order], covariates, coefficients)
        if not (np.abs(score[free]) > 1e-3).any():
            break
        coefficients[free] += np.linalg.solve(information[free, free], score[free]).clip(-1, 1)
    se = np.linalg.inv(information)[0, 0] ** 0.5
    return float(score[0] * se if margin is None else (coefficients[0] - np.log(margin)) / se)


def compare(kind: str, options: dict[str, Any], trials: int, seed: int = 0) -> dict[str, Any]:
    """The promised and the simulated chance of a claim, and the events, for one design."""
    started = time.process_time()
    plan = tsbr.design(**options)
    plan.to_dict()
    seconds = time.process_time() - started
    assumed, share = plan.assumptions, plan.assumptions.adjusted_share
    size = plan.adjusted.size if kind == "adjusted" else plan.size
    hr, promised = assumed.hr, plan.goal.power if kind == "adjusted" else plan.power
    if kind == "false claim":
        hr, promised = plan.non_inferiority.margin, plan.non_inferiority.false_claim
    population = assumed.population(assumed.frailty.theta, hr)
    model = {name: getattr(population, name) for name in ("hr", "frailty", "baseline", "censoring")}
    direction = np.sign(1 - assumed.margin if assumed.margin else hr - 1)

    rng, claims, events = np.random.default_rng(seed), 0, 0
    for _ in range(trials):
        arms = (size.control, size.treated)
        trial = tsbr.simulate_trial(arms, **model, return_covariate=kind == "adjusted", rng=rng)
        marker = None
        if kind == "adjusted":
            noise = rng.standard_normal(len(trial))
            marker = share**0.5 * trial.covariates.z.to_numpy() + (1 - share) ** 0.5 * noise
        claims += direction * z_value(trial, marker, assumed.margin) > norm.isf(
            assumed.alpha / assumed.sided
        )
        events += trial.event.sum()
    return {
        "kind": kind,
        "hr": hr,
        "law": assumed.frailty.name,
        "theta": assumed.frailty.theta,
        "allocation": assumed.allocation,
        "subjects": size.subjects,
        "events": size.events,
        "simulated_events": events / trials,
        "promised": 100 * promised,
        "simulated": 100 * claims / trials,
        "warned": bool(plan.warnings),
        "seconds": seconds,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=4000, help="simulated trials a design")
    trials = parser.parse_args().trials
    warnings.simplefilter("ignore", tsbr.TsbrWarning)
    ratios = [
        plan.events / (4 * ((norm.isf(0.025) + norm.ppf(power)) / np.log(0.7)) ** 2)
        for setting, power in itertools.product(SETTINGS, (0.8, 0.9))
        for plan in [tsbr.design(hr=0.7, power=power, **setting)]
    ]
    rows = pd.DataFrame(compare(*design, trials, seed) for seed, design in enumerate(designs()))
    rows["miss"] = rows.simulated - rows.promised
    print(rows.round(2).to_string(index=False), "\n\nMisses, in points:")
    print(rows.miss.abs().groupby(rows.kind).agg(["size", "median", "max"]).round(2).to_string())
    print(f"\nEvents over Schoenfeld's at θ = 0, HR 0.7: {min(ratios):.3f} to {max(ratios):.3f}")
    seconds = rows.seconds
    print(
        f"CPU seconds a design, with its table: {seconds.median():.2f}, at most {seconds.max():.2f}"
    )


if __name__ == "__main__":
    main()
