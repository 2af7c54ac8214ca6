"""Bands that are kept, so that many trials with the same design can be searched against them."""

import numpy as np

from tsbr._util.arrays import Bools, Floats, Ints
from tsbr.tsb.arm import covered
from tsbr.tsb.curves import Curves, log
from tsbr.tsb.grid.candidates import Grid
from tsbr.tsb.search.bounds import Bounds, rounding_margin
from tsbr.tsb.search.draws import Draws
from tsbr.tsb.search.lattice import Lattice, similar_paths

# These bound memory, never the result.
_CURVES_A_TABLE = 1536
_CURVES_AT_ONCE = 128


class StoredBands:
    """One arm's band for each curve. It starts as a bound from outside, and `simulate` makes it
    `exact` from its *contenders*: the replicates that may be highest or lowest at some time."""

    def __init__(self, draws: Draws, curves: Curves) -> None:
        self._draws, self._curves = draws, curves
        self.lower, self.upper = np.empty((2, len(curves), len(draws.arm.times)))
        self.exact: Bools = np.zeros(len(curves), bool)
        self._contenders: Bools = np.zeros((len(curves), draws.replicates), bool)
        lattice = Lattice(draws)
        paths, step = lattice.paths(curves), lattice.step_of(curves.cumhaz(log(draws.arm.times)))
        for group in similar_paths(paths, np.arange(len(curves)), _CURVES_A_TABLE):
            low, high = paths[group].min(0)[None], paths[group].max(0)[None]
            bounds = Bounds(lattice, lattice.corridor(low, high, int(step[group].max()) + 1))
            for batch in similar_paths(paths, group, _CURVES_AT_ONCE):
                members = batch[np.argsort(-step[batch, -1])]
                self._bound(lattice, bounds, members, paths[members], step[members])

    def misses(self, observed: Floats, members: Ints | slice) -> Ints:
        """How many times each band misses this curve: a lower bound, unless it is exact."""
        return np.count_nonzero(~covered(observed, self.lower[members], self.upper[members]), 1)

    def simulate(self, members: Ints) -> None:
        members = members[~self.exact[members]]
        for start in range(0, len(members), _CURVES_AT_ONCE):
            batch = members[start : start + _CURVES_AT_ONCE]
            # In order of replicate, so that curves with the same θ share its inverse.
            replicates, rows = np.nonzero(self._contenders[batch].T)
            survival = self._draws.kaplan_meier(self._curves.take(batch[rows]), replicates)
            order = np.argsort(rows)
            firsts = np.searchsorted(rows[order], np.arange(len(batch)))
            self.lower[batch] = np.minimum.reduceat(survival[order], firsts)
            self.upper[batch] = np.maximum.reduceat(survival[order], firsts)
            self.exact[batch] = True

    def _bound(
        self, lattice: Lattice, bounds: Bounds, members: Ints, paths: Ints, step: Ints
    ) -> None:
        ends, margin = step[:, -1], rounding_margin(lattice.steps)
        floor, top = np.zeros((2, len(members), ends[0] + 1))
        has_time = np.zeros(floor.shape, bool)
        np.put_along_axis(has_time, step, True, axis=1)
        sweep = bounds.sweep(lattice.corridor(paths, paths, ends[0] + 1), ends)
        for at, (all_least, all_most) in enumerate(sweep):
            rows = np.flatnonzero(has_time[:, at])
            least, most = all_least[rows], all_most[rows]
            floor[rows, at], top[rows, at] = least.min(axis=1), most.max(axis=1)
            # The replicate with the best guarantee can be beaten only by those who may pass it.
            leaders = least.argmax(axis=1), most.argmin(axis=1)
            high, low = least.max(axis=1, keepdims=True), most.min(axis=1, keepdims=True)
            rivals = most > np.where(high == 1, 1, high * (1 - 2 * margin))
            rivals |= least < low * (1 + 2 * margin)
            for leader in leaders:
                rivals[np.arange(len(rows)), leader] = True
            self._contenders[members[rows]] |= rivals
        self.lower[members] = np.take_along_axis(floor, step, axis=1) * (1 - margin)
        self.upper[members] = np.take_along_axis(top, step, axis=1) * (1 + margin)


def search_stored(grid: Grid, bands: list[StoredBands], observed: list[Floats]) -> Ints:
    """Misses of both arms for each candidate. Counts above the smallest are only lower bounds."""
    control, treated = bands
    control.simulate(np.arange(len(grid.control)))
    earlier = control.misses(observed[0], slice(None))[grid.control_of]
    misses = earlier + treated.misses(observed[1], slice(None))
    while len(unsure := np.flatnonzero((misses == misses.min()) & ~treated.exact)):
        treated.simulate(unsure)
        misses[unsure] = earlier[unsure] + treated.misses(observed[1], unsure)
    return misses
