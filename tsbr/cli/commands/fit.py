"""`tsbr fit`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tsbr.cli.cox_options import Strata, adjustment
from tsbr.cli.data_options import with_trial
from tsbr.cli.options import (
    Censoring,
    Frailty,
    Jobs,
    Method,
    Replicates,
    Save,
    Scheduler,
    Seed,
    Times,
)
from tsbr.cli.printing import Json, show
from tsbr.tsb.limits import DEFAULT_REPLICATES

if TYPE_CHECKING:
    from tsbr.data import Trial


def _range(what: str, *flags: str) -> Any:
    return typer.Option(*flags, metavar="RANGE", help=f"{what}  [default: from the data]")


@with_trial(writes=["plot", "save"])
def command(
    trial: Trial,
    frailty: Frailty = "gamma",
    baseline: Annotated[
        str,
        typer.Option(
            metavar="weibull|free",
            help="The paper's Weibull baseline, or a free one that assumes no shape.",
        ),
    ] = "weibull",
    strata: Strata = None,
    method: Method = "simulation",
    hr: Annotated[str | None, _range("The hazard ratio.", "--hr", "--hazard-ratio")] = None,
    theta: Annotated[
        str | None, _range("The omitted covariate's log hazard ratio per standard deviation.")
    ] = None,
    sigma: Annotated[str | None, _range("Weibull scale: H0(t) = sigma t^rho.")] = None,
    rho: Annotated[str | None, _range("Weibull shape.")] = None,
    times: Times = None,
    censoring: Censoring = "km",
    replicates: Replicates = DEFAULT_REPLICATES,
    conditional: Annotated[
        bool, typer.Option("--conditional", help="Fix sigma and rho by a Weibull-gamma fit.")
    ] = False,
    surface: Annotated[
        bool, typer.Option("--surface", help="Keep every candidate's coverage in the JSON.")
    ] = False,
    # Not `engine`: that name has R tried in the background, which only --conditional would use.
    shape_engine: Annotated[
        str,
        typer.Option(
            "--engine",
            metavar="auto|r|python",
            help="The engine that makes the fit for --conditional.",
        ),
    ] = "auto",
    seed: Seed = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the band: .png, .pdf or .svg.")
    ] = None,
    save: Save = None,
    as_json: Json = False,
) -> None:
    """The Tightest Survival Band estimate, as in the paper.

    Each RANGE is one value, which fixes the parameter, or LOW:HIGH:STEP with both ends included.
    With --covariates or --strata, each arm's curve is the average over its subjects.
    """
    from tsbr.tsb.fit import fit
    from tsbr.workers.cluster import connect

    if plot is not None:
        # Only here, since matplotlib takes longer to load than most searches take to run.
        from tsbr.report.files import image_format, save_plot

        image_format(plot)
    covariates, by = adjustment(trial, strata)
    with connect(scheduler) as client:
        result = fit(
            trial,
            frailty=frailty,
            baseline=baseline,
            covariates=covariates,
            strata=by,
            method=method,
            hr=hr,
            theta=theta,
            sigma=sigma,
            rho=rho,
            times=times,
            censoring=censoring,
            replicates=replicates,
            conditional=conditional,
            surface=surface,
            engine=shape_engine,
            rng=seed,
            jobs=jobs,
            client=client,
        )
    show(result, as_json=as_json)
    if save is not None:
        result.save(save)
    if plot is not None:
        save_plot(result.plot, plot)
