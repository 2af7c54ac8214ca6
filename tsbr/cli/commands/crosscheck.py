"""`tsbr crosscheck`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from tsbr.cli.cox_options import Level, MaxTheta, Strata, Ties, Transform, adjustment
from tsbr.cli.data_options import split_names, with_trial
from tsbr.cli.printing import Json, show

if TYPE_CHECKING:
    from tsbr.data import Trial

_MODELS = (
    "The models to compare. By default they are km, km_reverse, cox, zph, cox_gamma, "
    "cox_lognormal, weibull_gamma and free_gamma. You can also name coxme and weibull_lognormal."
)


@with_trial
def command(
    trial: Trial,
    models: Annotated[str, typer.Option(metavar="A,B", help=_MODELS)] = "",
    ties: Ties = "efron",
    transform: Transform = "km",
    strata: Strata = None,
    max_theta: MaxTheta = None,
    level: Level = 0.95,
    as_json: Json = False,
) -> None:
    """Fit each model in R and in Python, and compare the numbers."""
    from tsbr.comparison.crosscheck import crosscheck

    covariates, by = adjustment(trial, strata)
    chosen = split_names(models) or None
    result = crosscheck(
        trial,
        models=chosen,
        ties=ties,
        transform=transform,
        covariates=covariates,
        strata=by,
        max_theta=max_theta,
        level=level,
    )
    show(result, as_json=as_json)
    raise typer.Exit(0 if result.agree else 1)
