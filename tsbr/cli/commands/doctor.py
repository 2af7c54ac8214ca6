"""`tsbr doctor`."""

from typing import Annotated

import typer

from tsbr.cli.printing import Json, show


def command(
    require_r: Annotated[
        bool, typer.Option("--require-r", help="Exit with status 3 unless R works.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Say whether R can be used, and give the command that mends it."""
    from tsbr.r.diagnosis import diagnose

    diagnosis = diagnose()
    show(diagnosis, as_json=as_json)
    if require_r and not diagnosis.r.usable:
        raise typer.Exit(3)
