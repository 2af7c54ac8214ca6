"""`tsbr validate`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from tsbr.cli.outputs import check_output
from tsbr.cli.printing import Json, show


def command(
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write every check to an HTML page.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Check this installation against independent reference values."""
    from tsbr.report.files import require_page
    from tsbr.validation.run import validate

    if report is not None:
        check_output(report)
        require_page(report)
    result = validate()
    show(result, as_json=as_json)
    if report is not None:
        result.report(report)
        print(f"Wrote the report to {report}", file=sys.stderr)
    raise typer.Exit(0 if result.ok else 1)
