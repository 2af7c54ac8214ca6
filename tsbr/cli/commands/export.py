"""`tsbr export`."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from tsbr.cli.commands.crosscheck import Strata, Ties, Transform, adjustment
from tsbr.cli.data_options import with_trial

if TYPE_CHECKING:
    from tsbr.data import Trial


@with_trial(writes=["out"])
def command(
    trial: Trial,
    out: Annotated[str, typer.Option(metavar="FILE.R", help="The script to write.")],
    ties: Ties = "efron",
    transform: Transform = "km",
    strata: Strata = "",
) -> None:
    """Write an R script, data included, that reproduces the R fits."""
    from tsbr.analysis.export import export_r
    from tsbr.fits.design import build_design

    covariates, by = adjustment(trial, strata)
    export_r(trial, out, ties=ties, transform=transform, covariates=covariates, strata=by)
    print("Wrote the script, with the patient-level data in it. Run it with Rscript.")
    for notice in (*trial.warnings, *build_design(trial, covariates, by).warnings):
        print(f"warning ({notice.code}): {notice.message}", file=sys.stderr)
