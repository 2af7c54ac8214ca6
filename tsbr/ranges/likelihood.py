"""The deviance of the bins as a function of β, for many laws at once."""

import math
from typing import NamedTuple, Self

import numpy as np

from tsbr._util.arrays import Floats
from tsbr.ranges.bins import EventBins
from tsbr.ranges.laws import Shapes, depth

# The step of each grid, and its most steps: a class's log hazard, the baseline's log cumulative
# hazard, and β on the scale below. Coarser grids make the range too narrow if events are few.
_LEVELS, _BASELINES, _LOG_HRS = (0.25, 96), (0.25, 96), (0.18, 20)
# The grid of β holds the protocol's estimate and this many standard errors on each side of it.
REACH_SE = 4.0
# The arrays of this many laws stay in the processor's cache.
_LAWS_AT_ONCE = 48
_LARGEST_LOG_CUMHAZ, _SMALLEST_STEP = math.log(200), 1e-12


class Deviances(NamedTuple):
    """A row for each law, and a column for each stretch between two values of β.

    Within a stretch the residuals are taken to be straight in β, so the deviance is the parabola
    `lowest + curvature * (β - centre)²`. The outer stretches go on for ever.
    """

    lowest: Floats
    curvature: Floats
    centre: Floats

    @classmethod
    def joined(cls, *parts: "Deviances") -> Self:
        return cls(*map(np.vstack, zip(*parts, strict=True)))


class Likelihood:
    """The bins' likelihood under laws whose log hazard has the standard deviation `theta`.

    `coarseness` multiplies the steps of its grids.
    """

    def __init__(
        self, bins: EventBins, log_hr: float, se: float, theta: float, coarseness: int = 1
    ) -> None:
        def grid(first: float, last: float, step: float, most: int) -> Floats:
            steps = math.ceil(min((last - first) / step, most) / coarseness)
            return np.linspace(first, last, steps + 1)

        self.bins, self.theta, self._depth = bins, theta, depth(theta, bins.ends)
        near = log_hr + REACH_SE * se * np.array([-1, 1])
        ends = np.concatenate([near, near * (1 + 1.5 * theta)])
        # The values are closest together where β is smallest.
        unit = abs(log_hr) + 2 * se
        first, last = np.arcsinh([ends.min() / unit, ends.max() / unit])
        self._log_hrs = unit * np.sinh(grid(first, last, *_LOG_HRS))
        self._starts = np.append(-np.inf, self._log_hrs[1:-1])
        self._stops = np.append(self._log_hrs[1:-1], np.inf)

        half = self._log_hrs[:, None] / 2
        span = grid(-4, self._depth + 2.5, *_BASELINES)
        span = span + np.abs(half) * np.linspace(-1, 1, len(span))
        baseline = np.column_stack([np.full(len(half), -np.inf), span])
        levels = grid(0, self._depth, *_LEVELS)[:, None]
        self._levels, self._baselines = len(levels), baseline.shape[1]
        # This takes an arm's cumulative hazard at the bins' ends to the hazard that each bin shows.
        self._to_hazards = -np.diff(bins.spans, append=0).T
        # Each arm's survival by β, level and baseline. A product for each β is too small for BLAS
        # to start threads, which would only slow it and change its last digits.
        log_cumhaz = ((baseline + shift)[:, None] - levels for shift in (-half, half))
        self._survival = [np.exp(-np.exp(np.minimum(x, _LARGEST_LOG_CUMHAZ))) for x in log_cumhaz]

    def deviances(self, shapes: Shapes) -> Deviances:
        weights = self._on_levels(shapes)
        batches = np.split(weights, range(_LAWS_AT_ONCE, len(weights), _LAWS_AT_ONCE))
        residuals = np.vstack([self.bins.residuals(self._hazard_ratios(own)) for own in batches])
        start, slope = residuals[:, :-1], np.diff(residuals, axis=1)
        slope /= np.diff(self._log_hrs)[:, None]
        curvature = np.einsum("lsb,lsb->ls", slope, slope) + _SMALLEST_STEP
        offset = -np.einsum("lsb,lsb->ls", slope, start) / curvature
        lowest = np.einsum("lsb,lsb->ls", start, start) - curvature * offset**2
        return Deviances(lowest, curvature, self._log_hrs[:-1] + offset)

    def best(self, deviances: Deviances) -> Floats:
        """Each law's smallest deviance."""
        return self._smallest(deviances).min(axis=1)

    def best_on_side(self, deviances: Deviances, side: int) -> Floats:
        """Each law's smallest deviance where β has this sign."""
        lowest, curvature, centre = deviances
        nearest = np.clip(side * np.maximum(side * centre, 0), self._starts, self._stops)
        values = lowest + curvature * (nearest - centre) ** 2
        return np.where(side * nearest >= 0, values, np.inf).min(axis=1)

    def reach(self, deviances: Deviances, allowed: float, side: int) -> Floats:
        """For each law, the largest `side * β` whose deviance is within `allowed`, or −inf."""
        lowest, curvature, centre = deviances
        crossing = centre + side * np.sqrt(np.maximum(allowed - lowest, 0) / curvature)
        reach = side * np.clip(crossing, self._starts, self._stops)
        return np.where(self._smallest(deviances) <= allowed, reach, -np.inf).max(axis=1)

    def _smallest(self, deviances: Deviances) -> Floats:
        lowest, curvature, centre = deviances
        return lowest + curvature * (np.clip(centre, self._starts, self._stops) - centre) ** 2

    def _hazard_ratios(self, weights: Floats) -> Floats:
        """The hazard ratio that each law and β give in each bin.

        The baseline is whatever makes the two arms, mixed, follow the pooled curve.
        """
        bins = self.bins
        control, treated = ((weights @ arm).ravel() for arm in self._survival)
        pooled = control + bins.treated_share * (treated - control)
        # With an offset for each curve, one search finds every curve's crossing of every bin's end.
        curve = np.arange(len(weights) * len(self._log_hrs))[:, None]
        rising = (2 * curve - pooled.reshape(len(curve), -1)).ravel()
        after = rising.searchsorted(2 * curve - np.exp(-bins.ends))
        after = np.minimum(after, (curve + 1) * self._baselines - 1)
        before = after - 1
        start, stop = -np.log(pooled[before]), -np.log(pooled[after])
        part = (bins.ends - start) / np.maximum(stop - start, _SMALLEST_STEP)

        def hazards(survival: Floats) -> Floats:
            cumhaz = (part - 1) * np.log(survival[before]) - part * np.log(survival[after])
            return np.maximum(cumhaz @ self._to_hazards, _SMALLEST_STEP)

        ratios = hazards(treated) / hazards(control)
        return ratios.reshape(len(self._log_hrs), len(weights), -1).swapaxes(0, 1)

    def _on_levels(self, shapes: Shapes) -> Floats:
        """Each class's share, split between the two nearest levels of the grid."""
        shares, below = shapes.classes(self.theta, self.bins.ends)
        place = below / self._depth * (self._levels - 1)
        level = np.minimum(place.astype(np.intp), self._levels - 2)
        upper = shares * (place - level)
        slots = (level + self._levels * np.arange(len(shares))[:, None]).ravel()
        weights = np.append(shares - upper, upper)
        size = self._levels * len(shares)
        return (
            np.bincount(np.append(slots, slots + 1), weights, size)
            .astype(float)
            .reshape(-1, self._levels)
        )
