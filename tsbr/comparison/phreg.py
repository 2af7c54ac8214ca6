"""Our Cox fit against statsmodels' PHReg: the independent check where there is no R."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tsbr._util.text import table
from tsbr.comparison.rows import EXACT, NO_MAXIMUM
from tsbr.data.model_matrix import ModelMatrix
from tsbr.data.trial import Trial
from tsbr.errors import FitError, Notice
from tsbr.fits.cox import CoxFit
from tsbr.fits.result import Fit, statsmodels_versions
from tsbr.fits.risk_sets import merge_near_ties


@dataclass(frozen=True)
class PhregRow:
    """One quantity from both programs."""

    quantity: str
    tsbr: float
    statsmodels: float
    tolerance: float
    agree: bool


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PhregCheck(Fit):
    """`rows` has `log_hr`, `se`, `loglik` and each further coefficient."""

    rows: tuple[PhregRow, ...]
    agree: bool

    @property
    def sentence(self) -> str:
        """What was checked, and how it came out."""
        wrong = sum(not row.agree for row in self.rows)
        outcome = f"DISAGREE on {wrong} of" if wrong else "agree on"
        return (
            f"Our Cox model and PHReg in statsmodels {self.versions['statsmodels']} "
            f"{outcome} {len(self.rows)} quantities."
        )

    def _table(self) -> dict[str, dict[str, Any]]:
        names = ("tsbr", "statsmodels", "tolerance", "agree")
        return {row.quantity: {name: getattr(row, name) for name in names} for row in self.rows}

    def __str__(self) -> str:
        cells = [(row.quantity, f"{row.tsbr:.6f}", f"{row.statsmodels:.6f}") for row in self.rows]
        body = table(("quantity", "tsbr", "statsmodels"), cells, align="<>>")
        return f"{body}\n\n{self.sentence}"


def check_cox_with_phreg(trial: Trial, matrix: ModelMatrix, ours: CoxFit) -> PhregCheck:
    """Compare Python's Cox fit with PHReg's. A disagreement is also in the result's `warnings`."""
    if any(notice.code == "infinite-coefficient" for notice in ours.warnings):
        raise FitError(NO_MAXIMUM)
    rows = tuple(_rows(matrix, ours))
    agree = all(row.agree for row in rows)
    message = "Our Cox model and statsmodels' PHReg differ. Trust neither, and please report it."
    return PhregCheck(
        rows=rows,
        agree=agree,
        arms=matrix.subjects(trial).arms(),
        versions=statsmodels_versions(),
        warnings=() if agree else (Notice("engines-disagree", message),),
    )


def _rows(matrix: ModelMatrix, ours: CoxFit) -> list[PhregRow]:
    """PHReg is slow, so it takes one Newton step from our estimate.

    The partial likelihood is concave: that step is 0 only if our estimate is PHReg's maximum too.
    """
    from statsmodels.duration.hazard_regression import PHReg

    scale = matrix.x.std(axis=1)
    standardised = (matrix.x.T - matrix.x.mean(axis=1)) / scale
    # PHReg's subjects enter at time 0, so times are replaced by their ranks from 1.
    ranks = np.unique(merge_near_ties(matrix.time), return_inverse=True)[1] + 1.0
    model = PHReg(ranks, standardised, matrix.event, strata=matrix.stratum, ties=ours.ties)
    start = np.array(list(ours.coefficients.values())) * scale
    covariance = np.linalg.inv(-model.hessian(start))
    beta = (start + covariance @ model.score(start)) / scale

    def row(quantity: str, value: float, theirs: float, unit: float = 1.0) -> PhregRow:
        allowed = EXACT.at(theirs) * max(1.0, unit)
        return PhregRow(
            quantity, value, float(theirs), allowed, bool(abs(value - theirs) <= allowed)
        )

    return [
        row("log_hr", ours.log_hr, beta[0]),
        row("se", ours.se, np.sqrt(covariance[0, 0]) / scale[0]),
        row("loglik", ours.loglik, model.loglike(start)),
        *(
            row(f"coefficient:{name}", ours.coefficients[name], theirs, ours.standard_errors[name])
            for name, theirs in zip(matrix.names[1:], beta[1:], strict=True)
        ),
    ]
