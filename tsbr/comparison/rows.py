"""The rows of a cross-check, and their tolerances."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from tsbr._util.arrays import Floats
from tsbr._util.floats import TINY
from tsbr.fits.kaplan_meier import KaplanMeier
from tsbr.fits.result import EffectFit
from tsbr.fits.schoenfeld import Schoenfeld
from tsbr.fits.weibull import WeibullFit


class Tolerance(NamedTuple):
    """The larger of an absolute amount and a share of R's value."""

    absolute: float
    relative: float = 0.0

    def at(self, value: float) -> float:
        return max(self.absolute, self.relative * abs(value)) if math.isfinite(value) else 0.0


# No search is involved, or Newton's method ends it: only rounding is left.
EXACT = Tolerance(1e-6, 1e-12)
# Across a gap with no events the spline is ill-conditioned, and can run into the thousands.
SMOOTH = Tolerance(1e-6, 1e-8)
# R's frailty iteration converges linearly, so it stops about sqrt(eps) from the maximum.
PENALISED = Tolerance(1e-4)
# A likelihood is quadratic at its peak: 1e-4 in height leaves about 1e-3 in place.
SEARCHED = Tolerance(1e-3, 1e-3)

COX = {"log_hr": EXACT, "se": EXACT, "loglik": EXACT}
HELD = {"log_hr": PENALISED, "se": PENALISED, "loglik": PENALISED}
HELD_REML = HELD | {"reml_update": Tolerance(1e-4, 1e-4)}
FRAILTY = {"log_hr": PENALISED, "se": PENALISED, "variance": SEARCHED, "loglik": PENALISED}
WEIBULL = {
    "log_hr": Tolerance(1e-3),
    # Each side takes the curvature in the variance from finite differences.
    "se": Tolerance(1e-3, 1e-2),
    "variance": SEARCHED,
    "log_sigma": SEARCHED,
    "rho": SEARCHED,
    "loglik": Tolerance(1e-4),
}

NO_MAXIMUM = "A coefficient is infinite, so the likelihood has no maximum to compare."
OUTCOMES = {
    "agree": "within tolerance.",
    "variance-at-zero": (
        "the frailty variance is 0, which R's search only approaches. Python's fit equals R's "
        "fit without frailty."
    ),
    "variance-at-limit": (
        "the variance runs past the end of Python's search. The two agree at a fixed variance, "
        "but neither estimate should be quoted."
    ),
    "r-stopped-short": (
        "R's search for the variance ended early on a flat likelihood. Python's fit is the "
        "better one, and R gives the same when held at Python's variance."
    ),
    "r-missed-maximum": (
        "frailtypack's log-normal fit is not the maximum. R, by accurate integration, finds the "
        "likelihood higher at Python's estimates than at frailtypack's."
    ),
    "r-rough-se": (
        "frailtypack's standard error comes from rough numerical derivatives. R's survreg gives "
        "Python's value."
    ),
    "disagree": "beyond tolerance, with no known cause. Trust neither, and please report it.",
}


def tally(outcomes: list[str]) -> str:
    """What "Python and R" did, as the rest of that sentence."""
    if wrong := outcomes.count("disagree"):
        return f"DISAGREE on {wrong} of {len(outcomes)} quantities"
    if explained := len(outcomes) - outcomes.count("agree"):
        return (
            f"agree on {len(outcomes) - explained} of {len(outcomes)} quantities, and differ on "
            f"{explained} for a known reason"
        )
    return f"agree on {len(outcomes)} quantities"


@dataclass(frozen=True)
class ComparisonRow:
    """One quantity from both engines. For a curve, the point where they differ most.

    `outcome` is a key of `OUTCOMES`. `agree` is False only for "disagree": a difference that was
    traced to its cause is not a disagreement.
    """

    model: str
    quantity: str
    python: float
    r: float
    tolerance: float
    agree: bool
    outcome: str


def row(model: str, quantity: str, python: float, r: float, tolerance: Tolerance) -> ComparisonRow:
    """Compare two numbers. NaN agrees with nothing."""
    allowed = tolerance.at(r)
    agree = bool(python == r or abs(python - r) <= allowed)
    outcome = "agree" if agree else "disagree"
    return ComparisonRow(model, quantity, float(python), float(r), allowed, agree, outcome)


def effect_rows(
    model: str, python: EffectFit, r: EffectFit, tolerances: dict[str, Tolerance]
) -> list[ComparisonRow]:
    """These quantities, and then each further coefficient at the tolerance of β."""
    rows = [
        row(model, name, _value(python, name), _value(r, name), tolerance)
        for name, tolerance in tolerances.items()
    ]
    ours, theirs = python.coefficients, r.coefficients
    for name in list(ours)[1:]:
        # A coefficient is in its covariate's unit, which may be tiny.
        allowed = tolerances["log_hr"].absolute * max(1, r.standard_errors[name])
        rows.append(row(model, f"coefficient:{name}", ours[name], theirs[name], Tolerance(allowed)))
    if isinstance(python, WeibullFit) and isinstance(r, WeibullFit) and python.baselines:
        names = ("stratum_log_sigma", "stratum_rho")
        for name, first, second in zip(
            names, python.log_baselines(), r.log_baselines(), strict=True
        ):
            rows.append(_worst(model, name, first, second, SEARCHED))
    return rows


def curve_rows(model: str, python: KaplanMeier, r: KaplanMeier) -> list[ComparisonRow]:
    """Both arms' estimates and standard errors, at every time."""

    def joined(fit: KaplanMeier, name: str) -> Floats:
        return np.concatenate([getattr(curve, name) for curve in fit.curves])

    return [
        _worst(model, name, joined(python, name), joined(r, name)) for name in ("survival", "se")
    ]


def zph_rows(model: str, python: Schoenfeld, r: Schoenfeld) -> list[ComparisonRow]:
    """The test, every residual, and the smooth with its band."""
    rows = [
        row(model, "chisq", python.chisq, r.chisq, EXACT),
        row(model, "p", python.p, r.p, EXACT),
        _worst(model, "residuals", python.residuals, r.residuals),
    ]
    if python.smooth and r.smooth:
        ours, theirs = (
            np.concatenate([s.log_hr, s.low, s.high]) for s in (python.smooth, r.smooth)
        )
        rows.append(_worst(model, "smooth", ours, theirs, SMOOTH))
    return rows


def _value(fit: EffectFit, name: str) -> Any:
    if name == "log_sigma":
        return math.log(max(_value(fit, "sigma"), TINY))
    return getattr(fit, name)


def _worst(
    model: str, quantity: str, python: Floats, r: Floats, tolerance: Tolerance = EXACT
) -> ComparisonRow:
    if len(python) != len(r):
        return row(model, f"{quantity}:length", len(python), len(r), EXACT)
    # A point that both leave undefined is no difference; one that only one does is the worst.
    defined = ~(np.isnan(python) & np.isnan(r))
    if not defined.any():
        return ComparisonRow(model, quantity, math.nan, math.nan, EXACT.absolute, True, "agree")
    index = np.argmax(np.abs(python - r)[defined])
    return row(model, quantity, python[defined][index], r[defined][index], tolerance)
