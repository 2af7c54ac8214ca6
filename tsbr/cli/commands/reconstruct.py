"""`tsbr reconstruct`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tsbr._util.arguments import option
from tsbr.cli.outputs import check_output
from tsbr.cli.printing import Json, show
from tsbr.errors import InputError

if TYPE_CHECKING:
    from tsbr.data.reconstruction.result import Reconstruction


def command(
    curves: Annotated[
        list[str],
        typer.Argument(
            metavar="CURVES...",
            help="One file with the columns arm, time and survival, or one file for each arm, "
            "given as FILE or LABEL=FILE.",
        ),
    ],
    at_risk: Annotated[
        list[str] | None,
        typer.Option(
            metavar="TABLE",
            help="One file with the columns arm, time and at_risk, or LABEL=FILE for each arm.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="TRIAL.csv", help="Write the rebuilt trial.")
    ] = None,
    events: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LABEL=N",
            help="An arm's number of events. Repeat it, or give N alone for the total.",
        ),
    ] = None,
    subjects: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LABEL=N",
            help="An arm's size, if there are no numbers at risk. Repeat it for each arm.",
        ),
    ] = None,
    control: Annotated[str | None, typer.Option(metavar="LABEL", help="The control arm.")] = None,
    treated: Annotated[str | None, typer.Option(metavar="LABEL", help="The treated arm.")] = None,
    scale: Annotated[
        str | None,
        typer.Option(
            metavar="percent|proportion",
            help="The unit of the curves. It is needed only for an incidence under 1.5%.",
        ),
    ] = None,
    sheet: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME",
            help="A workbook's sheet to read; repeat it for several.  [default: all]",
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the curves over the points: PNG, PDF or SVG."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Rebuild a trial from published Kaplan-Meier curves."""
    from tsbr.data.reconstruction.build import reconstruct

    curve_files, table_files = _files(curves), _files(at_risk or [])
    outputs = [path for path in (out, plot) if path is not None]
    for files in (curve_files, table_files):
        for file in files.values() if isinstance(files, dict) else files:
            for output in outputs:
                check_output(output, file)
    if len({os.path.realpath(output) for output in outputs}) < len(outputs):
        raise InputError("Two outputs have the same path; give each its own file.")
    if plot is not None:
        from tsbr.report.files import image_format

        image_format(plot)

    is_total = events is not None and len(events) == 1 and events[0].isdecimal()
    result = reconstruct(
        curve_files,
        table_files or None,
        events=int(events[0]) if events and is_total else _counts("events", events),
        subjects=_counts("subjects", subjects),
        control=control,
        treated=treated,
        scale=scale,
        sheet=sheet,
    )
    if out is not None:
        result.save(out)
    if plot is not None:
        from tsbr.report.files import save_panels
        from tsbr.report.reconstruction import MOSAIC, SIZE

        save_panels(result.plot, MOSAIC, SIZE, plot)
    show(result, as_json=as_json)
    if not as_json:
        typer.echo(_next_step(result, out), err=True)


def _files(texts: list[str]) -> list[str] | dict[str, str]:
    """Files as they are, or by arm if any is written as LABEL=FILE."""
    named = [text for text in texts if "=" in text and not os.path.lexists(text)]
    if not named:
        return texts
    pairs = [text.split("=", 1) if text in named else [Path(text).stem, text] for text in texts]
    return _once_each(pairs)


def _counts(name: str, texts: list[str] | None) -> dict[str, int] | None:
    if not texts:
        return None
    pairs = [text.rsplit("=", 1) for text in texts]
    for text, pair in zip(texts, pairs, strict=True):
        if len(pair) < 2 or not pair[1].strip().isdecimal():
            raise InputError(
                f"Cannot use {option(name, text)}. Give it once for each arm, as in "
                f"{option(name, 'placebo=120')} {option(name, 'drug=95')}."
            )
    return {label: int(count) for label, count in _once_each(pairs).items()}


def _once_each(pairs: list[list[str]]) -> dict[str, str]:
    labels = [label for label, _ in pairs]
    for label in labels:
        if labels.count(label) > 1:
            raise InputError(f"Arm {label!r} is given twice for one option. Name each arm once.")
    return dict(pairs)  # type: ignore[arg-type]


def _next_step(result: Reconstruction, out: Path | None) -> str:
    if out is None:
        return "Nothing was saved. Add --out TRIAL.csv to write the trial."
    control = option("control", result.control or "LABEL")
    return f"Wrote {out}. Analyse it with tsbr analyze and {control}."
