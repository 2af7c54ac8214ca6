"""The forest plot of every estimate."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from tsbr._util.levels import percent
from tsbr._util.text import number, span
from tsbr.analysis.result import Analysis
from tsbr.report import style
from tsbr.report.curves import require_analysis

_UNQUOTABLE = "#8C8C8C"


class _Line(NamedTuple):
    label: str
    hazard_ratio: float | None
    low: float | None
    high: float | None
    interval: str | None
    colour: str


def plot_forest(analysis: Analysis, *, ax: Axes | None = None) -> Axes:
    """The summary's own figures, shaded, over every other method's.

    A grey row must not be quoted, and does not set the axis. An arrow is an interval that is open
    or runs off the axis. A dotted interval treats θ as known, so it is too narrow.
    """
    analysis = require_analysis(analysis)
    ax, lines = style.axes(ax), _lines(analysis)
    trusted = [line for line in lines if line.colour != _UNQUOTABLE]
    # The ends of the intervals for any θ can run very far, so only the estimates of those count.
    bounded = [line for line in trusted if line.interval in ("wald", "plausible", "summary")]
    values = [*(line.hazard_ratio for line in trusted), *(v for b in bounded for v in b[2:4])]
    left, right = style.ratio_limits([1, *values])
    style.ratio_axis(ax, "x", (left, right))
    ax.axvline(1, color=style.GREY, lw=0.6)
    for y, line in enumerate(lines):
        if line.colour == style.BLUE:
            ax.axhspan(y - 0.5, y + 0.5, color=style.BLUE, alpha=0.1, lw=0)
        _draw(ax, line, y, left, right)
    ax.set_yticks(range(len(lines)), [line.label for line in lines])
    for label, line in zip(ax.get_yticklabels(), lines, strict=True):
        label.set_color(line.colour)
    ax.tick_params(axis="y", length=0, pad=8)
    ax.spines["left"].set_visible(False)
    ax.set(
        xlabel=f"Hazard ratio ({percent(analysis.level)} interval)", ylim=(len(lines) - 0.4, -0.6)
    )
    return ax


def _lines(analysis: Analysis) -> list[_Line]:
    estimate, plausible = analysis.estimate, analysis.plausible
    lines = [
        _Line(
            row.label,
            row.hazard_ratio,
            row.low,
            row.high,
            row.interval,
            _UNQUOTABLE if row.do_not_quote else "k",
        )
        for row in analysis.estimates
    ]
    any_theta = _Line(
        "Any θ, under four laws only", None, estimate.low, estimate.high, "profile", "k"
    )
    if analysis.verdict.code == "recovered":
        any_theta = _Line(
            "Recovered", estimate.hazard_ratio, *any_theta[2:4], "summary", style.BLUE
        )
    bounded = _Line("Plausible range", None, plausible.low, plausible.high, "plausible", style.BLUE)
    return [lines[0]._replace(colour=style.BLUE), bounded, any_theta, *lines[1:]]


def _draw(ax: Axes, line: _Line, y: int, left: float, right: float) -> None:
    colour, estimate = line.colour, line.hazard_ratio
    text = "" if estimate is None else number(estimate)
    low, high = estimate, estimate
    if line.interval:
        low, high = line.low or 0, line.high or np.inf
        if max(low, left) < min(high, right):
            dashes = ":" if line.interval == "wald, theta held" else "-"
            ax.plot([max(low, left), min(high, right)], [y, y], color=colour, ls=dashes, lw=1.3)
        text = f"{text} ({span(line.low, line.high)})" if text else span(line.low, line.high)
    assert low is not None
    assert high is not None
    if estimate is not None:
        # A TSB estimate can lie outside the likelihood's interval.
        low, high = min(low, estimate), max(high, estimate)
    for beyond, edge, arrow in ((low < left, left, "<"), (high > right, right, ">")):
        if beyond:
            ax.plot(edge, y, arrow, color=colour, ms=5, clip_on=False)
    if estimate is not None and left <= estimate <= right:
        ax.plot(estimate, y, "D" if colour == style.BLUE else "s", color=colour, ms=5)
    beside: Any = {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points"}
    ax.annotate(text, (1, y), (8, 0), va="center", color=colour, fontsize="small", **beside)
