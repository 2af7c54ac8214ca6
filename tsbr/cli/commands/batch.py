"""`tsbr batch`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from tsbr._util.output import make_folder
from tsbr.cli.cox_options import Level, MaxTheta, Strata, Ties
from tsbr.cli.data_options import split_names, warm_up, with_data_options
from tsbr.cli.options import Censoring, Engine, Jobs, Method, Replicates, Scheduler, Times
from tsbr.cli.outputs import check_output
from tsbr.cli.printing import Json, show

_NOT_OF_THE_ANALYSIS = ("files", "plan", "out", "jobs", "scheduler", "as_json")


@with_data_options
def command(
    context: typer.Context,
    files: Annotated[
        list[str] | None,
        typer.Argument(metavar="FILE...", help="The trials. Without any, --plan is put in words."),
    ] = None,
    each: Annotated[
        str | None,
        typer.Option(metavar="COL", help="Analyse each value of this column, such as PARAMCD."),
    ] = None,
    subgroups: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B", help="Add these columns' subgroups, and test interaction."),
    ] = None,
    treated: Annotated[
        list[str] | None,
        typer.Option(metavar="LABEL", help="A treated arm; repeatable.  [default: each in turn]"),
    ] = None,
    controls: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A table with each file's control arm: file,control."),
    ] = None,
    plan: Annotated[
        Path | None,
        typer.Option(metavar="PLAN.toml", help="These options, in a file. Flags override it."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the tables, JSON, report and forest plot here."),
    ] = None,
    strata: Strata = None,
    max_theta: MaxTheta = None,
    level: Level = 0.95,
    margin: Annotated[
        float | None, typer.Option(metavar="M", help="A non-inferiority margin.")
    ] = None,
    factor: Annotated[
        str | None, typer.Option(metavar="SHARE,HR", help="One omitted binary factor to ask about.")
    ] = None,
    rmst: Annotated[
        float | None, typer.Option(metavar="T", help="The horizon of the restricted means.")
    ] = None,
    ties: Ties = "efron",
    method: Method = "simulation",
    times: Times = None,
    censoring: Censoring = "km",
    replicates: Replicates = 1000,
    engine: Engine = "auto",
    seed: Annotated[
        int | None, typer.Option(metavar="S", help="As for analyze. No row depends on it.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
    **data_options: Any,
) -> None:
    """Analyse many files, endpoints, arms and subgroups, in one table and one forest plot.

    The exit status is 1 if R disagrees with a row, and otherwise 2 if one could not be analysed.
    """
    warm_up(engine if files else None)
    from tsbr.batch.run import batch
    from tsbr.workers.cluster import connect

    options = _typed_options(context)
    if out is not None and files:
        _check_outputs(out, files, plan, options)
    with connect(scheduler) as client:
        result = batch(files or None, plan=plan, jobs=jobs, client=client, **options)
    show(result, as_json=as_json)
    if out is not None:
        result.write(out)
        print(f"Wrote the tables, the report and the forest plot to {out}", file=sys.stderr)
    parts: list[Any] = [*result.rows, *result.interactions]
    if any(part.confirmed is False for part in parts):
        raise typer.Exit(1)
    raise typer.Exit(2 if any(part.error for part in parts) else 0)


def _typed_options(context: typer.Context) -> dict[str, Any]:
    """Only what was typed overrides a plan, even if it is the default."""
    from tsbr.batch.plan import NAME_LISTS

    options = {}
    for name, value in context.params.items():
        source = context.get_parameter_source(name)
        if source and source.name == "COMMANDLINE" and name not in _NOT_OF_THE_ANALYSIS:
            is_list = name in NAME_LISTS
            options[name] = [n for text in value for n in split_names(text)] if is_list else value
    return options


def _check_outputs(out: Path, files: list[str], plan: Path | None, options: dict[str, Any]) -> None:
    from tsbr.batch.plan import Plan
    from tsbr.batch.result import FILES

    settled = Plan.of(plan, options).options
    others = [settled.get(name) for name in ("join", "controls")]
    folder = make_folder(out)
    for name in FILES:
        for source in [*files, plan, *(one for one in others if isinstance(one, Path))]:
            check_output(folder / name, source)
