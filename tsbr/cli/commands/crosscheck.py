"""`tsbr crosscheck`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from tsbr.cli.data_options import with_trial
from tsbr.cli.printing import Json, show

if TYPE_CHECKING:
    from tsbr.data import Trial

Ties = Annotated[str, typer.Option(metavar="RULE", help="efron or breslow.")]
Transform = Annotated[
    str, typer.Option(metavar="NAME", help="Time's scale in zph: km, rank, identity or log.")
]
Strata = Annotated[
    str, typer.Option(metavar="A,B", help="Those of --covariates to stratify by, not adjust for.")
]
_MODELS = (
    "Only these: km, km_reverse, cox, zph, cox_gamma, cox_lognormal, weibull_gamma; "
    "or coxme and weibull_lognormal, which run only if named."
)


def adjustment(trial: Trial, strata: str) -> tuple[list[str], list[str]]:
    """Split the columns kept by --covariates into covariates and strata."""
    kept, by = [] if trial.covariates is None else list(trial.covariates), _split(strata)
    return [name for name in kept if name not in by], by


def _split(names: str) -> list[str]:
    return [name.strip() for name in names.split(",") if name.strip()]


@with_trial
def command(
    trial: Trial,
    models: Annotated[str, typer.Option(metavar="A,B", help=_MODELS)] = "",
    ties: Ties = "efron",
    transform: Transform = "km",
    strata: Strata = "",
    as_json: Json = False,
) -> None:
    """Fit each model in R and in Python, and compare the numbers."""
    from tsbr.analysis.crosscheck import crosscheck

    covariates, by = adjustment(trial, strata)
    chosen = _split(models) or None
    result = crosscheck(
        trial, models=chosen, ties=ties, transform=transform, covariates=covariates, strata=by
    )
    show(result, as_json=as_json)
    raise typer.Exit(0 if result.agree else 1)
