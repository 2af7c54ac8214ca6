"""Henderson and Oman's correction of the Cox estimate for gamma frailty (the paper's Section 4)."""

import math

import numpy as np

from tsbr._util.arguments import require_number
from tsbr._util.floats import MAX_EXPONENT


def henderson_oman_factor(kappa: float, censored: float = 0.0) -> float:
    """The factor ν by which gamma frailty shrinks a small Cox coefficient.

    Parameters
    ----------
    kappa
        The frailty's shape, 1/Var(W); infinite for no frailty.
    censored
        The baseline share censored, p₀, under Koziol-Green censoring: the share among control
        subjects whose frailty is 1.

    Examples
    --------
    >>> henderson_oman_factor(1.0)
    0.5
    """
    require_number("kappa", kappa, above=0, at_most=math.inf)
    require_number("censored", censored, at_least=0, below=1, hint="Write 30% as 0.3.")
    if censored == 0 or math.isinf(kappa):
        return 1 / (1 + 1 / kappa)
    # ν = E_{κ+2}(κα)/E_{κ+1}(κα). Both underflow at large κ, so take the ratio as the mean of
    # exp(−s) under the density exp(−κs − κα(eˢ − 1)), on a grid that follows its width.
    alpha = censored / (1 - censored)
    end = min(50 / kappa, math.log1p(50 / kappa / alpha), MAX_EXPONENT)
    share = np.exp(np.linspace(-40, 0, 20_001))
    s = end * share
    weight = share * np.exp(-kappa * (s + alpha * np.expm1(s)))
    return float(np.sum(weight * np.exp(-s)) / weight.sum())


def henderson_oman(log_hr: float, kappa: float, censored: float = 0.0) -> float:
    """The corrected log hazard ratio: Cox's, divided by `henderson_oman_factor`."""
    return log_hr / henderson_oman_factor(kappa, censored)
