"""The laws of the omitted covariate that the range searches.

A law is a staircase: patients in order of risk, cut into classes, with a drop in log hazard at each
cut. A trial sees a law only through a smoothing about one unit of log hazard wide, so a few classes
stand in for a smooth law too.
"""

from functools import cache
from typing import NamedTuple, Self

import numpy as np

from tsbr._util.arrays import Floats, Ints

# How many starting laws have one cut, two cuts, and so on.
_STARTING_LAWS = (50, 180, 240, 90, 40)
_CUTS = len(_STARTING_LAWS)
# A cut at 0 comes before the first event, and one at 1 after the last bin. Cuts beyond the data
# matter too, because the worse arm gets further than the pooled curve does.
_FIRST_CUT, _LAST_CUT = 0.002, 1.2
_IRRATIONALS = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31])


class Shapes(NamedTuple):
    """Laws up to their scale, one a row. A cut whose drop is 0 is not in use."""

    cuts: Floats
    drops: Floats

    def take(self, rows: Ints) -> "Shapes":
        return Shapes(self.cuts[rows], self.drops[rows])

    @classmethod
    def joined(cls, *parts: "Shapes") -> Self:
        return cls(*map(np.vstack, zip(*parts, strict=True)))

    def neighbours(self, count: int, reach: float, start: int) -> "Shapes":
        """`count` laws near each of these, from point `start` of the even sequence on.

        In every third, a new cut anywhere takes the place of the one with the smallest drop. Small
        moves alone would never find a class that the law lacks.
        """
        cuts, drops = (np.repeat(part, count, axis=0) for part in self)
        points = _even_points(start, len(cuts))
        moves = reach * (2 * points - 1)
        cuts, drops = cuts + 0.08 * moves[:, :_CUTS], drops * np.exp(0.35 * moves[:, _CUTS:-1])
        rows = np.arange(0, len(cuts), 3)
        smallest, largest = drops[rows].argmin(axis=1), drops[rows].max(axis=1)
        cuts[rows, smallest] = _LAST_CUT * points[rows, -1] ** 2
        drops[rows, smallest] = largest * (0.3 + 0.7 * points[rows, -2])
        return Shapes(np.clip(cuts, _FIRST_CUT, _LAST_CUT), drops)

    def classes(self, theta: float, bin_ends: Floats) -> tuple[Floats, Floats]:
        """Each class's share of the patients, and how far its log hazard is below the first's.

        The standard deviation of the log hazard is `theta`, or less where `depth` cuts it short.
        """
        order = np.argsort(self.cuts, axis=1, kind="stable")
        cuts, drops = (np.take_along_axis(part, order, axis=1) for part in self)
        failed = -np.expm1(-bin_ends)
        beyond = min(1.6 * failed[-1], (3 + failed[-1]) / 4)
        places = np.append(np.linspace(0, 1, len(failed) + 1), _LAST_CUT)
        shares = np.diff(np.interp(cuts, places, [0, *failed, beyond]), prepend=0, append=1)
        below = np.cumsum(np.column_stack([np.zeros(len(drops)), drops]), axis=1)
        centred = below - (shares * below).sum(axis=1, keepdims=True)
        spread = np.sqrt((shares * centred**2).sum(axis=1, keepdims=True))
        below *= theta / np.maximum(spread, 1e-12)
        return shares, np.minimum(below, depth(theta, bin_ends))


def depth(theta: float, bin_ends: Floats) -> float:
    """A class whose log hazard is this far below the first's is as good as any lower one.

    With few events, the classes that show are rare, and so can lie further apart.
    """
    return 3 + theta * min(4 / np.sqrt(-np.expm1(-bin_ends[-1])), 12)


@cache
def starting_shapes() -> Shapes:
    """No omitted covariate at all, then binary factors, and then laws with up to six classes."""
    parts = [Shapes(np.zeros((1, _CUTS)), np.zeros((1, _CUTS)))]
    for used, count in enumerate(_STARTING_LAWS, 1):
        points = _even_points(1, count)
        widths = np.cumsum(0.1 + points[:, :used] ** 1.5, axis=1)
        last = 0.5 + 0.7 * points[:, -1:] ** 0.7
        if used == 1:
            last = _LAST_CUT * np.arange(1, count + 1)[:, None] / count
        cuts, drops = widths / widths[:, -1:] * last, 4 ** points[:, _CUTS : _CUTS + used]
        parts.append(Shapes(*(np.pad(part, ((0, 0), (0, _CUTS - used))) for part in (cuts, drops))))
    return Shapes.joined(*parts)


def _even_points(start: int, count: int) -> Floats:
    """Points that fill the unit cube evenly. They need no seed, so R makes the very same ones."""
    return np.arange(start, start + count, dtype=float)[:, None] * _IRRATIONALS % 1
