"""`tsbr analyze`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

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
from tsbr.cli.printing import Json, show

if TYPE_CHECKING:
    from tsbr.data import Trial


@with_trial(writes=["save"])
def command(
    trial: Trial,
    assumed_theta: Annotated[
        str | None,
        typer.Option(metavar="LOW:HIGH:STEP", help="The values of theta on the sensitivity curve."),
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
    """Every estimate and check, and a verdict on what to quote."""
    from tsbr.analysis.analyze import analyze
    from tsbr.parallel import connect

    with connect(scheduler) as client:
        result = analyze(
            trial,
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
    show(result, as_json=as_json)
    if save is not None:
        result.save(save)
