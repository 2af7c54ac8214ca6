"""Hard bounds on every replicate's Kaplan-Meier curve, from counts on the lattice."""

from collections.abc import Iterator

import numpy as np

from tsbr.arrays import Ints, Singles
from tsbr.tsb.lattice import Corridor, Lattice


class Bounds:
    """Counts for each step, class of the corridor and replicate: of the subjects in that class or
    a later one, how many have their level *within* the step, and how many *beyond* it."""

    def __init__(self, lattice: Lattice, corridor: Corridor) -> None:
        self._replicates = lattice.draws.replicates
        self._first, last = corridor.maybe.min(axis=0), corridor.sure.max(axis=0)
        dtype = np.int16 if lattice.draws.arm.size < 2**15 else np.int32
        beyond = np.zeros((lattice.classes + 1, self._replicates), dtype)
        within = np.empty_like(beyond)
        for slots in lattice.by_step[len(last) :]:
            np.add.at(beyond.ravel(), slots, dtype(1))
        self._tables: list[np.ndarray] = []
        for step in reversed(range(len(last))):
            within.fill(0)
            np.add.at(within.ravel(), lattice.by_step[step], dtype(1))
            window = slice(self._first[step], last[step] + 1)
            table = np.stack([within[window], beyond[window]], axis=1)
            table[-1] = [part[last[step] :].sum(axis=0, dtype=dtype) for part in (within, beyond)]
            for row in reversed(range(len(table) - 1)):
                table[row] += table[row + 1]
            self._tables.insert(0, table)
            beyond += within

    def sweep(self, corridor: Corridor, ends: Ints) -> Iterator[tuple[Singles, Singles]]:
        """Step by step, the least and the most that survival can be, by row and replicate.

        Row i stops after step `ends[i]`; `ends` must not rise. The arrays are reused.
        """
        least = np.ones((len(ends), self._replicates), np.float32)
        most, factors = least.copy(), least.copy()
        for step in range(ends[0] + 1):
            live = np.count_nonzero(ends >= step)
            least, most, factors = least[:live], most[:live], factors[:live]
            table = self._tables[step]
            maybe, sure = (side[:live, step] - self._first[step] for side in corridor)
            keys = maybe * len(table) + sure
            pairs = np.flatnonzero(np.bincount(keys))
            which = pairs.searchsorted(keys)
            # Events, and subjects who outlive the step: `wide` counts the doubtful classes in.
            wide_events, wide_rest, events, rest = (
                table[rows, column].astype(np.float32)
                for rows in divmod(pairs, len(table))
                for column in (0, 1)
            )
            least *= _factor(wide_events, rest + wide_events).take(which, 0, factors, "clip")
            yield least, most
            most *= _factor(events, wide_rest + wide_events).take(which, 0, factors, "clip")


def _factor(events: Singles, at_risk: Singles) -> Singles:
    """1 − events/at_risk, rounded once, and exactly 1 where nobody is at risk."""
    at_risk += at_risk == 0
    return np.divide(at_risk - events, at_risk, out=at_risk)
