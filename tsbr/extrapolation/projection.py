"""Both arms' survival beyond the trial, and the area between them.

With L the Laplace transform of the frailty, an arm's survival is L(H), where H is the cumulative
hazard of a patient whose frailty is 1. So the control curve gives H₀, and the treated arm's own
curve gives H₁ at the join. From there dH₁ = HR(t)·dH₀, with HR(t) the conditional hazard ratio.
At θ = 0 this is the usual method, which applies the hazard ratio to the marginal hazard.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tsbr._util.arrays import Floats
from tsbr.extrapolation.control_curve import ControlCurve
from tsbr.extrapolation.tails import FittedTail
from tsbr.extrapolation.waning import Waning
from tsbr.fits.kaplan_meier import Curve
from tsbr.model.frailty import Frailty

_STEPS = 1000
# The laws work on the log of a cumulative hazard. Survival is 1 or 0, to rounding, beyond these.
_CUMHAZ_LIMITS = (1e-14, 1e5)


@dataclass(frozen=True, eq=False)
class Projection:
    """One set of assumptions about the time after `join`.

    Attributes
    ----------
    curves
        The arms' Kaplan-Meier curves, control first.
    at_join
        Their cumulative hazards, −log S, at the join.
    log_hr
        The log hazard ratio before it wanes, conditional on the frailty `law`.
    discount
        A continuous rate, for each unit of time.
    """

    curves: tuple[Curve, Curve]
    join: float
    at_join: Floats
    horizon: float
    tail: FittedTail | ControlCurve
    waning: Waning
    law: Frailty
    log_hr: float
    discount: float

    def survival(self, times: Floats) -> Floats:
        """One row an arm."""
        return np.exp(-self._cumhaz(times))

    def conditional_ratio(self, times: Floats) -> Floats:
        return np.exp(self.log_hr * self.waning.share(times))

    def marginal_ratio(self, times: Floats) -> Floats:
        """The conditional ratio, times the ratio of the survivors' mean frailties."""
        control, treated = (
            self.law.log_slope(log_h)[0] - log_h for log_h in map(self._log_h, self._cumhaz(times))
        )
        return self.conditional_ratio(times) * np.exp(treated - control)

    def means(self) -> Floats:
        """Each arm's discounted mean survival, up to the horizon."""
        return self.areas_after() + [self.step_areas(arm).sum() for arm in (0, 1)]

    def step_areas(self, arm: int) -> Floats:
        """The area, up to the join, before the curve's first time and then after each time."""
        curve = self.curves[arm]
        edges = np.minimum(np.concatenate([[0], curve.time, [self.join]]), self.join)
        return np.append(1, curve.survival) * _areas(edges, self.discount * edges)

    def areas_after(self) -> Floats:
        """Each arm's area from the join to the horizon."""
        grid = self._grid(np.empty(0))
        return _areas(grid, self._cumhaz_after(grid) + self.discount * grid).sum(axis=1)

    def _cumhaz(self, times: Floats) -> Floats:
        after = times > self.join
        grid = self._grid(times[after])
        cumhaz = -np.log([curve.at(np.minimum(times, self.join)) for curve in self.curves])
        cumhaz[:, after] = self._cumhaz_after(grid)[:, grid.searchsorted(times[after])]
        return cumhaz

    def _grid(self, wanted: Floats) -> Floats:
        """From the join to the horizon, with every time at which a hazard changes course."""
        points = self.tail.time if isinstance(self.tail, ControlCurve) else np.empty(0)
        steps = np.geomspace(self.join, self.horizon, _STEPS + 1)
        times = np.concatenate([steps, points, [self.waning.start, self.waning.end], wanted])
        return np.unique(times.clip(self.join, self.horizon))

    def _cumhaz_after(self, grid: Floats) -> Floats:
        tail = self.tail.cumhaz(grid)
        control = np.minimum(self.at_join[0] + tail - tail[0], _CUMHAZ_LIMITS[1])
        log_h = np.maximum.accumulate(self._log_h(control))
        with np.errstate(divide="ignore"):
            log_steps = log_h[1:] + np.log(-np.expm1(-np.diff(log_h)))
        log_steps += self.log_hr * self.waning.share((grid[1:] + grid[:-1]) / 2)
        treated = np.logaddexp.accumulate(np.append(self._log_h(self.at_join[1:]), log_steps))
        return np.stack([control, self.law.marginal_cumhaz(treated)])

    def _log_h(self, cumhaz: Floats) -> Floats:
        return self.law.conditional_log_cumhaz(cumhaz.clip(*_CUMHAZ_LIMITS))


def _areas(times: Floats, exponent: Floats) -> Floats:
    """The area under exp(−exponent) between each time and the next, where it is linear."""
    return np.diff(times) * np.exp(-exponent[..., :-1]) * special.exprel(-np.diff(exponent))
