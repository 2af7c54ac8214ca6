"""An analysis as one R script, which holds its data and needs only the survival package."""

import json
import textwrap
from contextlib import suppress

import numpy as np

from tsbr._util.arguments import require_choice
from tsbr._util.levels import DEFAULT_LEVEL, checked_level
from tsbr._util.output import PathLike, write_text
from tsbr._version import __version__
from tsbr.comparison.frailty_rows import held_variance
from tsbr.data.model_matrix import ModelMatrix, Names, build_model_matrix
from tsbr.data.trial import Trial
from tsbr.errors import FitError, announce
from tsbr.fits.cox_frailty import METHODS, cox_frailty
from tsbr.fits.risk_sets import TIES
from tsbr.fits.schoenfeld import TRANSFORMS
from tsbr.r.fits import columns
from tsbr.r.session import FIT_FILES, helper_code
from tsbr.ranges.limit import checked_max_theta

_HEADER = """\
# The protocol result and plausible range of `tsbr analyze`, and R's side of `tsbr crosscheck`.
# Written by tsbr {version}. It needs only R with the survival package.
#
#   Rscript FILE.R               prints the results
#   Rscript FILE.R results.csv   also saves them in full precision
#
# This file holds the patient-level data: share it as you would share them.
# The functions come first, then the data, then the analysis.
"""
_ANALYSIS = """\
print(survival::survfit(survival::Surv(time, event) ~ treated, data = trial))
max_theta <- {max_theta!r}
level <- {level!r}
results <- tsbr_table(
  trial, ties = "{ties}", transform = "{transform}", max_theta = max_theta, level = level,
  held = c({held})
)
shown <- results
shown$value <- sprintf("%.6f", results$value)
cat("\\n")
print(shown, row.names = FALSE)
writeLines(c("", tsbr_headline(results, max_theta, level)))

target <- commandArgs(trailingOnly = TRUE)
if (sys.nframe() == 0 && length(target) == 1) utils::write.csv(results, target, row.names = FALSE)
"""


def export_r(
    trial: Trial,
    path: PathLike,
    *,
    ties: str = "efron",
    transform: str = "km",
    covariates: Names = (),
    strata: Names = (),
    max_theta: float | str | None = None,
    level: float = DEFAULT_LEVEL,
) -> None:
    """Write an R script that gives the protocol result, the plausible range and R's other fits.

    The script contains the patient-level data, and needs only R with survival. Writing it needs
    no R.

    Parameters
    ----------
    ties, transform, covariates, strata, max_theta, level
        As in `crosscheck`.
    """
    asked = {"max_theta": checked_max_theta(max_theta), "level": checked_level(level)}
    require_choice("ties", ties, TIES)
    require_choice("transform", transform, TRANSFORMS)
    matrix = build_model_matrix(trial, covariates, strata)
    held = dict.fromkeys(METHODS, 1.0)
    for law in METHODS:
        with suppress(FitError):  # The script then reports R's own failure.
            fit = cox_frailty(trial, frailty=law, ties=ties, covariates=covariates, strata=strata)
            held[law] = held_variance(fit)
    variances = ", ".join(f"{law} = {variance!r}" for law, variance in held.items())
    helpers = [helper_code(name) for name in (*FIT_FILES, "table.R")]
    analysis = _ANALYSIS.format(ties=ties, transform=transform, held=variances, **asked)
    parts = [_HEADER.format(version=__version__), *helpers, _data(trial, matrix), analysis]
    write_text(path, "\n".join(parts))
    announce(matrix.warnings)


def _data(trial: Trial, matrix: ModelMatrix) -> str:
    """Names and labels appear only in comments, escaped so that none can end its line."""
    control, treated = map(json.dumps, trial.labels)
    lines = [f"# treated is 0 for {control} and 1 for {treated}."]
    lines += [f"# x{i} is {json.dumps(name)}." for i, name in enumerate(matrix.names[1:], 1)]
    if matrix.strata:
        lines.append(f"# stratum numbers the levels of {json.dumps(matrix.strata)}.")
    lines.append("trial <- data.frame(")
    vectors = []
    for name, values in columns(matrix).items():
        full = {"time": trial.time, "event": trial.event, "treated": trial.treated}.get(name)
        if full is None:
            full = np.full(len(trial), np.nan)
            full[matrix.kept] = values
        text = ", ".join(repr(x).removesuffix(".0") for x in full.astype(float).tolist())
        body = textwrap.fill(text.replace("nan", "NA"), 96, break_on_hyphens=False)
        vectors.append(f"  {name} = c(\n{textwrap.indent(body, '    ')}\n  )")
    return "\n".join([*lines, ",\n".join(vectors), ")", ""])
