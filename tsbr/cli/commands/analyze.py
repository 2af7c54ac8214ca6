"""`tsbr analyze`."""

from __future__ import annotations

import os
import shlex
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tsbr.cli.cox_options import Level, MaxTheta, Strata, Ties, adjustment
from tsbr.cli.data_options import with_trial
from tsbr.cli.options import (
    Censoring,
    Engine,
    Jobs,
    Method,
    Replicates,
    Save,
    Scheduler,
    Seed,
    Times,
)
from tsbr.cli.printing import Json, exit_status, show_analysis

if TYPE_CHECKING:
    from tsbr.data import Trial

_UNREPEATED = ("file", "jobs", "scheduler", "save", "as_json", "full")


@with_trial(writes=["report", "save"])
def command(
    trial: Trial,
    context: typer.Context,
    strata: Strata = None,
    max_theta: MaxTheta = None,
    level: Level = 0.95,
    margin: Annotated[
        float | None,
        typer.Option(metavar="M", help="A non-inferiority margin, to find the tipping point."),
    ] = None,
    factor: Annotated[
        str | None,
        typer.Option(
            metavar="SHARE,HR",
            help="Ask about one omitted binary factor. For example, 0.3,3 is a factor that 30% of "
            "subjects have and that triples their hazard.",
        ),
    ] = None,
    rmst: Annotated[
        float | None,
        typer.Option(metavar="T", help="Show each arm's restricted mean survival up to this time."),
    ] = None,
    ties: Ties = "efron",
    full: Annotated[bool, typer.Option("--full", help="Print every table and warning.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a report with the plots.")
    ] = None,
    assumed_theta: Annotated[
        str | None,
        typer.Option(metavar="LOW:HIGH:STEP", help="The values of theta in the sensitivity table."),
    ] = None,
    method: Method = "simulation",
    times: Times = None,
    censoring: Censoring = "km",
    replicates: Replicates = 1000,
    engine: Engine = "auto",
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    save: Save = None,
    as_json: Json = False,
) -> None:
    """From the protocol's Cox model to a range that allows for an omitted covariate."""
    if engine in ("auto", "r"):
        from tsbr.r import background

        background.load()
    from tsbr.analysis.analyze import analyze
    from tsbr.workers.cluster import connect

    if report is not None:
        from tsbr.report.files import require_page

        require_page(report)
    with connect(scheduler) as client:
        result = analyze(
            trial,
            strata=adjustment(trial, strata)[1],
            max_theta=max_theta,
            level=level,
            margin=margin,
            factor=factor,
            rmst=rmst,
            ties=ties,
            method=method,
            assumed_theta=assumed_theta,
            times=times,
            censoring=censoring,
            replicates=replicates,
            engine=engine,
            rng=seed,
            jobs=jobs,
            client=client,
        )
    show_analysis(result, as_json=as_json, full=full)
    if save is not None:
        result.save(save)
    if report is not None:
        result.report(report, command=_command_line(context, result.settings["seed"]))
        print(f"Wrote the report to {report}", file=sys.stderr)
    raise typer.Exit(exit_status(result, full=any([full, as_json, save, report])))


def _command_line(context: typer.Context, seed: int | None) -> str:
    """This command with the seed it drew, and without what would only describe this machine."""
    given = context.params | {"seed": seed, "report": Path(context.params["report"]).name}
    if given["join"]:
        given["join"] = Path(context.params["join"]).name
    file = Path(context.params["file"]).name
    words = ["tsbr", "analyze", f"./{file}" if file.startswith("-") and file != "-" else file]
    for option in context.command.params:
        value = given.get(str(option.name))
        if option.name not in _UNREPEATED and value is not None and value != option.default:
            if value is True:
                words.append(option.opts[0])
                continue
            for one in value if isinstance(value, list | tuple) else [value]:
                words += [option.opts[0], str(one)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
