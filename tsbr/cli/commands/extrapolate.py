"""`tsbr extrapolate`."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tsbr.cli.cox_options import Strata, Ties, adjustment
from tsbr.cli.data_options import with_trial
from tsbr.cli.options import Frailty
from tsbr.cli.outputs import check_output
from tsbr.cli.printing import Json, show

if TYPE_CHECKING:
    from tsbr.data import Trial


@with_trial(writes=["out", "plot"])
def command(
    trial: Trial,
    from_: Annotated[
        float,
        typer.Option(
            "--from",
            metavar="T",
            help="Up to this time, the arms follow their Kaplan-Meier curves.",
        ),
    ],
    horizon: Annotated[float, typer.Option(metavar="H", help="Count survival up to this time.")],
    wane: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="The effect holds until time A, and has gone by time B. One time is a sudden "
            "stop, and never keeps the effect.  [default: it stops at --from]",
        ),
    ] = None,
    control_curve: Annotated[
        str | None,
        typer.Option(
            metavar="CURVE.csv",
            help="Your own curve for the control arm, with the columns time and survival.",
        ),
    ] = None,
    tail: Annotated[
        str | None,
        typer.Option(
            metavar="LAW",
            help="Without a curve, the law to fit to the control arm: exponential, weibull, "
            "gompertz, loglogistic or lognormal.  [default: weibull]",
        ),
    ] = None,
    theta: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="The assumed strength of all heterogeneity, measured or not, as the standard "
            "deviation of patients' log hazards.  [default: 1.2]",
        ),
    ] = None,
    frailty: Frailty = "gamma",
    discount: Annotated[
        float,
        typer.Option(
            metavar="RATE", help="A yearly discount rate, such as 0.035. It needs --time-unit."
        ),
    ] = 0.0,
    level: Annotated[float, typer.Option(metavar="L", help="The confidence level.")] = 0.95,
    strata: Strata = None,
    ties: Ties = "efron",
    out: Annotated[
        Path | None,
        typer.Option(metavar="CURVES.csv", help="Write survival and the hazard ratios by cycle."),
    ] = None,
    cycle: Annotated[
        float | None,
        typer.Option(
            metavar="LENGTH",
            help="The step between those rows, in the trial's unit.  [default: a power of ten]",
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the curves and hazard ratios: PNG, PDF or SVG."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Survival gained beyond the trial, if the effect wanes in each patient."""
    from tsbr.extrapolation.build import extrapolate

    for output in filter(None, (out, plot)):
        check_output(output, control_curve)
    if plot is not None:
        from tsbr.report.files import image_format

        image_format(plot)
    result = extrapolate(
        trial,
        from_=from_,
        horizon=horizon,
        wane=wane,
        control_curve=control_curve,
        tail=tail,
        theta=theta,
        frailty=frailty,
        discount=discount,
        cycle=cycle,
        level=level,
        strata=adjustment(trial, strata)[1],
        ties=ties,
    )
    if out is not None:
        result.save(out)
    if plot is not None:
        from tsbr.report.extrapolation import MOSAIC, SIZE
        from tsbr.report.files import save_panels

        save_panels(result.plot, MOSAIC, SIZE, plot)
    show(result, as_json=as_json)
