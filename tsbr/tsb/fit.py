"""`tsbr.fit` and `tsbr.band`."""

from dataclasses import replace
from typing import Any

from tsbr._util.arguments import accepts_hazard_ratio, require_choice
from tsbr._util.progress import progress_bar
from tsbr.data.model_matrix import ModelMatrix, Names, build_model_matrix
from tsbr.data.trial import Trial
from tsbr.errors import InputError, Notice, announce, quietly
from tsbr.likelihood.weibull_design import strata_notices
from tsbr.likelihood.weibull_shape import shape_notices
from tsbr.model.censoring import Censoring
from tsbr.model.frailty import Frailty
from tsbr.tsb.band import Band
from tsbr.tsb.estimate import Model, band_at, estimate
from tsbr.tsb.grid.ranges import Range
from tsbr.tsb.limits import DEFAULT_REPLICATES
from tsbr.tsb.notices import time_notices
from tsbr.tsb.result import TsbFit
from tsbr.tsb.setup import Seed, prepare
from tsbr.workers.local import resolve_jobs


@accepts_hazard_ratio
def fit(
    trial: Trial,
    *,
    frailty: str | Frailty = "gamma",
    baseline: str = "weibull",
    covariates: Names = (),
    strata: Names = (),
    method: str = "simulation",
    hr: Range | None = None,
    theta: Range | None = None,
    sigma: Range | None = None,
    rho: Range | None = None,
    times: Range | None = None,
    censoring: str | Censoring = "km",
    replicates: int = DEFAULT_REPLICATES,
    conditional: bool = False,
    surface: bool = False,
    engine: str = "auto",
    rng: Seed = None,
    jobs: int | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> TsbFit:
    """The Tightest Survival Band estimate of the conditional hazard ratio.

    It is the paper's estimator, and has no confidence interval. `analyze` says whether the data
    support it.

    Parameters
    ----------
    frailty
        The law of exp(θZ): a name such as "gamma" or "lognormal", or a law from `tsbr.model`.
        A law that has a θ above 0 holds the search there, unless `theta` is given.
    baseline
        "weibull", or "free" (our extension) to estimate the baseline at each candidate.
    covariates, strata
        Columns of `trial.covariates`, as in `cox`; by default none, as in the paper. Each arm's
        curve is then the average over its own subjects, and θ is what they leave unexplained.
        σ and ρ are those of a typical subject, as in `weibull_frailty`.
    method
        "simulation", or "analytic" for a deterministic approximation of the band.
    hr, theta, sigma, rho
        A number fixes the parameter. A sequence, or "LOW:HIGH:STEP" with both ends included, is
        searched. None takes a range from the data. The Weibull baseline is H₀(t) = σ·t^ρ.
    times
        The time grid. By default, 100 even steps to when an arm is down to 10 at risk.
    censoring
        "km" for each arm's reverse Kaplan-Meier estimate, "uniform:A", "mixture:W,A1,A2", or
        "mixture" to fit one.
    replicates
        N, the simulated trials behind a band. More of them widen the band and the plateau.
    conditional
        Fix σ and ρ at a Weibull-gamma fit's values, as in the paper's Section 6.3.4.
    surface
        Keep every candidate's CC in `surface`. Slower, since none can be skipped.
    engine
        The engine that fits the Weibull-gamma model for `conditional`: "auto", "r" or "python".
    rng
        A seed or a NumPy generator. The seed used is in `settings`.
    jobs, client
        The most processes to use (by default all cores, if the search is long), or a
        `dask.distributed.Client`. Neither changes the result.
    progress
        Show a progress bar; by default only on a terminal.

    Returns
    -------
    TsbFit
        The `hazard_ratio` with `theta`, `sigma` and `rho`, their `plateau`, and their `band`.

    Notes
    -----
    Each candidate's band is the range of N simulated Kaplan-Meier curves, and its coverage
    coefficient (CC) is the share of grid times at which that holds the observed curve. The
    estimate is the median of the candidates with the highest CC. With the Weibull baseline it can
    be far off while fitting well, and a `weibull-shape` warning says when it leans on that shape.

    References
    ----------
    Jong-Hyeon Jeong, "Recovering the Target Hazard Ratio Under Nonproportional Hazards Induced by
    an Omitted Covariate: Simulation-based Approach", Section 6.1.

    Examples
    --------
    >>> import tsbr
    >>> trial = tsbr.simulate_trial(
    ...     1000, hr=0.5, theta=2, sigma=0.2, rho=2, censoring="uniform:10", rng=1
    ... )
    >>> result = tsbr.fit(trial, hr="0.2:1:0.01", theta=2, sigma=0.2, rho=2, rng=1)
    >>> round(result.hazard_ratio, 1), result.coverage
    (0.5, 1.0)
    """
    matrix = build_model_matrix(trial, covariates, strata)
    setup = prepare(trial, times, censoring, method, replicates, rng, matrix)
    if conditional or engine != "auto":
        # Only here, since the engines bring every standard fit with them.
        from tsbr import engines

        require_choice("engine", engine, engines.ENGINES)
    jobs = resolve_jobs(jobs)
    ranges = {"hr": hr, "theta": theta, "sigma": sigma, "rho": rho}
    model = Model.checked(frailty, baseline, matrix, conditional, **ranges)
    source, inherited = None, (*trial.warnings, *_model_notices(matrix, baseline))
    if conditional:
        with quietly():
            shape = engines.weibull_frailty(
                trial, covariates=covariates, strata=strata, engine=engine
            )
        ranges |= {"sigma": shape.sigma, "rho": shape.rho}
        model = Model.checked(frailty, baseline, matrix, conditional=False, **ranges)
        source = {"engine": shape.engine, "method": shape.method, "versions": shape.versions}
        inherited += shape.warnings
    with progress_bar("Searching", 1, progress) as advance:
        result = estimate(
            trial, setup, model, surface=surface, jobs=jobs, client=client, advance=advance
        )
    notices = time_notices(len(setup.times))
    # A value that the user fixed is an assumption, not something read from the baseline's shape.
    if baseline == "weibull" and all(len(model.given.get(k, ())) != 1 for k in ("hr", "theta")):
        notices += shape_notices(
            trial, result.hazard_ratio, ranges=hr is not None or theta is not None, matrix=matrix
        )
    result = replace(
        result,
        settings=result.settings | {"conditional": source},
        warnings=tuple(dict.fromkeys([*inherited, *result.warnings, *notices])),
    )
    announce(notice for notice in result.warnings if notice not in trial.warnings)
    return result


@accepts_hazard_ratio
def band(
    trial: Trial,
    *,
    hr: float,
    theta: float,
    sigma: float | None = None,
    rho: float | None = None,
    frailty: str | Frailty = "gamma",
    baseline: str = "weibull",
    covariates: Names = (),
    strata: Names = (),
    method: str = "simulation",
    times: Range | None = None,
    censoring: str | Censoring = "km",
    replicates: int = DEFAULT_REPLICATES,
    rng: Seed = None,
) -> Band:
    """The band and its coverage coefficient at one point.

    Parameters
    ----------
    hr, theta, sigma, rho
        The point, with one value each. The free baseline takes no `sigma` or `rho`.
    frailty, baseline, covariates, strata, method, times, censoring, replicates, rng
        As in `fit`.

    Returns
    -------
    Band
        Each arm's `lower` and `upper` edge, its `observed` curve, and their `coverage`.

    Notes
    -----
    The edges are the extremes of the replicates at each time, so this is no confidence band, and
    it widens with `replicates`. With the same seed, its coverage is the one that `fit` finds here.

    References
    ----------
    Jong-Hyeon Jeong, "Recovering the Target Hazard Ratio Under Nonproportional Hazards Induced by
    an Omitted Covariate: Simulation-based Approach", Section 6.1.

    Examples
    --------
    >>> import tsbr
    >>> trial = tsbr.datasets.b14_standin()  # simulated
    >>> tsbr.band(trial, hr=0.68, theta=0.34, sigma=0.06, rho=0.98, rng=1).coverage > 0.95
    True
    """
    matrix = build_model_matrix(trial, covariates, strata)
    setup = prepare(trial, times, censoring, method, replicates, rng, matrix)
    point = Model.checked(frailty, baseline, matrix, hr=hr, theta=theta, sigma=sigma, rho=rho)
    for name in ("hr", "theta") if baseline == "free" else ("hr", "theta", "sigma", "rho"):
        if len(point.given.get(name, ())) != 1:
            raise InputError(f"band needs one value of {name}. To search a range, use fit.")
    result = band_at(trial, setup, point)
    notices = (*_model_notices(matrix, baseline), *result.warnings)
    announce(notices)
    return replace(result, warnings=(*trial.warnings, *notices))


def _model_notices(matrix: ModelMatrix, baseline: str) -> list[Notice]:
    return [*matrix.warnings, *(strata_notices(matrix) if baseline == "weibull" else [])]
