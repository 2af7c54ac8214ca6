"""Hard bounds on every replicate's Kaplan-Meier curve, from counts on the lattice."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from tsbr._util.arrays import Floats, Ints, Singles
from tsbr.tsb.search.lattice import Corridor, Lattice

# It keeps the work in the processor's cache, and never changes the result.
_STEPS_AT_ONCE = 8
# A law's inverse may be a spline, so a level this near Λ(t) is taken to be on neither side of it.
_LEVEL_SLACK = 1e-4
# A bound of 1 is taken to be exact, so rounding must not raise one to it.
_BELOW_ONE = 1 - 2.0**-24


def rounding_margin(steps: int) -> float:
    """Twice a bound's largest relative error: each step rounds twice, by at most 2^-24."""
    return (steps + 1) * 2.0**-22


class Bounds:
    """`_table[_row(k, c), j]` counts the subjects of replicate j who are in class c or a later one,
    and have had no event before step k. Only classes near the corridor are kept."""

    def __init__(self, lattice: Lattice, corridor: Corridor) -> None:
        self._lattice, steps = lattice, corridor.maybe.shape[1]
        dtype = np.int16 if lattice.draws.arm.size < 2**15 else np.int32
        # Steps come in batches that keep the same classes. The counts at a step serve the step
        # that they start and the one that they end.
        starts = np.arange(0, steps + 1, _STEPS_AT_ONCE)
        first = corridor.maybe.min(axis=0)[np.maximum(starts - 1, 0)]
        last = corridor.sure.max(axis=0).take(starts + _STEPS_AT_ONCE - 1, mode="clip")
        ends = np.cumsum(last + 1 - first)
        self._offset = np.add.outer(
            (ends - last - 1) * _STEPS_AT_ONCE, range(_STEPS_AT_ONCE)
        ).ravel()
        left = lattice.by_class.astype(dtype, order="C")
        table: np.ndarray = np.zeros((ends[-1], _STEPS_AT_ONCE, left.shape[1]), dtype)
        batches = zip(starts, first, last, np.split(table, ends[:-1]), strict=True)
        for start, low, high, counts in batches:
            for step in range(start, min(start + _STEPS_AT_ONCE, steps + 1)):
                if step:
                    np.subtract.at(left.ravel(), lattice.slots_of(step - 1), dtype(1))
                counts[:-1, step - start] = left[low:high]
                np.add.reduce(left[high:], axis=0, dtype=dtype, out=counts[-1, step - start])
            # Adding whole rows is many times faster than cumsum.
            for later, row in pairwise(counts[::-1]):
                row += later
        self._table = table.reshape(-1, left.shape[1])
        # NumPy's maximum is many times slower against a plain number than against a row.
        self._one = np.ones(lattice.draws.replicates, dtype)

    def sweep(self, corridor: Corridor, ends: Ints) -> Iterator[tuple[Singles, Singles]]:
        """Step by step, the least and the most that survival can be, by row and replicate.

        Row i stops after step `ends[i]`; `ends` must not rise. The arrays are reused.
        """
        least = np.ones((len(ends), len(self._one)), np.float32)
        most, factors = least.copy(), least.copy()
        for rows, which in self._table_rows(corridor, ends):
            least, most, factors = least[: len(which)], most[: len(which)], factors[: len(which)]
            # Subjects at the step's start and end. The wide counts take the doubtful classes in.
            wide_start, wide_end, start, end = self._table.take(rows, axis=0)
            # Least: every doubtful event happens, among the fewest at risk. Most: the reverse.
            events = wide_start - wide_end
            least *= self._factor(events, end + events).take(which, 0, factors, "clip")
            yield least, most
            most *= self._factor(start - end, wide_start).take(which, 0, factors, "clip")

    def tighten(
        self,
        step: Ints,
        replicate: Ints,
        corridor: Corridor,
        cumhaz: Floats,
        least: Singles,
        most: Singles,
    ) -> tuple[Floats, Floats]:
        """A sweep's bounds for single replicates, narrowed to the time when Λ equals `cumhaz`.

        A sweep has to allow for all of a step's events, or for none. Here the few subjects of each
        step and replicate are looked at one by one.
        """
        entry, level, in_class = self._lattice.subjects_in(step, replicate)
        late = (level > cumhaz[entry] * (1 + _LEVEL_SLACK)) & (in_class >= corridor.maybe[entry])
        early = (level < cumhaz[entry] * (1 - _LEVEL_SLACK)) & (in_class >= corridor.sure[entry])
        to_come = np.bincount(entry[late], minlength=len(step))
        happened = np.bincount(entry[early], minlength=len(step))
        at_risk = np.maximum(self._table[self._row(step, corridor.maybe), replicate], 1)
        raised = least * (at_risk / np.maximum(at_risk - to_come, 1))
        return np.minimum(raised, _BELOW_ONE), most * (1 - happened / at_risk)

    def _row(self, step: Ints, in_class: Ints) -> Ints:
        return self._offset[step] + in_class * _STEPS_AT_ONCE

    def _table_rows(self, corridor: Corridor, ends: Ints) -> Iterator[tuple[Ints, Ints]]:
        """For each step: the table's four rows for each distinct pair of classes, and which pair
        each row of the corridor has, if it is still going."""
        step, row = np.nonzero(np.arange(ends[0] + 1)[:, None] <= ends)
        shape = (len(self._offset), self._lattice.classes + 1, self._lattice.classes + 1)
        keys = np.ravel_multi_index((step, *(classes[row, step] for classes in corridor)), shape)
        distinct, which = np.unique(keys, return_inverse=True)
        at, *pair = np.unravel_index(distinct, shape)
        rows = np.array([self._row(k, classes) for classes in pair for k in (at, at + 1)])
        firsts, starts = (np.searchsorted(x, np.arange(ends[0] + 2)) for x in (at, step))
        which -= firsts[step]
        for k in range(ends[0] + 1):
            yield rows[:, firsts[k] : firsts[k + 1]], which[starts[k] : starts[k + 1]]

    def _factor(self, events: np.ndarray, at_risk: np.ndarray) -> Singles:
        """1 − events/at_risk, rounded once, and exactly 1 where nobody is at risk."""
        at_risk = np.maximum(at_risk, self._one)
        factor = (at_risk - events).astype(np.float32)
        factor /= at_risk.astype(np.float32)
        return factor
