"""The search over laws at each θ of a fixed grid. It is the same for every confidence level."""

from typing import NamedTuple

import numpy as np

from tsbr._util.arrays import Floats
from tsbr._util.levels import DEFAULT_LEVEL, chi_square_point
from tsbr.ranges.bins import EventBins
from tsbr.ranges.laws import Shapes, starting_shapes
from tsbr.ranges.likelihood import REACH_SE, Deviances, Likelihood
from tsbr.thresholds import SCANNED_THETAS

# Each round tries neighbours of the leading laws, and looks less far than the round before.
_ROUNDS = (1.5, 1.2, 1.0, 0.8, 0.6, 0.5, 0.4, 0.3, 0.2)
_KEPT, _LEADERS, _NEIGHBOURS = 10, 3, 9


class Step(NamedTuple):
    """Every law that was tried at one θ.

    `best_by_side` has the smallest deviance at this θ or below, for each sign of β. No factor at
    all counts for both signs.
    """

    likelihood: Likelihood
    shapes: Shapes
    deviances: Deviances
    best_by_side: dict[int, float]
    leaders: Shapes

    @property
    def best(self) -> float:
        return min(self.best_by_side.values())

    def reach(self, level: float, side: int) -> Floats:
        """For each law, the largest `side * β` that the data allow, or −inf.

        An end is judged against its own sign of β, since laws of the other sign can fit noise well
        enough to rule it out. The truth can lie near only one end, so each is a one-sided bound.
        """
        cutoff = chi_square_point(2 * level - 1)
        return self.likelihood.reach(self.deviances, self.best_by_side[side] + cutoff, side)


class Scan:
    """`log_hr` and `se` are the protocol's. Each step is made when first needed, and once."""

    def __init__(self, bins: EventBins, log_hr: float, se: float) -> None:
        self.bins, self._log_hr, self._se = bins, log_hr, se
        self._sides = [side for side in (-1, 1) if side * log_hr + REACH_SE * se > 0]
        self._steps: list[Step] = []

    def up_to(self, theta: float) -> list[Step]:
        """The steps as far as the first one at or beyond `theta`."""
        count = int(np.searchsorted(SCANNED_THETAS, theta)) + 1
        while len(self._steps) < count:
            self._steps.append(self._search(SCANNED_THETAS[len(self._steps)]))
        return self._steps[:count]

    def _search(self, theta: float) -> Step:
        earlier = [step.leaders for step in self._steps[-1:]]
        # Most starting laws fit badly, and a coarse grid is enough to show that.
        coarse, shapes = Likelihood(self.bins, self._log_hr, self._se, theta, 2), starting_shapes()
        kept = self._ranked(coarse, shapes, coarse.deviances(shapes), _KEPT).leaders
        shapes = Shapes.joined(shapes.take(np.array([0])), kept, *earlier)

        likelihood = Likelihood(self.bins, self._log_hr, self._se, theta)
        step = self._ranked(likelihood, shapes, likelihood.deviances(shapes), _LEADERS)
        for reach in _ROUNDS:
            near = step.leaders.neighbours(_NEIGHBOURS, reach, start=len(step.shapes.cuts))
            deviances = Deviances.joined(step.deviances, likelihood.deviances(near))
            step = self._ranked(likelihood, Shapes.joined(step.shapes, near), deviances, _LEADERS)
        return step

    def _ranked(
        self, likelihood: Likelihood, shapes: Shapes, deviances: Deviances, count: int
    ) -> Step:
        """The leaders are the `count` laws that fit best, and that reach furthest on each side."""
        own = likelihood.best(deviances)
        # The first law is that of no factor.
        best = {
            side: min(
                float(own[0]),
                float(likelihood.best_on_side(deviances, side).min()),
                *(step.best_by_side[side] for step in self._steps),
            )
            for side in (-1, 1)
        }
        step = Step(likelihood, shapes, deviances, best, shapes)
        reaches = [step.reach(DEFAULT_LEVEL, side) for side in self._sides]
        # Rounding keeps two laws that are the same but for floating point in a fixed order.
        ranks = [
            np.lexsort((own.round(6), key.round(6)))[:count]
            for key in (own, *(-reach for reach in reaches))
        ]
        return step._replace(leaders=shapes.take(np.unique(ranks)))
