"""Simulated trials, and the parts of an analysis that need no search."""

import numpy as np
import pandas as pd

import tsbr
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.protocol import ProtocolModel

QUICK = {"method": "analytic", "engine": "python"}


def simulated(seed=1, n=1500, **model):
    return tsbr.simulate_trial(n, censoring="uniform:10", rng=seed, **model)


def two_periods(early, late, seed, n=800, score=(0, 0)):
    """Exponential arms. The hazard ratio and a covariate's effect change at time 1.5."""
    rng, treated = np.random.default_rng(seed), np.arange(2 * n) >= n
    level, end, x = rng.exponential(size=2 * n), rng.uniform(0, 10, 2 * n), rng.normal(size=2 * n)
    first, second = (
        0.3 * np.where(treated, hr, 1) * np.exp(effect * x)
        for hr, effect in zip((early, late), score, strict=True)
    )
    time = np.where(level < 1.5 * first, level / first, 1.5 + (level - 1.5 * first) / second)
    covariates = pd.DataFrame({"x": x}) if any(score) else None
    return tsbr.Trial(np.minimum(time, end), time <= end, treated, covariates=covariates)


def evidence_of(trial, covariates=(), strata=()):
    return Evidence(ProtocolModel.of(trial, covariates, strata))


def verdict(trial, covariates=(), **terms):
    analysis = tsbr.analyze(trial, covariates=covariates, **terms, **QUICK)
    return analysis.verdict, analysis.estimate


def holds(interval, hazard_ratio):
    return (interval.low or 0) <= hazard_ratio <= (interval.high or np.inf)
