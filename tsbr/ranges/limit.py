"""The limit on θ, on the scales that papers report."""

import re

from tsbr._util.arguments import option, require_number
from tsbr.errors import InputError
from tsbr.model.frailty import MAX_THETA
from tsbr.model.gamma import Gamma
from tsbr.thresholds import DEFAULT_MAX_THETA

_ON_A_SCALE = re.compile(r"\s*(?:(variance|tau)\s*[:=])?\s*([-+]?(?:\d+\.?\d*|\.\d+))\s*", re.I)


def checked_max_theta(given: object) -> float:
    """θ itself, or the θ of the gamma frailty with "variance:V" or with Kendall's "tau:T".

    Examples
    --------
    >>> round(checked_max_theta("variance:1"), 3), round(checked_max_theta("tau:0.5"), 3)
    (1.283, 2.221)
    """
    name = option("max_theta")
    hint = (
        "It is the omitted covariate's log hazard ratio per standard deviation, and is "
        f"{DEFAULT_MAX_THETA:g} by default. For a gamma frailty's variance or Kendall's tau, write "
        f"{option('max_theta', 'variance:1')} or {option('max_theta', 'tau:0.3')}."
    )
    if given is None:
        return DEFAULT_MAX_THETA
    if isinstance(given, str):
        if (found := _ON_A_SCALE.fullmatch(given)) is None:
            raise InputError(f"Cannot use {option('max_theta', given)}. {hint}")
        scale, given = (found[1] or "").lower(), float(found[2])
        if scale == "tau":
            tau = require_number(f"Kendall's tau in {name}", given, at_least=0, at_most=0.9)
            given = 2 * tau / (1 - tau)
        if scale:
            variance = require_number(f"The variance in {name}", given, at_least=0, at_most=19)
            given = Gamma.from_variance(variance).theta
    return require_number(name, given, at_least=0, at_most=MAX_THETA, hint=hint)
