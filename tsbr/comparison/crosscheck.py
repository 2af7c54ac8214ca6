"""Each fit in R and in Python, side by side."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from tsbr._util.arguments import require_choice
from tsbr._util.levels import DEFAULT_LEVEL, checked_level
from tsbr._util.output import SCHEMA, plain, versions
from tsbr._util.text import describe_arms, html_block, table
from tsbr.comparison.frailty_rows import cox_frailty_rows, lognormal_rows, weibull_rows
from tsbr.comparison.range_rows import FREE, Claim, likelihood_rows, range_rows
from tsbr.comparison.rows import (
    COX,
    NO_MAXIMUM,
    OUTCOMES,
    ComparisonRow,
    curve_rows,
    effect_rows,
    tally,
    zph_rows,
)
from tsbr.data.model_matrix import ModelMatrix, Names, build_model_matrix
from tsbr.data.trial import Trial
from tsbr.engines import r_frailty_is_slow, r_frailty_work
from tsbr.errors import FitError, InputError, Notice, announce
from tsbr.fits.cox import cox
from tsbr.fits.cox_frailty import cox_frailty
from tsbr.fits.kaplan_meier import kaplan_meier
from tsbr.fits.result import Fit
from tsbr.fits.risk_sets import TIES
from tsbr.fits.schoenfeld import TRANSFORMS, schoenfeld
from tsbr.fits.weibull import weibull_frailty
from tsbr.likelihood.free_model import FreeModel
from tsbr.r import fits as r
from tsbr.r.status import status
from tsbr.ranges.limit import checked_max_theta
from tsbr.ranges.plausible import PlausibleRange

MODELS = ("km", "km_reverse", "cox", "zph", "cox_gamma", "cox_lognormal", "weibull_gamma")
# These run on request only, and each needs a further R package.
OPTIONAL = {"coxme": "coxme", "weibull_lognormal": "frailtypack"}
# `quick` leaves out R's Cox frailty fits above the work of 2,000 subjects with no covariates.
_QUICK_FRAILTY_WORK = 2000**2


class Pair(NamedTuple):
    """One model's fit from each engine."""

    python: Any
    r: Any


@dataclass(frozen=True, eq=False, repr=False)
class CrossCheck:
    """The comparison.

    Attributes
    ----------
    rows
        One for each quantity.
    arms
        Each arm's label, subjects and events, control first.
    fits
        The fits that were compared, by model: `fits["cox"].r` and `fits["cox"].python`.
    skipped
        The models that could not be compared, each with the reason.
    checked
        What R recomputed of the free-baseline likelihood and the plausible range, or "".
    """

    rows: tuple[ComparisonRow, ...]
    arms: list[dict[str, Any]]
    fits: dict[str, Pair] = field(repr=False)
    skipped: dict[str, str]
    versions: dict[str, str]
    warnings: tuple[Notice, ...]
    checked: str = ""

    @property
    def agree(self) -> bool:
        """True unless some row is a real disagreement."""
        return all(row.agree for row in self.rows)

    def summary(self) -> pd.DataFrame:
        """The rows as a table."""
        return pd.DataFrame(self.rows)

    def to_dict(self) -> dict[str, Any]:
        names = ("agree", "arms", "rows", "skipped", "checked", "versions", "warnings")
        return {"schema": SCHEMA} | {name: plain(getattr(self, name)) for name in names}

    def joined(self, other: "CrossCheck") -> "CrossCheck":
        """This comparison, followed by another of the same trial."""
        return CrossCheck(
            self.rows + other.rows,
            self.arms,
            self.fits | other.fits,
            self.skipped | other.skipped,
            self.versions | other.versions,
            tuple(dict.fromkeys(self.warnings + other.warnings)),
            self.checked or other.checked,
        )

    def with_rows(
        self, model: str, compare: Callable[[], tuple[list[ComparisonRow], str]]
    ) -> "CrossCheck":
        """The comparison with further rows and a sentence on them, or with why there are none."""
        try:
            (rows, checked), skipped = compare(), {}
        except FitError as error:
            rows, checked, skipped = [], "", {model: str(error)}
        notices = tuple(_notices({}, skipped, rows))
        return self.joined(CrossCheck(tuple(rows), self.arms, {}, skipped, {}, notices, checked))

    def _repr_html_(self) -> str:
        frame = self.summary().drop(columns="agree").set_index(["model", "quantity"])
        for column, form in (("python", "{:.6f}"), ("r", "{:.6f}"), ("tolerance", "{:.1g}")):
            frame[column] = frame[column].map(form.format)
        *notes, outcome = str(self).partition("\n\n")[2].splitlines()
        return html_block([outcome], frame, notes)

    def __repr__(self) -> str:
        header = ("model", "quantity", "Python", "R", "tolerance", "outcome")
        cells = [
            (r.model, r.quantity, f"{r.python:.6f}", f"{r.r:.6f}", f"{r.tolerance:.1g}", r.outcome)
            for r in self.rows
        ]
        seen = {row.outcome for row in self.rows} - {"agree"}
        return "\n".join(
            [
                table(header, cells, align="<<>>><"),
                "",
                *describe_arms(self.arms),
                *(f"{outcome}: {text}" for outcome, text in OUTCOMES.items() if outcome in seen),
                *([f"Not compared: {', '.join(self.skipped)}."] if self.skipped else []),
                *([self.checked] if self.checked else []),
                f"Python and R {self.versions['R']} (survival {self.versions['survival']}) "
                f"{tally([row.outcome for row in self.rows])}.",
            ]
        )


def crosscheck(
    trial: Trial,
    *,
    models: str | Sequence[str] | None = None,
    ties: str = "efron",
    transform: str = "km",
    covariates: Names = (),
    strata: Names = (),
    max_theta: float | str | None = None,
    level: float = DEFAULT_LEVEL,
) -> CrossCheck:
    """Fit each model in R and in Python, and compare. Without R, raise `MissingComponentError`.

    Parameters
    ----------
    models
        By default km, km_reverse, cox, zph, cox_gamma, cox_lognormal, weibull_gamma and free_gamma,
        which is the free-baseline likelihood and the plausible range. Above 10,000 subjects, or
        fewer with covariates, R's slow Cox frailty fits run only if named. Also coxme and
        weibull_lognormal, which need the R packages coxme and frailtypack.
    covariates, strata
        For every model but the Kaplan-Meier curves, as in `tsbr.cox`.
    ties
        For the models built on Cox's.
    transform
        For zph, as in `tsbr.schoenfeld`.
    max_theta, level
        The plausible range's limit and confidence level, as in `tsbr.analyze`.

    Returns
    -------
    CrossCheck
        `agree`, a row for each quantity in `summary()`, and both engines' `fits`.

    Notes
    -----
    R's searches for a frailty variance often end early. Such a difference is not a disagreement
    if each engine, held at the other's variance, gives the other's numbers. Agreement shows that
    the arithmetic is right, not that a model suits the trial.

    References
    ----------
    Therneau and Grambsch (2000), Modeling Survival Data: Extending the Cox Model, Springer.

    Examples
    --------
    >>> import tsbr
    >>> tsbr.crosscheck(tsbr.datasets.gbsg(), models="cox").agree  # doctest: +SKIP
    True
    """
    require_choice("ties", ties, TIES)
    require_choice("transform", transform, TRANSFORMS)
    limit, level = checked_max_theta(max_theta), checked_level(level)
    matrix = build_model_matrix(trial, covariates, strata)
    named = [models] if isinstance(models, str) else None if models is None else list(models)
    if named == []:
        raise InputError(f"models is empty. Name some of {', '.join(MODELS)}, or leave it out.")
    for model in named or MODELS:
        require_choice("Each model", model, [*MODELS, FREE, *OPTIONAL])
        status().require(OPTIONAL.get(model, "survival"))

    standard = named and [model for model in named if model != FREE]
    model_options: dict[str, Any] = {"ties": ties, "covariates": covariates, "strata": strata}
    check = compare_standard_fits(trial, standard, transform, **model_options)
    if named is None or FREE in named:
        check = check.with_rows(FREE, partial(_free_rows, trial, matrix, ties, limit, level))
    if not check.rows:
        reasons = " ".join(dict.fromkeys(check.skipped.values()))
        raise FitError(f"No model could be compared. {reasons}")
    announce(check.warnings[len(trial.warnings) :])
    return check


def compare_standard_fits(
    trial: Trial,
    models: Sequence[str] | None = None,
    transform: str = "km",
    *,
    quick: bool = False,
    made: Mapping[str, Fit | None] | None = None,
    **model_options: Any,
) -> CrossCheck:
    """All of `crosscheck` but free_gamma. It checks no argument, and issues no warning.

    `quick` leaves out R's Cox frailty fits where they take more than a second or two. `made`
    has any of Python's fits that the caller has already.
    """
    matrix = build_model_matrix(trial, model_options["covariates"], model_options["strata"])
    plans = _plans(transform, **model_options)
    rows, fits, skipped, too_slow = [], {}, {}, {}
    for model in dict.fromkeys(MODELS if models is None else models):
        if quick and model.startswith("cox_") and r_frailty_work(matrix) > _QUICK_FRAILTY_WORK:
            too_slow[model] = "R is slow on a trial of this size. `crosscheck` runs this model."
            continue
        if models is None and model.startswith("cox_") and r_frailty_is_slow(matrix):
            skipped[model] = "R takes minutes at this size; name the model to run it anyway."
            continue
        *fitters, options = plans[model]
        in_python, in_r = (partial(fitter, trial, **options) for fitter in fitters)
        try:
            pair = Pair((made or {}).get(model) or in_python(), in_r())
            rows += _rows(model, pair, matrix, in_python, in_r)
            fits[model] = pair
        except FitError as error:
            skipped[model] = str(error)
    notices = (*trial.warnings, *_notices(fits, skipped, rows))
    software = versions() | {name: status().versions[name] for name in ("R", "survival")}
    software |= {name: v for pair in fits.values() for name, v in pair.r.versions.items()}
    return CrossCheck(tuple(rows), trial.arms(), fits, skipped | too_slow, software, notices)


def _free_rows(
    trial: Trial, matrix: ModelMatrix, ties: str, max_theta: float, level: float
) -> tuple[list[ComparisonRow], str]:
    fit = cox(trial, ties=ties, covariates=matrix.covariates, strata=matrix.strata)
    if not fit.is_finite:
        raise FitError(NO_MAXIMUM)
    rows, checked = range_rows(Claim.of(PlausibleRange(matrix, fit), max_theta, level), full=True)
    return [*likelihood_rows(FreeModel(trial, matrix), matrix), *rows], checked


def _plans(transform: str, **model: Any) -> dict[str, tuple[Any, Any, dict[str, Any]]]:
    lognormal = {"frailty": "lognormal"}
    weibull = {name: model[name] for name in ("covariates", "strata")}
    return {
        "km": (kaplan_meier, r.kaplan_meier, {}),
        "km_reverse": (kaplan_meier, r.kaplan_meier, {"reverse": True}),
        "cox": (cox, r.cox, model),
        "zph": (schoenfeld, r.schoenfeld, model | {"transform": transform}),
        "cox_gamma": (cox_frailty, r.cox_frailty, model),
        "cox_lognormal": (cox_frailty, r.cox_frailty, model | lognormal),
        "coxme": (cox_frailty, r.cox_frailty, model | lognormal | {"method": "ml"}),
        "weibull_gamma": (weibull_frailty, r.weibull_frailty, weibull),
        "weibull_lognormal": (weibull_frailty, r.weibull_frailty, weibull | lognormal),
    }


def _rows(
    model: str, pair: Pair, matrix: ModelMatrix, *fitters: Callable[..., Any]
) -> list[ComparisonRow]:
    if model.startswith("km"):
        return curve_rows(model, *pair)
    if all(any(n.code == "infinite-coefficient" for n in fit.warnings) for fit in pair):
        raise FitError(NO_MAXIMUM)
    if model == "weibull_lognormal":
        return lognormal_rows(model, pair.python, pair.r, matrix)
    if model == "weibull_gamma":
        return weibull_rows(model, *pair, *fitters)
    if model == "zph":
        return zph_rows(model, *pair)
    if model == "cox":
        return effect_rows(model, pair.python, pair.r, COX)
    return cox_frailty_rows(model, *pair, *fitters)


def _notices(
    fits: dict[str, Pair], skipped: dict[str, str], rows: list[ComparisonRow]
) -> list[Notice]:
    """Each distinct warning once, with the models that it came from."""
    sources: dict[Notice, dict[str, None]] = {}
    for model, pair in fits.items():
        for notice in (*pair.python.warnings, *pair.r.warnings):
            sources.setdefault(notice, {})[model] = None
    for model, reason in skipped.items():
        sources.setdefault(Notice("not-compared", f"Not compared. {reason}"), {})[model] = None
    for row in rows:
        if not row.agree:
            notice = Notice("engines-disagree", f"R and Python differ {OUTCOMES['disagree']}")
            sources.setdefault(notice, {})[row.model] = None
    return [notice.about(*models) for notice, models in sources.items()]
