"""The range's ends at any limit and level, the tipping point, and whether the limit fits the data.

All are read off one scan, so they cannot disagree.
"""

import math
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from tsbr import thresholds
from tsbr.data.model_matrix import ModelMatrix
from tsbr.fits.cox import CoxFit
from tsbr.ranges.bins import EventBins
from tsbr.ranges.laws import Shapes
from tsbr.ranges.scan import Scan, Step
from tsbr.ranges.waning import waning_share

_KNOTS = (0.0, *thresholds.SCANNED_THETAS)


class End(NamedTuple):
    """An end in log HR, and what set it; None for the protocol's own end."""

    log_hr: float
    source: dict[str, Any] | None


class PlausibleRange:
    """`fit` is the protocol's Cox model of `matrix`."""

    def __init__(self, matrix: ModelMatrix, fit: CoxFit) -> None:
        self.matrix, self.fit = matrix, fit
        self.scan = Scan(EventBins.of(matrix, fit), fit.log_hr, fit.se)
        self._found: dict[tuple[float, int], list[End]] = {}

    @cached_property
    def waning_share(self) -> float:
        return waning_share(self.fit, self.matrix)

    def ends(self, max_theta: float, level: float) -> tuple[End, End]:
        return self.end(max_theta, level, -1), self.end(max_theta, level, 1)

    def end(self, max_theta: float, level: float, side: int) -> End:
        """The lower (side −1) or upper (+1) end. Between the scan's θ it runs straight."""
        own = self.fit.log_interval_at(level)[side > 0]
        # An omitted covariate pulls Cox's estimate towards 1 and never past it. So an end that
        # excludes no effect already bounds the conditional hazard ratio, whatever the law and θ.
        if side * own < 0 and max_theta and self.waning_share < 1:
            return End(own * self.waning_share, {"covariates": "waning"})
        if side * own < 0 or not max_theta:
            return End(own, None)
        ends = self._at_knots(max_theta, level, side)
        value = np.interp(max_theta, _KNOTS[: len(ends)], [end.log_hr for end in ends])
        return End(float(value), ends[-1].source)

    def tipping_theta(self, margin: float, level: float) -> float | None:
        """The smallest θ whose range reaches the margin, from the side on which 1 lies."""
        side, target = 1 if margin > 1 else -1, math.log(margin)
        before = self.end(0, level, side).log_hr
        if side * before >= side * target:
            return 0.0
        for below, above in pairwise(_KNOTS):
            after = self.end(above, level, side).log_hr
            if side * after >= side * target:
                return below + (above - below) * (target - before) / (after - before)
            before = after
        return None

    def misfit(self, max_theta: float) -> str | None:
        """How the data speak against the limit, if they do.

        "stronger": they fit clearly better under a stronger factor. "none": no factor within the
        limit fits them, and a stronger one does not mend that.
        """
        if not (freedom := len(self.scan.bins.ends) - 1):
            return None
        allowed = special.chdtri(freedom, thresholds.SIGNIFICANCE)
        stronger = min(max(2 * max_theta, 2 * thresholds.DEFAULT_MAX_THETA), _KNOTS[-1])
        within, beyond = self._best(max_theta), self._best(stronger)
        if within - beyond > thresholds.CLEARLY_BETTER and beyond <= allowed:
            return "stronger"
        return "none" if within > allowed else None

    def deciding_laws(self, max_theta: float, level: float) -> list[Shapes]:
        """At each θ of the scan, no factor, and the laws that fit best and reach furthest."""
        found = []
        for step in self.scan.up_to(max_theta):
            rows = [np.intp(0)]
            for side in (-1, 1):
                rows.append(step.reach(level, side).argmax())
                rows.append(step.likelihood.best_on_side(step.deviances, side).argmin())
            found.append(step.shapes.take(np.unique(rows)))
        return found

    def _best(self, theta: float) -> float:
        steps = self.scan.up_to(theta)
        # The first law of every step is that of no omitted covariate.
        without = steps[0].likelihood.best(steps[0].deviances)[0]
        deviances = [without, *(step.best for step in steps)]
        return float(np.interp(theta, _KNOTS[: len(deviances)], deviances))

    def _at_knots(self, max_theta: float, level: float, side: int) -> list[End]:
        """Each end is the furthest so far, which makes the ranges nested in θ."""
        steps = self.scan.up_to(max_theta)
        ends = self._found.setdefault((level, side), [self.end(0, level, side)])
        for step in steps[len(ends) - 1 :]:
            reach = step.reach(level, side)
            law = int(reach.argmax())
            is_further = reach[law] > side * ends[-1].log_hr
            ends.append(End(side * float(reach[law]), _law(step, law)) if is_further else ends[-1])
        return ends[: len(steps) + 1]


def _law(step: Step, row: int) -> dict[str, Any]:
    """A law as classes of patients, from the highest risk down."""
    theta, shape = step.likelihood.theta, step.shapes.take(np.array([row]))
    (shares,), (below,) = shape.classes(theta, step.likelihood.bins.ends)
    distinct, index = np.unique(below, return_inverse=True)
    return {
        "frailty": "classes",
        "theta": theta,
        "shares": np.bincount(index, shares).tolist(),
        "log_hazards": (shares @ below - distinct).tolist(),
    }
