"""The likelihood of the frailty model with no form assumed for the baseline.

An event contributes the probability of its interval, S(start) − S(end), and each interval's end has
its own log H₀. When β = 0 and there are no covariates this likelihood is flat in θ, as it should
be. The usual one of Cox frailty models, which multiplies by a jump in the hazard, slopes towards
θ = 0 even then, so its estimates of θ are too low and its intervals too short.

docs/derivations.md defines it. With g = (1 − q)/q and h = g/q, an event in interval k has the score
g·Λ′ in u_k and −(1 + g)·Λ′ in u_(k−1). Its information is h·Λ′² − g·Λ″ in the first,
h·Λ′² + (1 + g)·Λ″ in the second, and −h·Λ′_k·Λ′_(k−1) between them. A subject links two
neighbouring intervals at most, so at a fixed θ the information is tridiagonal in log H₀, with a
border for the coefficients.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from tsbr._util.arrays import Floats
from tsbr.errors import FitError
from tsbr.likelihood.life_table import LifeTable
from tsbr.likelihood.profile import Conditional, Profile
from tsbr.model.frailty import Frailty

# Newton's method ends when its next step would add less than half of this to the log-likelihood.
_CONVERGED = 1e-6
_MOST_STEPS = 500
# Under a strong binary factor the likelihood can have several maxima, and be so rough that the
# search only creeps. The best point after this many steps then stands for the maximum.
_MOST_ROUGH_STEPS = 100
# The least and the most that is added to the information's diagonal after a step that fell short.
_DAMPING = (1e-3, 10.0)
# These keep squares and reciprocals finite at a point far from the maximum.
_LARGEST_CUMHAZ = 1e100
_SMALLEST_PROBABILITY = 1e-140
# Within this many standard errors, the fit at a held β starts from the best fit.
_NEAR_SE = 8


@dataclass(frozen=True)
class FreePoint(Conditional):
    """`estimate` is β and then the other coefficients. `covariance` is β's alone.

    Attributes
    ----------
    log_baseline
        log H₀ at the end of each interval that someone outlives.
    drift
        How the coefficients and then `log_baseline` move when β is held one unit higher.
    """

    log_baseline: Floats
    drift: Floats


class Derivatives(NamedTuple):
    """The log-likelihood, and its score and information in each cell's linear predictor.

    The information's diagonal is `diagonal` less `curvature`, which has mean 0 at the truth.
    `x` has the regressors, and `not_of_beta` is any part of `curvature` that β does not share.
    `prior` is what a penalty adds to the coefficients' score, and to their information's diagonal.
    """

    loglik: float
    score: Floats
    diagonal: Floats
    curvature: Floats
    beside: Floats
    x: Floats
    not_of_beta: Floats | float = 0.0
    prior: tuple[Floats | float, Floats | float] = (0.0, 0.0)


class _Step(NamedTuple):
    """Newton's step in the coefficients and then log H₀, and twice the gain that it promises."""

    move: Floats
    gain: float
    variance: float
    drift: Floats


class FreeProfile(Profile[FreePoint]):
    """The free-baseline likelihood of one life table, under one law."""

    def __init__(self, table: LifeTable, law: Frailty) -> None:
        super().__init__(law)
        self.table, cells = table, table.cells
        if not table.outlived.any():
            raise FitError("Every event is at the same time. Check the time column.")
        follows = ~table.opens[cells.interval] & (cells.events > 0)
        # Whoever fails in an interval has outlived the one before.
        outliving = cells.censored + np.append((cells.events * follows)[1:], 0)
        kept = table.outlived[cells.interval]
        self._events, self._outliving = cells.events[kept], outliving[kept]
        self._follows = follows[kept][1:]
        self._column = (np.cumsum(table.outlived) - 1)[cells.interval[kept]]
        self._x = table.x[:, cells.group[kept]] * table.time_factors[:, cells.interval[kept]]
        self._x = np.ascontiguousarray(self._x)

        hazard = table.outlived * table.events.sum(axis=0) / table.at_risk.sum(axis=0)
        pooled = [-np.cumsum(np.log1p(-hazard[part])) for part in table.strata]
        self.pooled = np.concatenate(pooled)[table.outlived]

    def log_hazard(self, law: Frailty, risk: Floats, arm: Floats | float, log_hr: float) -> Floats:
        """The log cumulative hazard at W = 1. `risk` is the baseline plus the covariates' part."""
        return risk + log_hr * arm

    def derivatives(self, law: Frailty, parameters: Floats) -> Derivatives | None:
        """At the coefficients and then log H₀; None where an event would have no probability."""
        count = len(self._x)
        return self._in_log_h(law, parameters[:count] @ self._x + parameters[count:][self._column])

    def _in_log_h(self, law: Frailty, log_h: Floats) -> Derivatives | None:
        if (self._follows & (log_h[1:] <= log_h[:-1])).any():
            return None
        cumhaz = np.minimum(law.marginal_cumhaz(log_h), _LARGEST_CUMHAZ)
        log_slope, bend, _ = law.log_slope(log_h)
        slope = np.exp(np.minimum(log_slope, math.log(_LARGEST_CUMHAZ)))
        gap = cumhaz.copy()
        gap[1:] -= cumhaz[:-1] * self._follows
        failing = np.maximum(-np.expm1(-np.maximum(gap, 0)), _SMALLEST_PROBABILITY)
        loglik = self._events @ np.log(failing) - self._outliving @ cumhaz

        gap_score = self._events * (1 - failing) / failing
        gap_information = gap_score / failing
        shared = gap_information[1:] * self._follows
        gradient, diagonal = gap_score - self._outliving, gap_information
        gradient[:-1] -= gap_score[1:] * self._follows
        diagonal[:-1] += shared
        # These overflow only at a point so poor that the search is about to turn back from it.
        with np.errstate(over="ignore"):
            beside, diagonal = -shared * slope[1:] * slope[:-1], diagonal * slope**2
        score = gradient * slope
        return Derivatives(float(loglik), score, diagonal, score * bend, beside, self._x)

    def _solve(self, theta: float, log_hr: float | None) -> FreePoint:
        law, count = self.law.with_theta(theta), len(self._x)
        parameters, state = self._start(law, log_hr)
        damping, is_rough = 0.0, not law.is_concave
        for _ in range(_MOST_ROUGH_STEPS if is_rough else _MOST_STEPS):
            step = self._newton_step(state, damping, hold=log_hr is not None)
            if step.gain < _CONVERGED:
                parameters = parameters + step.move
                state = state._replace(loglik=state.loglik + step.gain / 2)
                break
            length = min(1.0, 5 * math.hypot(1, theta) / np.abs(step.move).max())
            for _ in range(60):
                tried = self.derivatives(law, parameters + length * step.move)
                if tried is not None and tried.loglik > state.loglik:
                    break
                length /= 2
            else:
                break
            parameters, state = parameters + length * step.move, tried
            # A strong binary factor leaves a plateau between its two groups. One H₀ that lies on it
            # asks for an enormous step, which would hold back all the others unless it is damped.
            if length < 0.2:
                damping = min(max(10 * damping, _DAMPING[0]), _DAMPING[1])
            elif length == 1:
                damping = damping / 10 if damping > _DAMPING[0] else 0.0
        else:
            if not is_rough:
                raise FitError(
                    f"The baseline-free likelihood has no maximum at theta = {theta:g}. The trial "
                    "may have too few events, or a fixed hazard ratio may be far from the data."
                )
        variance = np.array([[step.variance]])
        coefficients, log_baseline = parameters[:count], parameters[count:]
        return FreePoint(theta, state.loglik, coefficients, variance, log_baseline, step.drift)

    def _start(self, law: Frailty, log_hr: float | None) -> tuple[Floats, Derivatives]:
        """The start depends on θ and β alone, so no result depends on the order of the calls."""
        for start in self._starts(law, log_hr):
            if (state := self.derivatives(law, start)) is not None:
                return start, state
        raise FitError(
            f"The baseline-free likelihood cannot be evaluated at theta = {law.theta:g}."
        )

    def _starts(self, law: Frailty, log_hr: float | None) -> Iterator[Floats]:
        """From the nearest to the safest. An effect that varies with time can rule one out."""
        if log_hr is not None:
            best = self.at(law.theta)
            shift = log_hr - best.log_hr
            if abs(shift) < _NEAR_SE * best.se:
                yield np.append(best.estimate, best.log_baseline) + shift * best.drift
        elif law.theta:
            # Frailty dilutes every effect by about the mean of this slope, so undo that.
            dilution = float(law.log_slope(law.conditional_log_cumhaz(self.pooled))[1].mean())
            yield self._undiluted(law, max(dilution, 0.1))
        coefficients = np.zeros(len(self._x))
        coefficients[0] = log_hr or 0.0
        yield np.append(coefficients, self._pooled_baseline(law, coefficients[0]))

    def _undiluted(self, law: Frailty, dilution: float) -> Floats:
        coefficients = self.at(0).estimate / dilution
        return np.append(coefficients, self._pooled_baseline(law, coefficients[0]))

    def _pooled_baseline(self, law: Frailty, log_hr: float) -> Floats:
        return law.conditional_log_cumhaz(self.pooled) - log_hr / 2

    def _newton_step(self, state: Derivatives, damping: float, hold: bool) -> _Step:
        """Where the likelihood is not concave, as under a two-point law, drop its curvature."""
        step = self._solve_bordered(state, 1e-13, damping, hold)
        flat = state._replace(curvature=np.zeros(1), not_of_beta=0.0)
        for ridge in (1e-9, 1e-6, 1e-3, 1.0, 1e3):
            step = step or self._solve_bordered(flat, ridge, damping, hold)
        if step is None:
            raise FitError(
                "The baseline-free likelihood is singular. Use fewer covariates or strata."
            )
        return step

    def _solve_bordered(
        self, state: Derivatives, ridge: float, damping: float, hold: bool
    ) -> _Step | None:
        """Eliminate log H₀, solve for the coefficients, and substitute back."""
        x, column, size = state.x, self._column, len(self.pooled)
        diagonal = state.diagonal - state.curvature
        weighted = x * diagonal
        # This makes β's row exact. The solver below reads only the upper triangle.
        weighted[0] += state.not_of_beta * x[0]
        weighted[:, 1:] += state.beside * x[:, :-1]
        weighted[:, :-1] += state.beside * x[:, 1:]
        right = np.array([np.bincount(column, row, size) for row in (state.score, *weighted)])
        main = np.bincount(column, diagonal, size) * (1 + ridge) + ridge + damping
        beside = np.bincount(column[1:], state.beside, size + 1)[1 : max(size, 2)]
        *_, solved, failed = lapack.dptsv(main, beside, right.T)
        if failed:
            return None
        removed = right[1:] @ solved
        information = weighted @ x.T - removed[:, 1:]
        information.flat[:: len(x) + 1] += max(ridge, 1e-9) + damping + state.prior[1]
        score = x @ state.score - removed[:, 0] + state.prior[0]
        _, covariance, failed = lapack.dposv(information, np.eye(len(x)))
        if failed:
            return None
        variance, move = covariance[0, 0], covariance @ score
        slopes = covariance[0] / variance
        if hold:
            move -= slopes * move[0]
        return _Step(
            move=np.concatenate([move, solved[:, 0] - solved[:, 1:] @ move]),
            gain=float(score @ move + right[0] @ solved[:, 0]),
            variance=0.0 if hold else float(variance),
            drift=np.concatenate([slopes, -solved[:, 1:] @ slopes]),
        )
