"""R's confirmation of the plausible range, and of the free-baseline likelihood.

R's side was written from docs/range.md and docs/derivations.md, and shares no code with Python's.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from tsbr._util.arrays import Floats
from tsbr.comparison.rows import ComparisonRow, Tolerance, row
from tsbr.data.model_matrix import ModelMatrix
from tsbr.likelihood.free_model import FreeModel
from tsbr.model.gamma import Gamma
from tsbr.r import session
from tsbr.r.fits import columns
from tsbr.ranges.laws import Shapes
from tsbr.ranges.plausible import PlausibleRange

FREE = "free_gamma"
# The first has the plain quantities `log_hr` and `loglik`.
HELD_THETAS = (1.0, 0.0, 3.0)
HELD = Tolerance(1e-4)
END = Tolerance(1e-3)


class Claim(NamedTuple):
    """The range that Python found, and the laws that decided it, for R to confirm."""

    matrix: ModelMatrix
    ties: str
    max_theta: float
    level: float
    ends: tuple[float, float]
    laws: dict[str, Floats]

    @classmethod
    def of(cls, found: PlausibleRange, max_theta: float, level: float) -> Self:
        low, high = found.ends(max_theta, level)
        by_step = found.deciding_laws(max_theta, level)
        cuts, drops = Shapes.joined(*by_step)
        steps = np.repeat(1.0 + np.arange(len(by_step)), [len(own.cuts) for own in by_step])
        laws = {"step": steps, "cuts": cuts.ravel(), "drops": drops.ravel()}
        return cls(found.matrix, found.fit.ties, max_theta, level, (low.log_hr, high.log_hr), laws)


def range_rows(claim: Claim, *, full: bool) -> tuple[list[ComparisonRow], str]:
    """The two ends, and what R did. With `full` it repeats the search over laws too."""
    in_r = session.call(
        "tsbr_plausible",
        data=columns(claim.matrix),
        max_theta=claim.max_theta,
        ties=claim.ties,
        level=claim.level,
        laws=None if full else claim.laws,
    ).value["range"]
    names = ("plausible_low", "plausible_high")
    rows = [row(FREE, *end, END) for end in zip(names, claim.ends, in_r, strict=True)]
    if full:
        return (
            rows,
            f"R recomputed the whole plausible range for theta up to {claim.max_theta:.3g}.",
        )
    return rows, "R recomputed the plausible range under the laws that set its ends."


def likelihood_rows(
    model: FreeModel, matrix: ModelMatrix, thetas: Sequence[float] = HELD_THETAS
) -> list[ComparisonRow]:
    """The likelihood behind the verdict and the recovered estimate, under gamma frailty."""
    in_r = session.call("tsbr_free_baseline", data=columns(matrix), theta=thetas).value
    rows = []
    for index, theta in enumerate(thetas):
        point = model.stated(Gamma()).at(theta)
        for name, value in {"log_hr": point.log_hr, "loglik": point.loglik}.items():
            quantity = f"{name}:theta={theta:g}" if index else name
            rows.append(row(FREE, quantity, value, in_r[name][index], HELD))
    return rows
