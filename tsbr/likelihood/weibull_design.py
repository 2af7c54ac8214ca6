"""The regressors of a Weibull model with covariates, in which each stratum has its own σ and ρ."""

from itertools import pairwise

import numpy as np

from tsbr._util.arguments import option
from tsbr._util.arrays import Floats, Ints
from tsbr.data.model_matrix import ModelMatrix
from tsbr.errors import FitError, Notice

# The places of the first parameters. The covariates' coefficients follow.
BETA, LOG_SIGMA, RHO = range(3)
FIRST_COVARIATE = RHO + 1

MAX_STRATA = 100
# A stratum's ρ can be infinite with one event time, and is all but unknown with two.
FEWEST_EVENT_TIMES = 3
# Each stratum's two parameters overfit its events, which inflates every coefficient.
FEW_EVENTS_A_STRATUM = 20
_STRATA_LISTED = 5


class Regressors:
    """Rows of regressors, with the subjects in order of stratum.

    `maps[s]` turns the model's parameters into the coefficients of the rows in stratum s.
    """

    def __init__(self, rows: Floats, stratum: Ints, maps: Floats) -> None:
        self._rows, self._maps, self._stacked = rows, maps, maps.reshape(-1, maps.shape[-1])
        self._starts = np.flatnonzero(np.diff(stratum, prepend=-1))
        self._parts = [slice(*ends) for ends in pairwise([*self._starts, len(stratum)])]
        self._blocks = [np.ascontiguousarray(rows[:, part]) for part in self._parts]

    def predict(self, parameters: Floats) -> Floats:
        """Each subject's linear predictor."""
        return np.concatenate(list(map(np.dot, self._maps @ parameters, self._blocks)))

    def sums(self, gradient: Floats, curvature: Floats) -> tuple[Floats, Floats]:
        """The score and information of the parameters, from those of each linear predictor."""
        pairs = list(zip(self._blocks, self._parts, strict=True))
        return self._mapped(
            np.concatenate([block.dot(gradient[part]) for block, part in pairs]),
            np.array([(block * curvature[part]).dot(block.T) for block, part in pairs]),
        )

    def sums_of_logs(self, predictors: Floats) -> tuple[Floats, Floats]:
        """The score and information of the sum of the logs of the linear predictors."""
        relative = self._rows / predictors
        return self._mapped(
            np.add.reduceat(relative, self._starts, axis=1).T.ravel(),
            np.add.reduceat(relative[:, None] * relative, self._starts, axis=2).T,
        )

    def _mapped(self, scores: Floats, informations: Floats) -> tuple[Floats, Floats]:
        halfway = (informations @ self._maps).reshape(self._stacked.shape)
        return scores @ self._stacked, self._stacked.T @ halfway


class PlainRegressors:
    """The same with no covariates or strata, so with a row for each parameter.

    Studies fit this model in worker processes, and einsum rounds alike with any number of threads.
    """

    def __init__(self, rows: Floats, stratum: Ints, maps: Floats) -> None:
        self._rows = maps[0].T @ rows

    def predict(self, parameters: Floats) -> Floats:
        return np.asarray(np.einsum("i,in->n", parameters, self._rows))

    def sums(self, gradient: Floats, curvature: Floats) -> tuple[Floats, Floats]:
        rows = self._rows
        return np.einsum("in,n->i", rows, gradient), np.einsum("in,jn->ij", rows * curvature, rows)

    def sums_of_logs(self, predictors: Floats) -> tuple[Floats, Floats]:
        relative = self._rows / predictors
        return relative.sum(axis=1), np.einsum("in,jn->ij", relative, relative)


class WeibullDesign:
    """The parameters are β, a and ρ; the covariates' coefficients; the strata's departures from
    a and from ρ; and last any further terms in time.

    The departures sum to 0 over events, so a and ρ describe a typical subject and can be held or
    searched as they are without strata. A stratum with no events has σ = 0, and drops out.

    Attributes
    ----------
    levels, rates
        The regressors of log H, and at the events those of its derivative in log time.
    failed
        The places of the events among the subjects of `levels`.
    """

    def __init__(self, matrix: ModelMatrix, *, centre_time: bool = True) -> None:
        require_weibull_strata(matrix)
        log_time, event, stratum = matrix.log_time, matrix.event, stratum_numbers(matrix)
        self.log_t0 = float(log_time[event].mean()) if centre_time else 0.0
        self.sum_of_log_event_times = float(log_time[event].sum())
        events = events_by_stratum(matrix)
        order = np.lexsort((~event, stratum))
        order = order[events[stratum[order]] > 0]
        self.failed, self._stratum = np.flatnonzero(event[order]), stratum[order]
        self.log_time = log_time[order] - self.log_t0

        covariates = matrix.x[1:] - matrix.x[1:].mean(axis=1, keepdims=True)
        self._scale = covariates.std(axis=1)
        self._rows = np.vstack(
            [
                matrix.x[0, order],
                np.ones(len(order)),
                self.log_time,
                covariates[:, order] / self._scale[:, None],
            ]
        )
        self._rate_rows = np.ones((1, len(self.failed)))
        self._departures = _departures(events[events > 0])
        self._arrange()

    def add_time_terms(self, levels: Floats, rates: Floats) -> None:
        """Add functions of time that all strata share, with their derivatives at the events."""
        self._rows = np.vstack([self._rows, levels])
        self._rate_rows = np.vstack([self._rate_rows, rates])
        self._arrange()

    def _arrange(self) -> None:
        count, free = self._departures.shape
        first = FIRST_COVARIATE + len(self._scale)
        self.size = len(self._rows) + 2 * free
        self._of_level = slice(first, first + free)
        self._of_rho = slice(first + free, first + 2 * free)
        shared = np.delete(np.eye(self.size), slice(first, self._of_rho.stop), axis=0)
        self._maps = np.tile(shared, (count, 1, 1))
        self._maps[:, LOG_SIGMA, self._of_level] = self._departures
        self._maps[:, RHO, self._of_rho] = self._departures
        in_time = [RHO, *range(first, len(self._rows))]
        kind = Regressors if free or len(self._scale) else PlainRegressors
        self.levels = kind(self._rows, self._stratum, self._maps)
        self.rates = kind(self._rate_rows, self._stratum[self.failed], self._maps[:, in_time])

    def to_own_units(self) -> Floats:
        """The matrix that turns a into log σ, and gives each covariate its own unit back."""
        change = np.eye(self.size)
        change[LOG_SIGMA, RHO] = -self.log_t0
        covariates = FIRST_COVARIATE + np.arange(len(self._scale))
        change[covariates, covariates] = 1 / self._scale
        return change

    def baselines(self, parameters: Floats) -> tuple[Floats, Floats]:
        """log σ and ρ of each stratum that has events."""
        own = self._maps @ parameters
        return own[:, LOG_SIGMA] - own[:, RHO] * self.log_t0, own[:, RHO]


def _departures(events: Ints) -> Floats:
    """A basis of the departures whose weighted sum is 0: the largest stratum offsets the others."""
    largest = int(np.argmax(events))
    basis = np.eye(len(events))
    basis[largest] = -events / events[largest]
    return np.delete(basis, largest, axis=1)


def coefficient_places(matrix: ModelMatrix) -> list[int]:
    """Where the coefficient of each row of `matrix.x` is among the parameters."""
    return [BETA, *range(FIRST_COVARIATE, FIRST_COVARIATE + len(matrix.x) - 1)]


def stratum_numbers(matrix: ModelMatrix) -> Ints:
    """Each subject's stratum. Without strata, everyone is in one."""
    return np.zeros(len(matrix.time), np.intp) if matrix.stratum is None else matrix.stratum


def events_by_stratum(matrix: ModelMatrix) -> Ints:
    return np.bincount(stratum_numbers(matrix), matrix.event).astype(np.intp)


def require_weibull_strata(matrix: ModelMatrix) -> None:
    """Refuse strata that cannot each have a Weibull baseline, and say which to pool."""
    if matrix.stratum is None:
        return
    remedy = (
        f"name fewer columns in {option('strata')}, or use a model with no Weibull shape, such as "
        "Cox's or the free baseline."
    )
    distinct = np.unique(np.stack([matrix.stratum, matrix.time])[:, matrix.event], axis=1)
    numbers, times = np.unique(distinct[0].astype(np.intp), return_counts=True)
    small = [matrix.stratum_labels[number] for number in numbers[times < FEWEST_EVENT_TIMES]]
    if small:
        more = f"; and {len(small) - _STRATA_LISTED:,} more" if len(small) > _STRATA_LISTED else ""
        raise FitError(
            f"A stratum's Weibull baseline needs events at {FEWEST_EVENT_TIMES} or more times, and "
            f"these have fewer: {'; '.join(small[:_STRATA_LISTED])}{more}. Pool each with a "
            f"similar stratum, {remedy}"
        )
    if len(numbers) > MAX_STRATA:
        raise FitError(
            f"A Weibull model takes at most {MAX_STRATA} strata, and there are {len(numbers):,}. "
            f"Pool the smallest, {remedy}"
        )


def strata_notices(matrix: ModelMatrix) -> list[Notice]:
    """Warn of strata so small that a baseline for each biases the hazard ratio."""
    events = events_by_stratum(matrix)
    events = events[events > 0]
    if len(events) == 1 or events.mean() >= FEW_EVENTS_A_STRATUM:
        return []
    message = (
        f"The {len(events)} strata have {events.mean():.1f} events each on average. A Weibull "
        "baseline for each then exaggerates the treatment's effect. Pool the smallest until they "
        f"have {FEW_EVENTS_A_STRATUM}, or use Cox's model, which has no such bias."
    )
    return [Notice("small-weibull-strata", message)]
