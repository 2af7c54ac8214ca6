"""The gain's standard error, by the delta method.

The curves, the hazard ratio and a fitted tail come from the same subjects, so their errors are
correlated. Each is therefore split into the subjects' influences, which add up subject by subject.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tsbr._util.arrays import Floats
from tsbr.data.trial import Trial
from tsbr.extrapolation.projection import Projection
from tsbr.extrapolation.tails import FittedTail
from tsbr.fits.kaplan_meier import Curve
from tsbr.fits.restricted_mean import greenwood_terms

# The step of a numerical derivative, in standard errors.
_STEP = 1e-3


def gain_se(trial: Trial, projection: Projection, log_hr_se: float, cox_ratio: float) -> float:
    """`log_hr_se` belongs to the conditional estimate, and `cox_ratio` is Cox's hazard ratio."""
    curves = projection.curves
    # An event lowers its arm's curve from then on, so it costs a share of all the area after it.
    control, treated = (np.cumsum(projection.step_areas(arm)[::-1])[-2::-1] for arm in (0, 1))
    total = _influence(trial, curves, [control, -treated])

    # The area after the join depends on these estimates, in the order that `_moved` takes them.
    reached = [(curve.time <= projection.join).astype(float) for curve in curves]
    influences = [
        _influence(trial, curves, [reached[0], 0 * reached[1]]),
        _influence(trial, curves, [0 * reached[0], reached[1]]),
        log_hr_se * _score_direction(trial, curves, cox_ratio),
    ]
    if isinstance(projection.tail, FittedTail):
        of_tail = np.zeros((len(projection.tail.parameters), len(trial)))
        of_tail[:, ~trial.treated] = projection.tail.influence.T
        influences.extend(of_tail)
    for unit, influence in zip(np.eye(len(influences)), influences, strict=True):
        if step := _STEP * np.linalg.norm(influence):
            up, down = (_moved(projection, side * step * unit).areas_after() for side in (1, -1))
            total += np.diff(up - down) / (2 * step) * influence
    return float(np.linalg.norm(total))


def _moved(projection: Projection, move: Floats) -> Projection:
    tail = projection.tail
    if isinstance(tail, FittedTail):
        tail = replace(tail, parameters=tail.parameters + move[3:])
    at_join, log_hr = projection.at_join + move[:2], projection.log_hr + move[2]
    return replace(projection, at_join=at_join, log_hr=log_hr, tail=tail)


def _influence(trial: Trial, curves: Sequence[Curve], weights: Sequence[Floats]) -> Floats:
    """Each subject's influence on a weighted sum of the steps of −log S, over both arms.

    The sum of their squares is Greenwood's variance.
    """
    influence = np.zeros(len(trial))
    for arm, (curve, weight) in enumerate(zip(curves, weights, strict=True)):
        time, event = trial.arm(arm)
        step = curve.time.searchsorted(time, side="right") - 1
        expected = weight * greenwood_terms(curve)
        if_event = expected * curve.at_risk / np.maximum(curve.events, 1)
        influence[trial.treated == arm] = event * if_event[step] - np.cumsum(expected)[step]
    return influence


def _score_direction(trial: Trial, curves: Sequence[Curve], ratio: float) -> Floats:
    """The subjects' influences on Cox's estimate, scaled to a variance of 1.

    They stand in for those on the conditional estimate, which moves closely with Cox's.
    """
    weights = []
    for arm, curve in enumerate(curves):
        control, treated = (
            np.append(one.at_risk, 0)[one.time.searchsorted(curve.time)] for one in curves
        )
        weights.append(curve.at_risk * (arm - ratio * treated / (control + ratio * treated)))
    influence = _influence(trial, curves, weights)
    return influence / (np.linalg.norm(influence) or 1.0)
