"""A batch's forest plot: each protocol's interval inside its plausible range."""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from tsbr._util.output import PathLike, atomic_path
from tsbr.batch import text
from tsbr.batch.result import Batch
from tsbr.errors import InputError
from tsbr.report import style
from tsbr.report.files import new_figure

# In inches and points. At these sizes a page's rows fit on A4 and on US Letter, unscaled.
_WIDTH, _ROW_HEIGHT, _MARGINS, _FONT, _GAP = 7.6, 0.175, 0.95, 7, 8
_LINES_A_PAGE = 44
# Bold letters are this much wider.
_BOLD = 1.1
# In letters.
_LABEL_WIDTH, _INTERACTION_WIDTH = 44, 12
_AXIS_LIMITS = (0.05, 20.0)
_PALE = "#A6CEE6"


def plot_batch(batch: Batch, *, ax: Axes | None = None) -> Axes:
    """Every row of a batch, with its events, subjects and cautions."""
    style.require(batch, Batch, "the result of tsbr.batch")
    if not batch.rows:
        raise InputError("A plan alone has no results to draw. Give the data as well.")
    positions = range(len(batch.rows))
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(figsize=_size(batch, positions), layout="constrained")[1]
    return _draw(batch, positions, style.axes(ax))


def pages(batch: Batch) -> Iterator[Figure]:
    """The plot in parts that each fit a page, on one scale. Subgroups stay with their whole."""
    starts = [index for index, row in enumerate(batch.rows) if not row.subgroup]
    heights, parts = _heights(batch), [range(0)]
    for start, end in itertools.pairwise([*starts, len(batch.rows)]):
        for first in range(start, end, _LINES_A_PAGE - 2):
            last = min(first + _LINES_A_PAGE - 2, end)
            if parts[-1] and sum(heights[parts[-1].start : last]) > _LINES_A_PAGE:
                parts.append(range(first, last))
            parts[-1] = range(parts[-1].start, last)
    for part in filter(None, parts):
        figure = new_figure(_size(batch, part))
        _draw(batch, part, style.axes(figure.subplots()))
        yield figure


def plain_style() -> Any:
    """The user's own style could break a layout that is measured in points."""
    return matplotlib.style.context(["default", {"pdf.fonttype": 42}])


def save_pages(batch: Batch, path: PathLike) -> None:
    """The PDF's properties hold the checksums."""
    about = {"CreationDate": None, "Subject": "\n".join(map(": ".join, text.record(batch)))}
    with plain_style(), atomic_path(path) as scratch, PdfPages(scratch, metadata=about) as pdf:
        for figure in pages(batch):
            pdf.savefig(figure)


def _labels(batch: Batch) -> list[str]:
    width = _LABEL_WIDTH - _INTERACTION_WIDTH * bool(batch.interactions)
    return [style.literal(line.label, width, lines=4) for line in text.lines(batch)]


def _heights(batch: Batch) -> list[float]:
    """In rows. A label that takes several lines needs more than one."""
    return [1 + 0.65 * label.count("\n") for label in _labels(batch)]


def _size(batch: Batch, positions: range) -> tuple[float, float]:
    rows = sum(_heights(batch)[positions.start : positions.stop])
    return _WIDTH, _MARGINS + _ROW_HEIGHT * rows + 0.12 * len(text.footnotes(batch))


def _limits(batch: Batch) -> tuple[float, float]:
    """The widest few ranges may run off the axis, so that they do not flatten the others."""
    own = [
        end for row in batch.rows if row.protocol for end in (row.protocol.low, row.protocol.high)
    ]
    ranges = [row.plausible for row in batch.rows if row.plausible]
    lows = sorted(one.low or 0 for one in ranges)[len(ranges) // 10 :]
    highs = sorted((one.high or math.inf for one in ranges), reverse=True)[len(ranges) // 10 :]
    low, high = style.ratio_limits([*own, *lows, *highs, 0.7, 1.4, batch.margin])
    return max(low, _AXIS_LIMITS[0]), min(high, _AXIS_LIMITS[1])


def _draw(batch: Batch, positions: range, ax: Axes) -> Axes:
    limits, labels = _limits(batch), _labels(batch)
    _ratio_axis(ax, limits)
    ax.axvline(1, color=style.GREY, lw=0.7, zorder=2)
    if batch.margin is not None:
        ax.axvline(batch.margin, color=style.VERMILION, lw=0.9, ls="--", zorder=2)

    header, lines, heights = text.header(batch), text.lines(batch), _heights(batch)
    columns = list(zip(header, *lines, strict=True))[1:]
    widths = (
        max(_BOLD * _points(column[0]), *map(_points, column)) + _GAP * any(column)
        for column in columns
    )
    offsets = list(itertools.accumulate(widths, initial=_GAP))
    indent = max(_points(part) for label in labels for part in label.split("\n"))
    top = 0.0
    _write_cells(ax, header, 0, offsets, rise=_FONT, weight="bold")
    for index in positions:
        row, y = batch.rows[index], top + heights[index] / 2
        if batch.interactions and not row.subgroup and top:
            ax.axhline(top, color="#CCCCCC", lw=0.5, zorder=0)
        weight = "bold" if batch.interactions and not row.subgroup else "normal"
        left = -indent - 2 * _GAP + _GAP * bool(row.subgroup)
        _write(ax, labels[index], (0, y), left, weight=weight)
        _write_cells(ax, lines[index], y, offsets)
        if row.protocol and row.plausible:
            _bar(ax, y, row.plausible.low, row.plausible.high, limits, color=_PALE, lw=6.5)
            _bar(ax, y, row.protocol.low, row.protocol.high, limits, color="black", lw=0.9)
            ax.plot(row.protocol.hazard_ratio, y, "s", color="black", ms=2.4)
        top += heights[index]
    ax.set(ylim=(top, 0), yticks=[])
    ax.spines["left"].set_visible(False)
    ax.annotate(
        "\n".join(style.literal(note, 200) for note in text.footnotes(batch)),
        (0, 0),
        (-indent - 2 * _GAP, -30),
        xycoords="axes fraction",
        textcoords="offset points",
        va="top",
        fontsize=_FONT - 0.5,
    )
    return ax


def _ratio_axis(ax: Axes, limits: tuple[float, float]) -> None:
    """The axis is narrow, so it has room for about five ticks."""
    style.ratio_axis(ax, "x", limits)
    reach = limits[1] / limits[0]
    ticks = (0.5, 0.7, 1, 1.4, 2) if reach < 6 else (0.1, 0.2, 0.5, 1, 2, 5, 10)
    ticks = (0.1, 0.3, 1, 3, 10) if reach > 60 else ticks
    ax.set_xticks([tick for tick in ticks if limits[0] <= tick <= limits[1]])
    ax.tick_params(labelsize=_FONT)
    ax.set_xlabel("Hazard ratio, treated to control", fontsize=_FONT)


def _bar(
    ax: Axes,
    y: float,
    low: float | None,
    high: float | None,
    limits: tuple[float, float],
    **look: Any,
) -> None:
    """An arrowhead marks an end that lies beyond the axis."""
    ends = low or 0, high or math.inf
    shown = [min(max(end, limits[0]), limits[1]) for end in ends]
    ax.plot(shown, [y, y], solid_capstyle="butt", zorder=1 if look["lw"] > 1 else 3, **look)
    for end, at in zip(ends, shown, strict=True):
        if end != at:
            colour = style.BLUE if look["lw"] > 1 else look["color"]
            ax.plot(at, y, "<" if end < at else ">", color=colour, ms=3.5, clip_on=False, zorder=4)


def _write_cells(ax: Axes, line: text.Line, y: float, offsets: list[Any], **look: Any) -> None:
    for cell, offset in zip(line[1:], offsets, strict=False):
        if cell:
            _write(ax, cell, (1, y), offset, **look)


def _write(
    ax: Axes, words: str, at: tuple[float, float], offset: float, rise: float = 0, **look: Any
) -> None:
    look |= {"xycoords": ax.get_yaxis_transform(), "textcoords": "offset points"}
    ax.annotate(
        words, at, (offset, rise), va="center", fontsize=_FONT, annotation_clip=False, **look
    )


@lru_cache(maxsize=4096)
def _points(words: str) -> float:
    font = FontProperties(size=_FONT)
    return float(text_to_path.get_text_width_height_descent(words, font, ismath=False)[0]) * 1.08
