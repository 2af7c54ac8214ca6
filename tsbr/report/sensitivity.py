"""The hazard ratio against the strength of the omitted covariate, drawn for a clinician."""

import math
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from tsbr import thresholds
from tsbr._util.levels import percent
from tsbr.analysis.records import SensitivityRow
from tsbr.analysis.result import Analysis
from tsbr.report import style
from tsbr.report.curves import require_analysis

# The axis runs this far past the plausible limit, where the table does.
_OVERSHOOT = 1.35
_ROUND_RATIOS = (1, 1.5, 2, 3, 4, 6, 10, 20)


def plot_sensitivity(analysis: Analysis, *, ax: Axes | None = None) -> Axes:
    """The range of the conditional hazard ratio if the omitted covariate is up to this strong.

    The axis is in θ, and its labels give the factor's hazard ratio per standard deviation.
    Benchmarks, the plausible limit and any margin are marked.
    """
    analysis = require_analysis(analysis)
    ax, rows = style.axes(ax), _rows_shown(analysis)
    theta, low, high = np.array(
        [(row.theta, row.plausible_low or 0, row.plausible_high or math.inf) for row in rows]
    ).T
    own = analysis.protocol.hazard_ratio
    margin = analysis.margin
    bottom, top = style.ratio_limits([1, margin, own, *low, *high])
    style.ratio_axis(ax, "y", (bottom, top))
    low, high = np.clip(low, bottom, top), np.clip(high, bottom, top)
    shade: dict[str, Any] = {
        "color": style.BLUE,
        "alpha": 0.22,
        "label": f"{percent(analysis.level)} range",
    }
    ax.axhline(1, color=style.GREY, lw=0.6)
    if len(rows) > 1:
        ax.fill_between(theta, low, high, lw=0, **shade)
        ax.set_xlim(theta[0], theta[-1])
    else:
        ax.vlines(theta, low, high, lw=12, **shade)
    ax.axhline(own, color=style.BLUE, label="protocol's estimate")
    _mark_benchmarks(ax, analysis)
    if margin is not None:
        ax.axhline(margin, color=style.VERMILION, ls="--", label=f"margin {margin:g}")
    _strength_axis(ax)
    ax.set_ylabel("Treatment's hazard ratio")
    is_below = own < 1
    style.legend(ax, "lower left" if is_below else "upper left")
    return ax


def _rows_shown(analysis: Analysis) -> list[SensitivityRow]:
    """Far multiples of the measured covariates would squeeze the plausible range into a corner."""
    rows = list(analysis.sensitivity)
    if analysis.settings["assumed_theta"] is not None:
        return rows
    reach = _OVERSHOOT * max(analysis.plausible.max_theta, thresholds.DEFAULT_MAX_THETA)
    return [row for row in rows if row.theta <= reach]


def _mark_benchmarks(ax: Axes, analysis: Analysis) -> None:
    start, end = ax.get_xlim()
    marks = [(thresholds.TYPICAL_THETA, "typical known factors")]
    marks.append((thresholds.STRONGEST_THETA, "strongest known factors"))
    if analysis.theta.measured:
        marks.append((analysis.theta.measured, "measured covariates"))
    if start <= (plausible := analysis.plausible).max_theta <= end:
        marks.append((plausible.max_theta, "plausible limit"))
        ax.axvspan(plausible.max_theta, end, color="white", alpha=0.6, lw=0, zorder=2.5)
        if plausible.low and plausible.high:
            ends = np.clip([plausible.low, plausible.high], *ax.get_ylim())
            look: dict[str, Any] = {
                "lw": 3,
                "solid_capstyle": "butt",
                "clip_on": False,
                "zorder": 3,
            }
            ax.plot([plausible.max_theta] * 2, ends, color="k", label="plausible range", **look)
            for value, shown_at, arrow in zip(
                (plausible.low, plausible.high), ends, "v^", strict=True
            ):
                if value != shown_at:
                    ax.plot(plausible.max_theta, shown_at, arrow, color="k", clip_on=False)
    shown = sorted(mark for mark in marks if start <= mark[0] <= end)
    for level, (theta, name) in enumerate(shown):
        # Each name is a line lower than the next, and ends at its own mark, so that none collide.
        ax.axvline(theta, color=style.GREY, ls=":", lw=0.8, zorder=2.6)
        ax.annotate(
            name,
            (theta, 1),
            (0, 3 + 10.5 * level),
            xycoords=ax.get_xaxis_transform(),
            textcoords="offset points",
            ha="right",
            va="bottom",
            fontsize="small",
            color=style.GREY,
            arrowprops={"arrowstyle": "-", "relpos": (1, 0), "shrinkA": 0}
            | {"shrinkB": 0, "patchA": None, "color": style.GREY, "ls": ":", "lw": 0.8},
            bbox={"pad": 0, "visible": False},
        )


def _strength_axis(ax: Axes) -> None:
    start, end = ax.get_xlim()
    ticks = [math.log(times) for times in _ROUND_RATIOS]
    if end > ticks[-1]:
        step = math.ceil(end / math.log(10) / 5)
        ticks = [power * math.log(10) for power in range(0, 9, step)]
    if len(inside := [tick for tick in ticks if start <= tick <= end]) > 1:
        ax.set_xticks(inside)
    ax.xaxis.set_major_formatter(
        ticker.FuncFormatter(lambda theta, _: f"{float(f'{math.exp(theta):.3g}'):,.10g}")
    )
    ax.set_xlabel("The omitted factor's hazard ratio per standard deviation")
