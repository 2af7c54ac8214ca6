"""Which arm each event fell in, gathered into a few bins of the pooled cumulative hazard.

Under any omitted covariate, the observed hazard ratio depends on time, stratum and risk only
through the pooled survival. So the bins are all that the range needs from a trial of any size.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tsbr._util.arrays import Floats, Ints
from tsbr.data.model_matrix import ModelMatrix
from tsbr.fits.cox import CoxFit
from tsbr.fits.risk_sets import merge_near_ties

# The share of the events before each bin's end. Early bins are the smallest, since a strong factor
# shows early. The last few events are spread far and thin, so they do not stretch the last bin.
_EVENT_SHARES = 0.995 * (np.arange(1, 13) / 12) ** 1.25
# A stratum is split by prognostic score into one group for every so many events, up to the most.
_EVENTS_A_GROUP, _MOST_GROUPS = 25, 6
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True, eq=False)
class EventBins:
    """Each bin acts as one binomial count, with the score and information of its events.

    Attributes
    ----------
    ends
        The pooled cumulative hazard at the end of each bin.
    events, treated_events
        The binomial's size and count. Neither need be a whole number.
    odds
        The odds that an event is the treated arm's if the hazard ratio is 1.
    spans
        How much of each bin's hazard (columns) the events of each bin (rows) speak of. Tied events
        show only the hazard across their whole tie, which at a visit can span several bins.
    treated_share
        The share of the subjects who are treated.
    """

    ends: Floats
    events: Floats
    treated_events: Floats
    odds: Floats
    spans: Floats
    treated_share: float

    @classmethod
    def of(cls, matrix: ModelMatrix, fit: CoxFit) -> Self:
        """`fit` is the protocol's model of `matrix`."""
        start, stop, observed, expected, tie_start, tie_stop = _events(matrix, fit)
        ends = np.quantile(stop, _EVENT_SHARES)
        ends = ends[np.diff(ends, prepend=0) > _NEGLIGIBLE * ends]
        # An event takes up a slice of the cumulative hazard, which two bins may share.
        weights, variance = _shares(ends, start, stop), expected * (1 - expected)
        share = weights @ expected / weights.sum(axis=1)
        events = weights @ variance / (share * (1 - share))
        treated_events = np.clip(weights @ (observed - expected) + events * share, 0, events)
        odds = share / (1 - share) / fit.hazard_ratio
        is_tied = tie_stop - tie_start > stop - start
        spans = (weights * variance * is_tied) @ _shares(ends, tie_start, tie_stop).T
        spans += np.diag(weights @ (variance * ~is_tied))
        spans /= spans.sum(axis=1, keepdims=True) * np.diff(ends, prepend=0)
        return cls(ends, events, treated_events, odds, spans, float(matrix.x[0].mean()))

    def residuals(self, ratios: Floats) -> Floats:
        """The signed root of each bin's deviance, at hazard ratios whose last axis is the bin."""
        treated, control = self.treated_events, self.events - self.treated_events
        saturated = sum(n * np.log(np.where(n > 0, n, 1) / self.events) for n in (treated, control))
        odds = self.odds * ratios
        deviance = 2 * (saturated - treated * np.log(odds) + self.events * np.log1p(odds))
        return np.copysign(np.sqrt(np.maximum(deviance, 0)), treated - odds * control)

    def to_dict(self) -> dict[str, Any]:
        return {name: np.ravel(value).tolist() for name, value in vars(self).items()} | {
            "treated_share": self.treated_share
        }


def _shares(ends: Floats, start: Floats, stop: Floats) -> Floats:
    """The share of each slice (columns) that lies in each bin (rows)."""
    passed = np.clip((ends[:-1, None] - start) / (stop - start), 0, 1)
    return np.diff(passed, axis=0, prepend=0, append=1)


def _events(matrix: ModelMatrix, fit: CoxFit) -> Floats:
    """For each event that compares the arms: its slice of its group's Nelson-Aalen cumulative
    hazard, whether it is the treated arm's, the protocol's chance of that, and its tie's slice.

    Tied events leave the risk set a little at a time, as in Efron's method.
    """
    score, time = fit.linear_predictor[matrix.kept], merge_near_ties(matrix.time)
    group = _groups(matrix, score)
    order = np.lexsort((time, group))
    parts = []
    for rows in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        event, treated = matrix.event[rows], matrix.x[0, rows]
        if not event.any():
            continue
        risk = np.exp(score[rows] - score[rows].max())
        weights = np.array([np.ones(len(rows)), risk * (1 - treated), risk * treated])
        times, first, tie, tied = np.unique(
            time[rows][event], return_index=True, return_inverse=True, return_counts=True
        )
        at_risk = np.cumsum(weights[:, ::-1], axis=1)[:, ::-1][:, time[rows].searchsorted(times)]
        failing = np.add.reduceat(weights[:, event], first, axis=1)
        gone = (np.arange(len(tie)) - first[tie]) / tied[tie]
        count, in_control, in_treated = at_risk[:, tie] - gone * failing[:, tie]
        stop = np.cumsum(1 / count)
        observed = (np.add.reduceat(treated[event], first) / tied)[tie]
        expected = fit.hazard_ratio * in_treated / (in_control + fit.hazard_ratio * in_treated)
        start = stop - 1 / count
        whole = start[first][tie], stop[first + tied - 1][tie]
        parts.append([start, stop, observed, expected, *whole])
    events = np.hstack(parts)
    return events[:, events[3] * (1 - events[3]) > _NEGLIGIBLE]


def _groups(matrix: ModelMatrix, score: Floats) -> Ints:
    """Subjects of one stratum and a similar score. Each group has a baseline of its own, so the
    covariates' effect may curve or wane."""
    stratum = np.zeros(len(score), np.intp) if matrix.stratum is None else matrix.stratum
    group = stratum * _MOST_GROUPS
    for rows in np.split(np.argsort(stratum), np.cumsum(np.bincount(stratum))[:-1]):
        count = np.clip(matrix.event[rows].sum() // _EVENTS_A_GROUP, 1, _MOST_GROUPS)
        ordered = np.sort(score[rows])
        # Twice the mid-rank, so that equal scores stay together in any order of the rows.
        ranks = ordered.searchsorted(score[rows]) + ordered.searchsorted(score[rows], "right")
        group[rows] += count * ranks // (2 * len(rows))
    return group
