"""The user's own model: which covariates, which strata, and so which subjects."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from tsbr._util.arguments import require_choice
from tsbr._util.levels import DEFAULT_LEVEL, checked_level
from tsbr._util.text import listing
from tsbr.data.model_matrix import (
    ModelMatrix,
    Names,
    build_model_matrix,
    column_names,
    require_trial,
)
from tsbr.data.trial import Trial
from tsbr.errors import InputError, Notice
from tsbr.fits.cox import CoxFit, cox
from tsbr.fits.risk_sets import TIES


@dataclass(frozen=True, eq=False)
class ProtocolModel:
    """A Cox model of one trial.

    Attributes
    ----------
    trial, matrix
        The subjects who have every covariate and stratum, and their regressors.
    whole
        The trial as it was given.
    level
        The confidence level of every interval.
    """

    trial: Trial
    matrix: ModelMatrix
    whole: Trial
    covariates: tuple[str, ...]
    strata: tuple[str, ...]
    ties: str
    level: float
    warnings: tuple[Notice, ...]

    @classmethod
    def of(
        cls,
        trial: Trial,
        covariates: Names | None = (),
        strata: Names = (),
        ties: str = "efron",
        level: float = DEFAULT_LEVEL,
    ) -> ProtocolModel:
        """`covariates=None` stands for those of the trial's covariates that are not strata."""
        require_trial(trial)
        require_choice("ties", ties, TIES)
        strata = column_names(trial, strata)
        warnings: list[Notice] = []
        if covariates is None:
            # A fault of the strata themselves must not be blamed on each covariate in turn.
            build_model_matrix(trial, (), strata)
            covariates, warnings = _usable(trial, other_columns(trial, strata), strata)
        # A stratum's own baseline already holds any effect of its columns.
        covariates = [name for name in column_names(trial, covariates) if name not in strata]
        matrix = build_model_matrix(trial, covariates, strata)
        covariates, complete = matrix.covariates, trial
        if not matrix.kept.all():
            complete = matrix.subjects(trial)
            warnings.append(_left_out_notice(trial, [*covariates, *strata], len(complete)))
            matrix = build_model_matrix(complete, covariates, strata)
        return cls(
            complete, matrix, trial, covariates, strata, ties, checked_level(level), tuple(warnings)
        )

    @property
    def terms(self) -> dict[str, Any]:
        """The keywords that give a fit these covariates and strata."""
        return {"covariates": self.covariates, "strata": self.strata}

    @property
    def cox_options(self) -> dict[str, Any]:
        return self.terms | {"ties": self.ties}

    @cached_property
    def fit(self) -> CoxFit:
        """Python's fit of this model."""
        return cox(self.trial, **self.cox_options)

    @cached_property
    def fit_of_every_column(self) -> CoxFit:
        """Python's fit of the whole trial, unstratified, with all columns that are not strata."""
        names = other_columns(self.whole, self.strata)
        if set(names) == set(self.covariates) and not self.strata and self.whole is self.trial:
            return self.fit
        return cox(self.whole, covariates=names, ties=self.ties)


def other_columns(trial: Trial, strata: tuple[str, ...]) -> list[str]:
    """The trial's covariates that are not strata."""
    columns = [] if trial.covariates is None else list(trial.covariates.columns)
    return [name for name in columns if name not in strata]


def _usable(
    trial: Trial, names: list[str], strata: tuple[str, ...]
) -> tuple[list[str], list[Notice]]:
    """The user did not name these for the model, so one that cannot enter it does not stop it."""
    try:
        build_model_matrix(trial, names, strata)
    except InputError:
        pass
    else:
        return names, []
    kept: list[str] = []
    notices = []
    for name in names:
        try:
            build_model_matrix(trial, [*kept, name], strata)
        except InputError as error:
            message = f"The analysis is not adjusted for {name!r}. {error}"
            notices.append(Notice("covariate-left-out", message, bears_on_result=True))
        else:
            kept.append(name)
    return kept, notices


def _left_out_notice(trial: Trial, names: list[str], complete: int) -> Notice:
    assert trial.covariates is not None
    counts = trial.covariates[list(dict.fromkeys(names))].isna().sum()
    where = listing([f"{name} is missing in {count:,}" for name, count in counts.items() if count])
    message = (
        f"{len(trial) - complete:,} of {len(trial):,} subjects are left out of the analysis: "
        f"{where}. To keep them, impute the values or leave the column out of the model."
    )
    return Notice("missing-covariates", message)
