"""How a model will use each covariate, and the warning where that may not be meant."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from tsbr._util.arguments import option
from tsbr._util.text import quoted
from tsbr.data.trial import Trial
from tsbr.errors import Notice

_LEVELS_SHOWN = 5


@dataclass(frozen=True)
class CovariateUse:
    """A number gets one coefficient. Categories get one each, against the first of `levels`."""

    name: str
    kind: Literal["number", "categories"]
    levels: tuple[str, ...]
    missing: int

    def __str__(self) -> str:
        text = "a number, with one slope"
        if self.kind == "categories":
            noun = "category" if len(self.levels) == 1 else "categories"
            shown = quoted(self.levels[1:], _LEVELS_SHOWN)
            text = f"{len(self.levels):,} {noun}"
            text += f": {self.levels[0]!r} (the reference), {shown}" if self.levels[1:] else ""
        return f"{text}; {self.missing:,} missing" if self.missing else text


def covariate_uses(trial: Trial) -> list[CovariateUse]:
    uses = []
    for name, stored in () if trial.covariates is None else trial.covariates.items():
        values, missing = stored.infer_objects(), int(stored.isna().sum())
        if values.dtype.kind in "biuf":
            uses.append(CovariateUse(str(name), "number", (), missing))
        else:
            levels = values.astype("category").cat.remove_unused_categories().cat.categories
            uses.append(CovariateUse(str(name), "categories", tuple(map(str, levels)), missing))
    return uses


def type_notices(trial: Trial, covariates: Sequence[str]) -> list[Notice]:
    """A warning for each of a model's covariates whose type the reader doubted."""
    if trial.reading is None or trial.covariates is None:
        return []
    notices = []
    for name in (name for name in covariates if name in trial.reading.doubtful_types):
        values = trial.covariates[name]
        categorical, numeric = option("categorical", name), option("numeric", name)
        if values.dtype.kind == "f":
            message = (
                f"Covariate {name!r} is fitted as a number, but its {values.nunique():,} values "
                "look like codes, as for a site or a region. Use it as strata, or read it with "
                f"{categorical}; if it is a measurement, with {numeric}."
            )
            notices.append(Notice("code-as-number", message))
        else:
            message = (
                f"Covariate {name!r} holds numbers that are stored as text, so it is fitted as "
                f"{values.nunique():,} categories. If it is a measurement, read it with {numeric}; "
                f"if they are codes, with {categorical}."
            )
            notices.append(Notice("number-as-text", message))
    return notices
