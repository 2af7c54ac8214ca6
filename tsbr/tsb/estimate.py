"""The TSB estimate from checked options: grid, search, plateau and band."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsbr._util.arguments import require_choice
from tsbr._util.output import plain, versions
from tsbr._util.progress import Advance
from tsbr.data.model_matrix import ModelMatrix
from tsbr.data.trial import Trial
from tsbr.errors import InputError
from tsbr.likelihood.free_model import FreeModel
from tsbr.model.frailty import Frailty, frailty_law
from tsbr.tsb.band import Band
from tsbr.tsb.grid.candidates import Grid
from tsbr.tsb.grid.free import build_free_grid
from tsbr.tsb.grid.ranges import Range, parse_range
from tsbr.tsb.grid.weibull import Ranges, build_weibull_grid
from tsbr.tsb.notices import search_notices
from tsbr.tsb.plateau import PARAMETERS, Plateau, columns_of, sigma_of
from tsbr.tsb.result import TsbFit
from tsbr.tsb.search.driver import search
from tsbr.tsb.setup import Setup
from tsbr.workers.local import meanwhile

# Rough shares of the work, for the progress bar. The search has the rest.
_GRID_SHARE = {"free": 0.4, "weibull": 0.05}
_BAND_SHARE = 0.05


def _ignore(amount: float) -> None:
    pass


@dataclass(frozen=True)
class Model:
    """The frailty law, the kind of baseline, and the ranges that the user gave.

    `matrix` has the covariates and strata. The setup must be prepared from the same subjects.
    `uncut` is the free-baseline likelihood of that matrix, if the caller has it.
    """

    law: Frailty
    baseline: str
    given: Ranges
    matrix: ModelMatrix | None = None
    uncut: FreeModel | None = None

    @classmethod
    def checked(
        cls,
        frailty: str | Frailty,
        baseline: str,
        matrix: ModelMatrix | None = None,
        conditional: bool = False,
        **ranges: Range | None,
    ) -> "Model":
        require_choice("baseline", baseline, ("weibull", "free"))
        law = frailty_law(frailty)
        if law.theta and ranges.get("theta") is None:
            ranges["theta"] = law.theta
        given = {name: parse_range(name, r) for name, r in ranges.items() if r is not None}
        if baseline == "free" and given.keys() & {"sigma", "rho"}:
            raise InputError("The free baseline has no sigma or rho. Leave them out.")
        if conditional and (baseline == "free" or given.keys() & {"sigma", "rho"}):
            raise InputError(
                "A conditional search takes sigma and rho from a Weibull-gamma fit. "
                "Leave them out, and keep the Weibull baseline."
            )
        if "theta" in given:
            law.checked_theta(float(given["theta"].max()))
        return cls(law, baseline, given, matrix)

    def grid(self, trial: Trial, setup: Setup, advance: Advance = _ignore) -> Grid:
        if self.matrix and len(self.matrix.time) != sum(arm.size for arm in setup.arms):
            raise ValueError("The setup and the model have different subjects.")
        if self.baseline == "free":
            times = setup.arms[0].times
            return build_free_grid(
                trial, self.law, self.given, times, advance, self.matrix, self.uncut
            )
        grid = build_weibull_grid(trial, self.law, self.given, self.matrix)
        advance(1)
        return grid

    def settings(self, setup: Setup) -> dict[str, Any]:
        model = {"frailty": self.law.name, **self.law.shape, "baseline": self.baseline}
        if self.matrix and self.matrix.adjusted:
            model |= plain({"covariates": self.matrix.covariates, "strata": self.matrix.strata})
        return model | setup.settings() | {"versions": versions()}


def band_at(trial: Trial, setup: Setup, point: Model, jobs: int = 1) -> Band:
    """The band of a model whose every parameter has one value."""
    grid = point.grid(trial, setup)
    for_control, for_treated = setup.counters
    treated = meanwhile(lambda: for_treated.band(grid.treated), jobs)
    lower, upper = np.array([for_control.band(grid.control), treated()]).swapaxes(0, 1)
    values = {name: float(column[0]) for name, column in columns_of(grid, slice(1)).items()}
    unit = trial.reading and trial.reading.time_unit
    return Band(
        times=setup.times,
        observed=np.array([arm.observed for arm in setup.arms]),
        lower=lower,
        upper=upper,
        labels=trial.labels,
        parameters=dict.fromkeys(PARAMETERS) | values,
        settings=point.settings(setup) | ({"time_unit": unit} if unit else {}),
        warnings=setup.warnings,
    )


def estimate(
    trial: Trial,
    setup: Setup,
    model: Model,
    *,
    surface: bool = False,
    jobs: int = 1,
    client: Any = None,
    advance: Advance = _ignore,
) -> TsbFit:
    """`advance` is called with shares that add to 1."""
    share = _GRID_SHARE[model.baseline]
    subjects = model.matrix.subjects(trial) if model.matrix else trial
    grid = model.grid(trial, setup, lambda part: advance(part * share))
    misses, work = search(
        setup,
        grid,
        prune=not surface,
        jobs=jobs,
        client=client,
        advance=lambda part: advance(part * (1 - _BAND_SHARE - share)),
    )
    coverage = (2 * len(setup.times) - misses) / (2 * len(setup.times))
    best = misses == misses.min()
    plateau = Plateau(columns_of(grid, best))
    point = plateau.median
    if model.baseline == "weibull" and "sigma" not in model.given:
        # σ is H₀ at time 1, so its own median would depend on the time unit. Take the median of
        # H₀ at a typical event time instead.
        log_t0 = np.log(subjects.positive_time()[subjects.event]).mean()
        level = np.median(grid.log_sigma[best] + grid.rho[best] * log_t0)
        point["sigma"] = float(sigma_of(np.array([level - point["rho"] * log_t0]))[0])
    values = {name.replace("hazard_ratio", "hr"): np.array([v]) for name, v in point.items()}
    band = band_at(trial, setup, replace(model, given=values), jobs)
    advance(_BAND_SHARE)
    notices = search_notices(model.given, plateau, coverage.max(), band.coverage)
    ranges = dict.fromkeys(("hr", "theta", "sigma", "rho")) | plain(model.given)
    return TsbFit(
        hazard_ratio=point["hazard_ratio"],
        theta=point["theta"],
        sigma=point.get("sigma"),
        rho=point.get("rho"),
        coverage=float(coverage.max()),
        plateau=plateau,
        band=band,
        grid_size=len(grid),
        arms=subjects.arms(),
        settings=model.settings(setup) | ranges | {"times": setup.times.tolist()},
        warnings=(*setup.warnings, *notices),
        _surface=columns_of(grid, slice(None)) | {"coverage": coverage} if surface else None,
        work=dict(work),
    )
