"""An analysis for the terminal and for notebooks. The text is ASCII, bar the user's own labels."""

from __future__ import annotations

import html
import re
import textwrap
from typing import TYPE_CHECKING, Any

from tsbr._util.arguments import is_command_line
from tsbr._util.text import table
from tsbr.analysis.text import summary, tables

if TYPE_CHECKING:
    from tsbr.analysis.result import Analysis

_WIDTH = 100


def text(analysis: Analysis, full: bool) -> str:
    blocks = _summary(analysis)
    if full:
        blocks += _details(analysis)
    else:
        more = "--full" if is_command_line() else "printout(full=True)"
        blocks.append(
            _filled(f"{tables.engine_sentence(analysis, False)} For every table, use {more}.")
        )
    return "\n\n".join(filter(None, blocks))


def _summary(analysis: Analysis) -> list[str]:
    opening = [
        _filled(summary.source_line(analysis)),
        table(*summary.arm_cells(analysis), align="<>>"),
        _filled(summary.left_out_line(analysis)),
    ]
    findings = [
        f"{finding.name}: {finding.value}\n{_filled(finding.note, '  ')}"
        for finding in summary.findings(analysis)
    ]
    return [
        "\n".join(filter(None, opening)),
        "\n".join(_filled(f"Warning: {doubt}") for doubt in summary.doubts(analysis)),
        "\n".join(findings),
        _filled(analysis.verdict.headline),
        f"For a manuscript:\n{_filled(analysis.sentence, '  ')}" if analysis.sentence else "",
    ]


def _details(analysis: Analysis) -> list[str]:
    seed = analysis.settings["seed"]
    bands = "The bands are analytic." if seed is None else f"The seed is {seed}."
    return [
        _with_notes(tables.sensitivity_cells(analysis), [tables.sensitivity_note(analysis)]),
        f"Verdict: {analysis.verdict.code}\n{_filled(analysis.verdict.message)}",
        table(*tables.check_cells(analysis)),
        _with_notes(tables.estimate_cells(analysis), tables.estimate_notes(analysis)),
        _with_notes(tables.gamma_cells(analysis), tables.gamma_notes(analysis)),
        _filled(f"{tables.engine_sentence(analysis)} {bands}"),
    ]


def _with_notes(cells: summary.Cells, notes: list[str]) -> str:
    return "\n".join([table(*cells), *map(_filled, notes)])


def _filled(words: str, indent: str = "") -> str:
    # A line must not break inside "p < 0.001", so its spaces are hidden for the moment.
    joined = re.sub(r"\bp ([<=]) ", "p\0\\1\0", words)
    margins: dict[str, Any] = {"initial_indent": indent, "subsequent_indent": indent}
    return textwrap.fill(joined, _WIDTH, break_on_hyphens=False, **margins).replace("\0", " ")


def notebook_html(analysis: Analysis) -> str:
    """The summary, with the statistician's tables folded away below it."""

    def paragraph(words: str | None, lead: str = "") -> str:
        bold = f"<b>{html.escape(lead)}</b><br>" if lead else ""
        return f"<p>{bold}{html.escape(words)}</p>" if words else ""

    def tabulated(cells: summary.Cells, notes: list[str]) -> str:
        lines = [("th", cells.header), *(("td", row) for row in cells.rows)]
        rows = (
            "".join(f'<{tag} style="text-align:left">{html.escape(cell)}</{tag}>' for cell in line)
            for tag, line in lines
        )
        return f"<table><tr>{'</tr><tr>'.join(rows)}</tr></table>{''.join(map(paragraph, notes))}"

    return "".join(
        [
            paragraph(summary.source_line(analysis)),
            tabulated(summary.arm_cells(analysis), [summary.left_out_line(analysis)]),
            *(paragraph(doubt, "Warning") for doubt in summary.doubts(analysis)),
            *(paragraph(f.note, f"{f.name}: {f.value}") for f in summary.findings(analysis)),
            paragraph(analysis.verdict.headline),
            paragraph(analysis.sentence, "For a manuscript"),
            "<details><summary>Every table</summary>",
            tabulated(tables.sensitivity_cells(analysis), [tables.sensitivity_note(analysis)]),
            paragraph(analysis.verdict.message, f"Verdict: {analysis.verdict.code}"),
            tabulated(tables.check_cells(analysis), []),
            tabulated(tables.estimate_cells(analysis), tables.estimate_notes(analysis)),
            tabulated(tables.gamma_cells(analysis), tables.gamma_notes(analysis)),
            paragraph(tables.engine_sentence(analysis)),
            "</details>",
        ]
    )
