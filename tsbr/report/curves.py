"""The paper's Figure 1: survival, censoring, and the hazard ratio over time."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import AutoLocator

from tsbr._util.text import number, p_value
from tsbr.analysis.result import Analysis
from tsbr.report import style

_NUMBER = r"(?<=[:,])\d+\.\d*(e[+-]\d+)?"
_SHORT_NAME, _LONGEST_NAME = 14, 70
MOSAIC: Any = [[0, 0], [1, 2]]


def plot_survival(analysis: Analysis, *, ax: Axes | None = None) -> Axes:
    """Each arm's Kaplan-Meier curve, with the numbers at risk below it."""
    ax = _time_axes(analysis, ax, "Kaplan-Meier", "Survival")
    curves, labels = analysis.diagnostics, _labels(analysis)
    # A long name goes above its numbers, where it takes no width from the curves.
    stacked = max(map(len, labels)) > _SHORT_NAME
    # Offsets are in points, so that the table keeps its spacing at any size of panel.
    line = 1.35 * ax.xaxis.label.get_fontproperties().get_size_in_points()

    def write(text: str, time: float, row: float, colour: str, align: str = "center") -> None:
        indent = {"center": 0, "right": -1.5, "left": -0.7}[align]
        ax.annotate(
            text,
            (time, 0),
            (indent * line, -(row + 2.8) * line),
            xycoords=("data", "axes fraction"),
            textcoords="offset points",
            annotation_clip=False,
            ha=align,
            va="top",
            color=colour,
            fontsize="small",
        )

    heading, step = ("left", 1.8) if stacked else ("right", 0.9)
    write("At risk", 0, -0.9, style.GREY, heading)
    for arm, colour in enumerate(style.ARM_COLOURS):
        ax.step(curves.times, curves.survival[arm], where="post", **style.arm_style(labels, arm))
        write(style.literal(labels[arm], _LONGEST_NAME, lines=1), 0, step * arm, colour, heading)
        for time, count in zip(curves.risk_times, curves.at_risk[arm], strict=True):
            write(f"{count:,.0f}", time, step * (arm + 1) - 0.9, colour)
    write(" ", 0, 2 * step - 0.2, style.GREY)  # Keeps the table clear of a panel below it.
    ax.set_ylim(0, 1.02)
    style.legend(ax)
    return ax


def plot_censoring(analysis: Analysis, *, ax: Axes | None = None) -> Axes:
    """Each arm's reverse Kaplan-Meier curve, and the censoring law that the bands used."""
    ax = _time_axes(analysis, ax, "Censoring", "Share not yet censored")
    curves, law = analysis.diagnostics, analysis.settings["censoring"]
    for arm in (0, 1):
        look = style.arm_style(style.short_names(_labels(analysis)), arm)
        ax.step(curves.times, curves.uncensored[arm], where="post", **look)
    if law == "km":
        style.title(ax, "Censoring, used as observed")
    else:
        rounded = re.sub(_NUMBER, lambda found: f"{float(found[0]):.4g}", law)
        ax.plot(curves.times, curves.censoring_model[0], "k:", label=f"in use: {rounded}")
    ax.set_ylim(0, 1.02)
    style.legend(ax)
    return ax


def plot_schoenfeld(analysis: Analysis, *, ax: Axes | None = None) -> Axes:
    """The smoothed Schoenfeld residuals, with the log HR(t) that the fitted frailty implies.

    The frailty fit is the row "TSB gamma, free". If it explains the drift, its curve follows the
    smooth.
    """
    ax = _time_axes(analysis, ax, "Hazard ratio over time", "log HR(t)")
    curves = analysis.diagnostics
    smooth, low, high = curves.smooth
    test = next(check for check in analysis.checks if check.name == "schoenfeld")
    if test.p is not None:
        style.title(ax, f"Hazard ratio over time ({p_value(test.p)})")
    ax.axhline(0, color=style.GREY, lw=0.6)
    if np.isfinite(smooth).any():
        ax.fill_between(curves.times, low, high, color="grey", alpha=0.2, lw=0)
        ax.plot(curves.times, smooth, "k", label="Schoenfeld smooth ± 2 SE")
    else:
        ax.plot([], [], " ", label="too few event times to smooth")
    implied = f"implied by gamma frailty, θ = {number(analysis.theta.estimate)}"
    ax.plot(curves.times, curves.implied, "--", color=style.GREEN, lw=2, label=implied)
    # The first row is the protocol's, whose residuals these are.
    ax.axhline(analysis.estimates[0].log_hr, color=style.GREY, ls=":", label="Cox")
    last = curves.times[np.isfinite(smooth)].max(initial=0)
    if 0 < last < curves.times[-1] / 2:  # The events end long before follow-up does.
        ax.set_xlim(0, last)
        ax.xaxis.set_major_locator(AutoLocator())
    # Past a 150-fold hazard the smooth is noise. The room on top is for the legend.
    bottom, top = np.clip(ax.get_ylim(), -5, 5)
    ax.set_ylim(bottom, top + 0.3 * (top - bottom))
    style.legend(ax, "upper left")
    return ax


def plot_diagnostics(analysis: Analysis, *, ax: Iterable[Axes] | None = None) -> list[Axes]:
    """The paper's Figure 1: `plot_survival`, `plot_censoring` and `plot_schoenfeld`.

    Parameters
    ----------
    ax
        Three Axes.
    """
    require_analysis(analysis)
    axs = style.panels(ax, MOSAIC, 7.2)
    for draw, panel in zip((plot_survival, plot_censoring, plot_schoenfeld), axs, strict=True):
        draw(analysis, ax=panel)
    style.letter(axs)
    return axs


def require_analysis(analysis: Analysis) -> Analysis:
    style.require(analysis, Analysis, "a result of tsbr.analyze")
    return analysis.as_shown()


def _labels(analysis: Analysis) -> list[str]:
    return [arm["label"] for arm in analysis.arms]


def _time_axes(analysis: Analysis, ax: Axes | None, title: str, ylabel: str) -> Axes:
    analysis = require_analysis(analysis)
    ax = style.axes(ax)
    ax.set_xticks(analysis.diagnostics.risk_times)
    ax.set(
        xlabel=style.time_label(analysis.endpoint.time_unit),
        xlim=(0, analysis.diagnostics.times[-1]),
        ylabel=ylabel,
    )
    style.title(ax, title)
    return ax
