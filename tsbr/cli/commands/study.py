"""`tsbr study`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from tsbr._util.arguments import option
from tsbr.cli.options import Jobs, Scheduler
from tsbr.cli.printing import Json, show
from tsbr.errors import InputError


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def command(
    name: Annotated[
        str,
        typer.Argument(
            metavar="NAME",
            help="table1, table2, table3, contours, example, b14, or your scenarios in FILE.toml.",
        ),
    ],
    as_published: Annotated[
        bool,
        typer.Option(
            "--as-published",
            help="Use the frailty laws that reproduce the paper's tables, not those in its text.",
        ),
    ] = False,
    replicates: Annotated[
        int | None,
        _option("R", "Simulated trials per row.  [default: depends on the study; 1000 for a file]"),
    ] = None,
    frailty_replicates: Annotated[
        int | None,
        _option("R", "How many of table1's trials get the frailty fits.  [default: up to 200]"),
    ] = None,
    frailty: Annotated[str | None, _option("gamma|lognormal", "Run only this law's rows.")] = None,
    method: Annotated[
        str | None,
        _option(
            "simulation|analytic",
            "How TSB makes its bands.  [default: simulation; table3: analytic]",
        ),
    ] = None,
    engine: Annotated[
        str | None, _option("python|r", "The engine for the standard fits.  [default: python]")
    ] = None,
    seed: Annotated[int, _option("S", "The seed, which decides every simulated trial.")] = 1,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, _option("DIR", "Write CSV files here, and a checkpoint that a rerun resumes.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Run a simulation study: one of the paper's, or your own."""
    from tsbr import studies
    from tsbr._util.output import make_folder
    from tsbr.studies.paper.reproduction import STUDIES
    from tsbr.workers.cluster import connect

    design: dict[str, Any] = {"as_published": as_published or None, "frailty": frailty}
    design |= {"frailty_replicates": frailty_replicates, "method": method, "engine": engine}
    design = {key: value for key, value in design.items() if value is not None}
    options: dict[str, Any] = {"seed": seed, "jobs": jobs}
    options |= {} if replicates is None else {"replicates": replicates}
    if name in STUDIES:
        with connect(scheduler) as client:
            result: studies.Results = studies.reproduce(
                name, out=out, client=client, **design, **options
            )
    elif not name.lower().endswith(".toml"):
        raise InputError(f"There is no study {name!r}. Give {', '.join(STUDIES)} or a .toml file.")
    elif design:
        flag = option(next(iter(design)))
        raise InputError(f"{flag} is for the paper's studies. A file states its own design.")
    else:
        scenarios, stem = studies.read_scenarios(name), Path(name).stem
        checkpoint = None if out is None else make_folder(out) / f"{stem}.checkpoint"
        with connect(scheduler) as client:
            result = studies.run(scenarios, client=client, checkpoint=checkpoint, **options)
        if out is not None:
            result.save(out, stem)
    show(result, as_json=as_json)
    if out is not None:
        resumed = result.settings["resumed"]
        source = f"; {resumed:,} replicates came from its checkpoint" if resumed else ""
        print(f"The files are in {out}{source}.", file=sys.stderr)
