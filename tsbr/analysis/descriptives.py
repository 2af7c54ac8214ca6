"""The log-rank test and the arms' medians, from R where it runs, and otherwise from statsmodels."""

import math
from typing import Any, NamedTuple

from tsbr.analysis.protocol import ProtocolModel
from tsbr.analysis.records import closed
from tsbr.data.model_matrix import build_model_matrix
from tsbr.errors import FitError
from tsbr.fits.log_rank import log_rank
from tsbr.fits.median_survival import median_survival
from tsbr.r import session
from tsbr.r.fits import columns

_MEDIANS = ("median", "median_low", "median_high")


class Descriptives(NamedTuple):
    """`log_rank_p` is None where the test has no variance, and a median where it is not reached."""

    log_rank_p: float | None
    arms: list[dict[str, Any]]


def describe(protocol: ProtocolModel, engine: str) -> Descriptives:
    """The two agree, and R's saves the half second that statsmodels takes to load."""
    trial, level = protocol.trial, protocol.level
    if engine == "r":
        matrix = build_model_matrix(trial, (), protocol.strata)
        found = session.call("tsbr_log_rank_and_medians", data=columns(matrix), level=level).value
        p, times = found["p"].item(), [[found[name][arm] for name in _MEDIANS] for arm in (0, 1)]
    else:
        times = [[arm.median, arm.low, arm.high] for arm in median_survival(trial, level).medians]
        try:
            p = log_rank(trial, protocol.strata).p
        except FitError:
            p = math.nan
    arms: list[dict[str, Any]] = trial.arms()
    for arm, own in zip(arms, times, strict=True):
        arm |= {name: closed(float(time)) for name, time in zip(_MEDIANS, own, strict=True)}
    return Descriptives(closed(p), arms)
