"""The confidence level: checking it, its critical values, and its name."""

import math
from statistics import NormalDist

from tsbr._util.arguments import option, require_number

DEFAULT_LEVEL = 0.95


def checked_level(level: object) -> float:
    """The search behind the plausible range reaches four standard errors, which sets the top."""
    hint = "It is the two-sided confidence level: write 97.5% as 0.975."
    return require_number(option("level"), level, at_least=0.5, at_most=0.9999, hint=hint)


def normal_point(level: float) -> float:
    """The standard errors on each side of a Wald interval."""
    return NormalDist().inv_cdf((1 + level) / 2)


def chi_square_point(level: float, two_parameters: bool = False) -> float:
    """The cutoff of a likelihood-ratio interval."""
    return -2 * math.log1p(-level) if two_parameters else normal_point(level) ** 2


def percent(level: float) -> str:
    return f"{100 * level:.6g}%"
