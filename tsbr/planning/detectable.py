"""The smallest effect that a trial of a given size detects."""

import math
from dataclasses import dataclass

from tsbr._util.arguments import option
from tsbr.errors import InputError
from tsbr.planning.assumptions import LARGEST_RATIO, SMALLEST_EFFECT, Assumptions
from tsbr.planning.outlook import Goal, primary_test


@dataclass(frozen=True)
class Detectable:
    """The conditional hazard ratios nearest to 1, or to the margin, that have the wanted power.

    A side is None if no hazard ratio there has that power, or if it is the margin's inferior side.
    """

    below: float | None
    above: float | None


def detectable(assumed: Assumptions, goal: Goal) -> Detectable:
    """The goal has both a size and a power. `assumed.hr` plays no part."""
    margin = assumed.margin
    found = Detectable(
        below=_nearest(assumed, goal, -1) if margin is None or margin > 1 else None,
        above=_nearest(assumed, goal, 1) if margin is None or margin < 1 else None,
    )
    if found.below is None and found.above is None:
        raise InputError(
            f"No hazard ratio from {1 / LARGEST_RATIO:g} to {LARGEST_RATIO:g} has "
            f"{goal.power:.0%} power with {goal.count:,} {goal.unit}. Raise {option(goal.unit)}, "
            f"or lower {option('power')}."
        )
    return found


def _nearest(assumed: Assumptions, goal: Goal, side: int) -> float | None:
    from scipy.optimize import brentq

    null = assumed.margin or 1.0

    def surplus(distance: float) -> float:
        population = assumed.population(assumed.frailty.theta, null * math.exp(side * distance))
        test = primary_test(assumed, population)
        return test.power_quantile(goal.subjects(test), assumed.critical) - goal.power_quantile

    # Power can fall again at extreme hazard ratios, so the search moves outwards from no effect.
    near, furthest = SMALLEST_EFFECT, math.log(LARGEST_RATIO) - side * math.log(null)
    if surplus(near) >= 0:
        return null * math.exp(side * near)
    while near < furthest:
        far = min(2 * near, furthest)
        if surplus(far) >= 0:
            return null * math.exp(side * brentq(surplus, near, far, xtol=1e-12, rtol=1e-9))
        near = far
    return None
