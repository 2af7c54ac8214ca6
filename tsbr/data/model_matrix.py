"""The numbers that a model sees. Both engines fit the same matrix."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from tsbr._util.arguments import option
from tsbr._util.arrays import Bools, Floats, Ints
from tsbr.data.covariate_use import type_notices
from tsbr.data.reader.cells import key, tidy
from tsbr.data.reader.columns import name_key
from tsbr.data.trial import Trial
from tsbr.errors import InputError, Notice

if TYPE_CHECKING:
    import pandas as pd

Names = str | Sequence[str]
MAX_LEVELS = 100


@dataclass(frozen=True, eq=False)
class ModelMatrix:
    """Complete rows only. `x` has one row a coefficient, treatment first.

    `covariates` and `strata` name the trial's columns; `stratum_labels` names each `stratum`.
    """

    time: Floats
    event: Bools
    x: Floats
    names: tuple[str, ...]
    stratum: Ints | None
    strata: tuple[str, ...]
    kept: Bools
    warnings: tuple[Notice, ...] = ()
    covariates: tuple[str, ...] = ()
    stratum_labels: tuple[str, ...] = ()

    @property
    def adjusted(self) -> bool:
        """Whether the model has anything besides the treatment."""
        return len(self.x) > 1 or self.stratum is not None

    @property
    def log_time(self) -> Floats:
        """A time of 0 counts as half the smallest positive time."""
        return np.log(np.maximum(self.time, self.time[self.time > 0].min() / 2))

    def subjects(self, trial: Trial) -> Trial:
        """The trial without the rows that this matrix leaves out."""
        if len(trial) == len(self.time):
            return trial
        kept = self.kept
        covariates = None if trial.covariates is None else trial.covariates[kept]
        return replace(
            trial,
            time=self.time,
            event=self.event,
            treated=trial.treated[kept],
            covariates=covariates,
        )

    def covariate_score(self, coefficients: Floats) -> Floats:
        """The centred linear predictor without treatment; NaN for a subject left out."""
        values = np.einsum("i,in->n", coefficients[1:], self.x[1:])
        score = np.full(len(self.kept), np.nan)
        score[self.kept] = values - values.mean()
        return score


def require_trial(trial: Trial) -> Trial:
    """Refuse a data frame or a file name given in place of a trial."""
    if not isinstance(trial, Trial):
        raise InputError(
            f"Expected a Trial, got {type(trial).__name__}. Make one with tsbr.Trial.from_frame or "
            "tsbr.read_trial, or take a reconstruction's .trial."
        )
    return trial


def build_model_matrix(trial: Trial, covariates: Names = (), strata: Names = ()) -> ModelMatrix:
    """Code the named columns of `trial.covariates`, leaving out incomplete rows with a count."""
    require_trial(trial)
    covariates, strata = column_names(trial, covariates), column_names(trial, strata)
    kept, treated = np.ones(len(trial), dtype=bool), trial.treated.astype(float)
    if trial.covariates is None or not (covariates or strata):
        return ModelMatrix(trial.time, trial.event, treated[None], ("treated",), None, (), kept)

    frame = trial.covariates[list(dict.fromkeys([*covariates, *strata]))]
    missing = frame.isna().to_numpy()
    kept, warnings = ~missing.any(axis=1), type_notices(trial, covariates)
    if not kept.all():
        counts = zip(frame.columns, missing.sum(axis=0), strict=True)
        where = ", ".join(f"{name!r}: {count:,}" for name, count in counts if count)
        if len(np.unique(trial.treated[kept & trial.event])) < 2:
            raise InputError(
                f"An arm has no events once rows with missing values ({where}) are left out. "
                "Drop the emptiest column from the model, or impute it."
            )
        message = (
            f"{np.sum(~kept):,} of {len(trial):,} subjects are left out of the model for "
            f"missing values ({where})."
        )
        warnings.append(Notice("missing-covariates", message))
        frame = frame[kept]

    columns = {"treated": treated[kept]}
    for name in covariates:
        for label, values in _code(str(name), frame[name]).items():
            while label in columns:
                label += "_"
            columns[label] = values
    stratum, labels = None, []
    if strata:
        groups = frame.groupby([frame[name] for name in strata], observed=True, sort=False)
        stratum = groups.ngroup().to_numpy(dtype=np.intp)
        firsts = frame[list(strata)].iloc[np.unique(stratum, return_index=True)[1]]
        labels = [
            ", ".join(f"{name}={tidy(value)}" for name, value in zip(strata, row, strict=True))
            for row in firsts.itertuples(index=False)
        ]
    x, names = np.stack(list(columns.values())), tuple(columns)
    _require_full_rank(x, names, stratum)
    time, event = trial.time[kept], trial.event[kept]
    return ModelMatrix(
        time, event, x, names, stratum, strata, kept, tuple(warnings), covariates, tuple(labels)
    )


def column_names(trial: Trial, names: Names | None) -> tuple[str, ...]:
    """The trial's own spelling of each name, matched as the reader matches a header."""
    given = (names,) if isinstance(names, str | int) else () if names is None else names
    known = [] if trial.covariates is None else list(trial.covariates.columns)
    return tuple(dict.fromkeys(_column_name(name, known) for name in given))


def _column_name(name: str, known: list[str]) -> str:
    if name in known:
        return name
    for form in (str.strip, key, name_key):
        found = [column for column in known if form(str(column)) == form(str(name))]
        if len(found) > 1:
            raise InputError(
                f"{name!r} could be {' or '.join(map(repr, found))}. Give the exact name."
            )
        if found:
            return found[0]
    raise InputError(
        f"The trial has no covariate {name!r}; it has {', '.join(map(repr, known)) or 'none'}. "
        f"Name the column in {option('covariates')} when you read the trial."
    )


def _code(name: str, column: pd.Series) -> dict[str, Floats]:
    """A number stays one column. A category gets a column for each level but its first."""
    column = column.infer_objects()
    if column.nunique() < 2:
        raise InputError(f"Covariate {name!r} has only one value. Leave it out of the model.")
    if column.dtype.kind in "mMc":
        raise InputError(f"Covariate {name!r} holds {column.dtype}. Convert it to real numbers.")
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=float)
        if not np.isfinite(values).all():
            raise InputError(f"Covariate {name!r} has infinite values. Mend or blank them.")
        return {name: values}
    levels = column.astype("category").cat.remove_unused_categories().cat
    if len(levels.categories) > MAX_LEVELS:
        raise InputError(
            f"Covariate {name!r} has {len(levels.categories):,} categories. If it is a "
            f"measurement, read it with {option('numeric', name)}; otherwise use it as strata."
        )
    codes = levels.codes.to_numpy()
    return {
        f"{name}={level}": (codes == code).astype(float)
        for code, level in enumerate(levels.categories)
        if code
    }


def _require_full_rank(x: Floats, names: Sequence[str], stratum: Ints | None) -> None:
    centred = x - x.mean(axis=1, keepdims=True)
    centred /= np.linalg.norm(centred, axis=1, keepdims=True)
    if stratum is not None:
        size = np.bincount(stratum)
        centred = np.stack([row - (np.bincount(stratum, row) / size)[stratum] for row in centred])
    left = np.zeros(len(names))
    left[: x.shape[1]] = np.abs(np.diag(np.linalg.qr(centred.T, mode="r")))
    if left[0] < 1e-6:
        raise InputError(
            "No stratum holds both arms, so they cannot be compared. Use fewer strata."
        )
    if left.min() < 1e-6:
        raise InputError(
            f"Covariate {names[int(np.argmax(left < 1e-6))]!r} is determined by the arm, the "
            "strata and the covariates before it. Leave it out of the model."
        )
