"""The options of Cox's model, which several commands share."""

from typing import TYPE_CHECKING, Annotated

import typer

from tsbr.cli.data_options import split_names

if TYPE_CHECKING:
    from tsbr.data import Trial

Ties = Annotated[
    str, typer.Option(metavar="RULE", help="The method for tied times: efron or breslow.")
]
Transform = Annotated[
    str,
    typer.Option(
        metavar="NAME",
        help="The time scale of the proportional hazards test: km, rank, identity or log.",
    ),
]
MaxTheta = Annotated[
    str | None,
    typer.Option(
        metavar="X",
        help="The strongest omitted covariate to allow for, as a log hazard ratio per standard "
        "deviation; or variance:V or tau:T for a gamma frailty.  [default: 1.5]",
    ),
]
Level = Annotated[float, typer.Option(metavar="L", help="The confidence level of every interval.")]
Strata = Annotated[
    list[str] | None,
    typer.Option(metavar="A,B", help="Columns to stratify by; they get no coefficient."),
]


def adjustment(trial: "Trial", strata: list[str] | None) -> tuple[list[str], list[str]]:
    """Split the trial's further columns into covariates and strata."""
    from tsbr.data.model_matrix import column_names

    kept = [] if trial.covariates is None else list(trial.covariates)
    by = list(column_names(trial, [name for text in strata or [] for name in split_names(text)]))
    return [name for name in kept if name not in by], by
