"""What commands write to the terminal."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, Any, Protocol

import typer

from tsbr._util.output import to_json
from tsbr.errors import Notice

if TYPE_CHECKING:
    from tsbr.analysis.result import Analysis

Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


class Printable(Protocol):
    @property
    def warnings(self) -> Iterable[Notice]: ...

    def to_dict(self) -> dict[str, Any]: ...


def show(result: Printable, *, as_json: bool) -> None:
    """Print `str(result)` or its JSON. Warnings go to standard error either way."""
    _print(to_json(result.to_dict()) if as_json else str(result))
    warn(result.warnings)


def show_analysis(analysis: Analysis, *, as_json: bool, full: bool = False) -> None:
    """The summary comes without the warnings about rows that it does not show."""
    if as_json:
        return show(analysis, as_json=True)
    _print(analysis.printout(full))
    # The printout has the warnings that bear on its figures, and a screen should show them once.
    is_one_screen = sys.stdout.isatty() and sys.stderr.isatty()
    shown = [n for n in analysis.summary_warnings if is_one_screen and n.bears_on_result]
    warn(n for n in (analysis.warnings if full else analysis.summary_warnings) if n not in shown)


def _print(text: str) -> None:
    # A legacy console must not turn an arm's label into a traceback.
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def warn(notices: Iterable[Notice]) -> None:
    for notice in notices:
        print(f"warning ({notice.code}): {notice.message}", file=sys.stderr)


def exit_status(analysis: Analysis, full: bool = True) -> int:
    """1 if an independent calculation disagrees: with any table, or with the summary."""
    checks = (analysis.crosscheck if full else analysis.summary_check, analysis.statsmodels_check)
    return int(any(check is not None and not check["agree"] for check in checks))
