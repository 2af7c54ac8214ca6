"""`tsbr export`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

from tsbr.cli.cox_options import Level, MaxTheta, Strata, Ties, Transform, adjustment
from tsbr.cli.data_options import with_trial
from tsbr.cli.printing import warn

if TYPE_CHECKING:
    from tsbr.data import Trial


@with_trial(writes=["out"])
def command(
    trial: Trial,
    out: Annotated[str, typer.Option(metavar="FILE.R", help="The script to write.")],
    ties: Ties = "efron",
    transform: Transform = "km",
    strata: Strata = None,
    max_theta: MaxTheta = None,
    level: Level = 0.95,
) -> None:
    """Write an R script, data included, that gives the result to quote and the R fits."""
    from tsbr.comparison.export import export_r
    from tsbr.data.model_matrix import build_model_matrix

    covariates, by = adjustment(trial, strata)
    export_r(
        trial,
        out,
        ties=ties,
        transform=transform,
        covariates=covariates,
        strata=by,
        max_theta=max_theta,
        level=level,
    )
    print("Wrote the script, with the patient-level data in it. Run it with Rscript.")
    warn([*trial.warnings, *build_model_matrix(trial, covariates, by).warnings])
