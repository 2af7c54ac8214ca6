"""The HTML report: one file, with no script and nothing to fetch."""

import re
from collections.abc import Callable
from typing import Any

import matplotlib.style
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from tsbr._util.output import PathLike
from tsbr.analysis.result import Analysis
from tsbr.analysis.text import summary, tables
from tsbr.analysis.text.methods import PAPER, methods_paragraph
from tsbr.comparison.rows import OUTCOMES
from tsbr.report.files import new_figure, require_page
from tsbr.report.rendering import browser_fonts, svg_address, write_page
from tsbr.report.repeat import python_call

# A word on its own, and not part of an option such as --max-theta.
_THETA = re.compile(r"(?<![\w-])theta(?![\w=]|-\w)")


def write_report(analysis: Analysis, path: PathLike, command: str | None) -> None:
    require_page(path)
    write_page(
        path,
        "report/page.html",
        filters={"prose": _prose},
        a=analysis,
        summary=summary,
        tables=tables,
        figures=_figures(analysis),
        comparison=_comparison(analysis.crosscheck),
        methods=methods_paragraph(analysis),
        paper=PAPER,
        command=command or python_call(analysis),
    )


def _prose(text: str) -> Markup:
    """tsbr's own sentences mark commands with backticks, and spell out theta for consoles."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", _THETA.sub("θ", str(escape(text)))))


def _figures(analysis: Analysis) -> dict[str, str]:
    """Each plot as an SVG data address."""

    def panels(figure: Figure) -> Any:
        return figure.subplots(-(-len(analysis.bands) // 2), 2).ravel()[: len(analysis.bands)]

    plans: dict[str, tuple[tuple[float, float], Callable[[Figure], Any]]] = {
        "survival": ((5.2, 3.7), Figure.subplots),
        "sensitivity": ((5.2, 3.7), Figure.subplots),
        "schoenfeld": ((5.2, 3.5), Figure.subplots),
        "censoring": ((5.2, 3.5), Figure.subplots),
        "forest": ((8.6, 4.0), Figure.subplots),
    }
    if analysis.bands:
        plans["bands"] = ((8.6, 6.4), panels)
    figures = {}
    with matplotlib.style.context("default"), browser_fonts():
        for kind, (size, make_axes) in plans.items():
            figure = new_figure(size)
            analysis.plot(kind, ax=make_axes(figure))
            figures[kind] = svg_address(figure)
    return figures


def _comparison(check: dict[str, Any] | None) -> dict[str, Any] | None:
    if check is None:
        return None

    def cell(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    rows = [
        [
            row["model"],
            row["quantity"],
            *(cell(row[engine], ".6f") for engine in ("python", "r")),
            cell(row["tolerance"], ".1g"),
            row["outcome"],
        ]
        for row in check["rows"]
    ]
    seen = {row["outcome"] for row in check["rows"]} - {"agree"}
    return {
        "cells": summary.Cells(["Model", "Quantity", "Python", "R", "Tolerance", "Outcome"], rows),
        "notes": {name: text for name, text in OUTCOMES.items() if name in seen}
        | {f"{model} is not compared": why for model, why in check["skipped"].items()},
    }
