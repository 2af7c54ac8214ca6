"""The curves of the paper's Figure 1, on an even time grid and so with no patient's own time."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from tsbr._util.arrays import Floats
from tsbr.analysis.evidence import Evidence
from tsbr.likelihood.free_baseline import FreePoint
from tsbr.likelihood.free_curves import implied_log_hr
from tsbr.model.product_limit import product_limit
from tsbr.tsb.setup import Setup


@dataclass(frozen=True, eq=False)
class CurvesOverTime:
    """One column for each of `times`, and NaN where a curve is not defined.

    Attributes
    ----------
    survival, uncensored, censoring_model
        One row an arm: Kaplan-Meier, the reverse one, and P(C > t) under the law that TSB used.
    risk_times, at_risk
        Round times, and each arm's number at risk then.
    smooth
        Three rows: the smoothed Schoenfeld estimate of log HR(t), and its lower and upper limit.
    implied
        The log HR(t) that a Cox model would see, at the β and θ of the row `tsb_gamma_free`.
    """

    times: Floats
    survival: Floats
    uncensored: Floats
    censoring_model: Floats
    risk_times: Floats
    at_risk: Floats
    smooth: Floats
    implied: Floats

    @classmethod
    def of(cls, evidence: Evidence, setup: Setup, fitted: FreePoint) -> Self:
        arms = [evidence.trial.arm(index) for index in (0, 1)]
        end = float(evidence.trial.time.max())
        times = np.linspace(0, end, 401)
        followed = np.array([np.where(times <= time.max(), 1, np.nan) for time, _ in arms])
        survival, uncensored = (
            followed * [product_limit(*arm, reverse=reverse).at(times) for arm in arms]
            for reverse in (False, True)
        )
        unit = 10 ** np.floor(np.log10(end / 6))
        step = next(unit * k for k in (1, 2, 5, 10) if end / (unit * k) < 7)
        risk_times = step * np.arange(int(end / step) + 1)
        at_risk = np.array([(time >= risk_times[:, None]).sum(axis=1) for time, _ in arms], float)

        smooth = np.full((3, len(times)), np.nan)
        if (zph := evidence.schoenfeld) is not None and (line := zph.smooth) is not None:
            x = np.interp(times, zph.time, zph.x, np.nan, np.nan)
            smooth[:] = [np.interp(x, line.x, y) for y in (line.log_hr, line.low, line.high)]
        implied = implied_log_hr(evidence.gamma.profile, fitted, times)
        model = np.array([arm.censoring.survival(times) for arm in setup.arms])
        return cls(times, survival, uncensored, model, risk_times, at_risk, smooth, implied)

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> Self:
        return cls(*(np.array(saved[field.name], float) for field in fields(cls)))
