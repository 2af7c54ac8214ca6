"""Simulated trials with an omitted covariate of any law, for the benchmarks and the tests."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

import tsbr


@dataclass(frozen=True)
class Population:
    """An exponential baseline, and censoring uniform on (3, 8).

    `size` is the smaller arm's. A measured `covariate` is standard normal with a log hazard ratio
    of 0.7. "waning" takes that from 1.0 to 0.4 at time 2, and "curved" adds a square. Each stratum
    has its own Weibull baseline. `interaction` adds so much to log HR for each unit of risk. With
    `visits`, an event is seen at the next visit, and follow-up ends at the last one.
    """

    law: Any
    size: int
    hr: float
    rate: float
    allocation: int = 1
    covariate: str = ""
    strata: int = 1
    interaction: float = 0.0
    visits: float = 0.0

    def draw(self, rng):
        treated = np.arange(self.size * (1 + self.allocation)) >= self.size
        count = len(treated)
        x, site = rng.standard_normal(count), rng.integers(self.strata, size=count)
        x, site_risk = x * bool(self.covariate), 2 * (site + 0.5) / self.strata - 1
        log_hr = np.log(self.hr) + self.interaction * (x + 1.5 * site_risk)
        log_rate = np.log(self.rate) + self.law.draw(count, rng) + site_risk + log_hr * treated
        level = rng.exponential(size=count) / np.exp(log_rate)
        if self.covariate == "waning":
            early, late = np.exp(x), np.exp(0.4 * x)
            failure = np.where(level < 2 * early, level / early, 2 + (level - 2 * early) / late)
        else:
            failure = level / np.exp(0.7 * x + 0.3 * (x**2 - 1) * (self.covariate == "curved"))
        failure, end = 4 * (failure / 4) ** (1 + 0.3 * (site % 3)), rng.uniform(3, 8, count)
        if self.visits:
            failure = self.visits * np.ceil(failure / self.visits)
            end = self.visits * np.floor(end / self.visits)
        columns = {"x": x} if self.covariate else {}
        columns |= {"site": site} if self.strata > 1 else {}
        covariates = pd.DataFrame(columns) if columns else None
        return tsbr.Trial(np.minimum(failure, end), failure <= end, treated, covariates=covariates)

    def with_events(self, share):
        """The same population, at the rate that gives events to about this share."""
        rng = np.random.default_rng(0)
        treated = rng.random(50_000) < self.allocation / (1 + self.allocation)
        hazard = 5.5 * np.exp(self.law.draw(len(treated), rng)) * self.hr**treated
        log_rate = optimize.brentq(
            lambda log_rate: -np.expm1(-np.exp(log_rate) * hazard).mean() - share, -60, 60
        )
        return replace(self, rate=float(f"{np.exp(log_rate):.2g}"))

    def __str__(self):
        extras = [
            f"{self.allocation}:1" if self.allocation > 1 else "",
            self.covariate,
            "strata" if self.strata > 1 else "",
            "visits" if self.visits else "",
            f"interaction {self.interaction:g}" if self.interaction else "",
        ]
        return "; ".join(filter(None, [str(self.law), str(self.size), f"HR {self.hr:g}", *extras]))


def stopping_effect(n, rng):
    """No frailty. The hazard ratio of 0.4 becomes 0.9 when the control arm's H reaches 0.5."""
    treated, level = np.arange(2 * n) >= n, rng.exponential(size=2 * n)
    slowed = np.where(level < 0.2, level / 0.4, 0.5 + (level - 0.2) / 0.9)
    failure, end = np.sqrt(np.where(treated, slowed, level) / 0.2), rng.uniform(0, 10, 2 * n)
    return tsbr.Trial(np.minimum(failure, end), failure <= end, treated)
