"""Performance measures, each with its Monte Carlo standard error."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tsbr.fits.result import Z95


def quantile(values: ArrayLike, level: float = 0.5) -> tuple[float, float]:
    """A quantile and its standard error, read off the order statistics around it.

    Missing values are left out; infinite ones count.
    """
    kept = np.asarray(values, dtype=float)
    kept = np.sort(kept[~np.isnan(kept)])
    if len(kept) < 2:
        return (float(kept[0]) if len(kept) else math.nan), math.nan
    spread = math.sqrt(level * (1 - level) / len(kept))
    low, high = max(level - Z95 * spread, 0), min(level + Z95 * spread, 1)

    def at(share: float) -> float:
        index, part = divmod(share * (len(kept) - 1), 1)
        below, above = kept[[int(index), int(index) + (part > 0)]].tolist()
        return below if below == above else below * (1 - part) + above * part

    return at(level), (at(high) - at(low)) / (high - low) * spread


def iqr(values: ArrayLike) -> tuple[float, float]:
    """The interquartile range and its standard error; the two quartiles have correlation 1/3."""
    (low, a), (high, b) = quantile(values, 0.25), quantile(values, 0.75)
    return high - low, math.sqrt(a * a + b * b - 2 / 3 * a * b)


def mean(values: ArrayLike) -> tuple[float, float]:
    """The mean and its standard error, without missing values."""
    series = pd.Series(np.asarray(values, dtype=float))
    return float(series.mean()), float(series.sem())


def summarise(estimates: pd.DataFrame, truths: Mapping[str, float]) -> pd.DataFrame:
    """One row for each scenario and estimator. Failed fits are counted, and otherwise left out."""
    rows = []
    for (scenario, estimator), group in estimates.groupby(["scenario", "estimator"], sort=False):
        truth, fitted = truths[scenario], group[group["error"].isna()]
        error, intervals = fitted["log_hr"] - truth, fitted.dropna(subset=["low", "high"])
        mse, mse_se = mean(error**2)
        measures = {
            "censored": mean(group["censored"]),
            "median": quantile(fitted["log_hr"]),
            "iqr": iqr(fitted["log_hr"]),
            "bias": mean(error),
            "rmse": (math.sqrt(mse), mse_se / (2 * math.sqrt(mse)) if mse else mse_se),
            "coverage": mean((intervals["low"] <= truth) & (truth <= intervals["high"])),
            "width": quantile(intervals["high"] - intervals["low"]),
        }
        row = {"scenario": scenario, "estimator": estimator, "truth": truth}
        row |= {"replicates": len(group), "failures": len(group) - len(fitted)}
        for name, (value, se) in measures.items():
            row |= {name: value, f"{name}_se": se}
        rows.append(row)
    return pd.DataFrame(rows)
