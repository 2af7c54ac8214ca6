"""`tsbr.analyze`: from a trial to a conclusion."""

from dataclasses import replace
from typing import Any

from tsbr._util.arguments import require_choice
from tsbr._util.levels import DEFAULT_LEVEL
from tsbr._util.output import plain, versions
from tsbr._util.progress import progress_bar
from tsbr.analysis import headline
from tsbr.analysis.checks import run_checks
from tsbr.analysis.curves_over_time import CurvesOverTime
from tsbr.analysis.details import is_about_one_method
from tsbr.analysis.do_not_quote import reason_not_to_quote
from tsbr.analysis.estimators import RECOVERING, Fits
from tsbr.analysis.protocol import ProtocolModel
from tsbr.analysis.questions import Questions
from tsbr.analysis.records import ThetaRange, closed
from tsbr.analysis.result import Analysis
from tsbr.analysis.rule import case_of
from tsbr.analysis.sensitivity import measured_theta, one_factor, sensitivity
from tsbr.analysis.sentence import results_sentence
from tsbr.analysis.standard_fits import StandardFits
from tsbr.analysis.table import MethodTable
from tsbr.analysis.verdict import quoted_estimate, verdict
from tsbr.comparison.range_rows import Claim
from tsbr.data.model_matrix import Names
from tsbr.data.provenance import casts_doubt
from tsbr.data.trial import Trial
from tsbr.engines import ENGINES
from tsbr.errors import announce, quietly
from tsbr.fits.result import statsmodels_versions
from tsbr.model.censoring import Censoring
from tsbr.model.two_point import TwoPoint
from tsbr.r import background
from tsbr.tsb.estimate import Model, estimate
from tsbr.tsb.grid.ranges import Range
from tsbr.tsb.notices import time_notices
from tsbr.tsb.result import TsbFit
from tsbr.tsb.setup import Seed, Setup, prepare
from tsbr.workers.local import resolve_jobs

_SEARCHES = 4


def analyze(
    trial: Trial,
    *,
    strata: Names = (),
    covariates: Names | None = None,
    max_theta: float | str | None = None,
    level: float = DEFAULT_LEVEL,
    margin: float | None = None,
    factor: tuple[float, float] | str | TwoPoint | None = None,
    ties: str = "efron",
    method: str = "simulation",
    assumed_theta: Range | None = None,
    times: Range | None = None,
    censoring: str | Censoring = "km",
    replicates: int = 1000,
    engine: str = "auto",
    rng: Seed = None,
    jobs: int | None = None,
    client: Any = None,
    progress: bool | None = None,
) -> Analysis:
    """From the protocol's Cox model to a range that allows for an omitted covariate.

    Parameters
    ----------
    strata, covariates
        The protocol's model, as columns of `trial.covariates`. By default it adjusts for every
        column that is not a stratum; `covariates=[]` gives the crude analysis.
    max_theta
        The strongest omitted covariate to allow for, as its log hazard ratio per standard
        deviation; by default 1.5. "variance:1" or "tau:0.3" gives it as a gamma frailty's variance
        or as Kendall's tau.
    level
        The confidence level of every interval, such as 0.975 for one of two primary comparisons.
    margin
        A non-inferiority margin, meant as a conditional hazard ratio, for the tipping point.
    factor
        One binary factor to ask about: `(0.3, 3)` is present in 30%, and triples the hazard.
    ties
        "efron" or "breslow", for the Cox models.
    assumed_theta
        The values of θ in the sensitivity table, as a sequence or "LOW:HIGH:STEP", in place of
        the benchmarks.
    engine
        "auto" takes the standard fits from R where it works, and cross-checks those that R
        makes quickly. "r" insists on R for all of them, and "python" never starts it. The verdict
        is the same under all three.
    method
        As in `fit`, for the two TSB searches with a Weibull baseline. The two with the free
        baseline are always analytic, so no headline figure depends on the seed.
    times, censoring, replicates, rng, jobs, client, progress
        As in `fit`, for the four TSB searches.

    Returns
    -------
    Analysis
        Start with `protocol`, `plausible` and `sentence`. Printing it gives a summary.

    Notes
    -----
    The ranges are for the hazard ratio between two patients who have the same strata, the same
    covariates and the same value of the omitted covariate. They assume randomisation, and an
    effect that is constant in each patient. Subjects who lack a covariate or a stratum are left
    out and counted. docs/verdict.md explains each figure.

    References
    ----------
    Jeong, "Recovering the Target Hazard Ratio Under Nonproportional Hazards Induced by an Omitted
    Covariate: Simulation-based Approach". The ranges and the verdict are tsbr's own; see
    docs/derivations.md.

    Examples
    --------
    >>> import tsbr
    >>> analysis = tsbr.analyze(tsbr.datasets.gbsg(), covariates=[], engine="python")
    >>> round(analysis.protocol.hazard_ratio, 2)
    0.69
    >>> round(analysis.plausible.low, 2), round(analysis.plausible.high, 2)
    (0.39, 0.89)
    """
    require_choice("engine", engine, ENGINES)
    protocol = ProtocolModel.of(trial, covariates, strata, ties, level)
    questions, jobs = (
        Questions.checked(max_theta, margin, factor, assumed_theta),
        resolve_jobs(jobs),
    )
    bands: dict[str, Any] = {"times": times, "censoring": censoring, "replicates": replicates}
    setup = prepare(protocol.trial, method=method, rng=rng, **bands)
    # The recovered estimate has the free baseline, and must not move with the seed.
    setups = {"weibull": setup, "free": replace(setup, method="analytic", seed=None)}

    with progress_bar("Analysing", _SEARCHES + 1, progress) as advance, quietly():

        def search(model: Model) -> TsbFit:
            workers = {"jobs": jobs, "client": client, "advance": advance}
            return estimate(protocol.trial, setups[model.baseline], model, **workers)

        # What R does not supply comes from Python, unless the user insisted on R.
        fits = Fits(protocol, "r" if engine == "r" else "python", search)
        analysis = _analysis(fits, questions, setup, engine)
        advance(1)
    # The others stay in `warnings`, and the table of methods marks the rows that they concern.
    announce(n for n in analysis.warnings[len(trial.warnings) :] if not is_about_one_method(n))
    return analysis


def _analysis(fits: Fits, questions: Questions, setup: Setup, engine: str) -> Analysis:
    protocol, evidence, trial = fits.protocol, fits.evidence, fits.protocol.whole
    case, table = case_of(evidence), MethodTable(fits)
    quoted = quoted_estimate(evidence, case, lambda: fits.of(RECOVERING).hazard_ratio)
    plausible = headline.plausible_range(evidence, questions.max_theta, quoted)
    claim = Claim.of(evidence.range, plausible.max_theta, evidence.level)

    def checked_fits() -> StandardFits:
        standard = StandardFits(protocol, engine)
        standard.confirm_range(evidence, claim, full=engine == "r")
        return standard

    # R works on the other core while Python does all that does not need it.
    in_r = None if engine == "python" else background.submit(checked_fits)
    table.add_searches()
    measured = measured_theta(fits)
    curve, unfitted = sensitivity(evidence, questions.assumed_theta, plausible.max_theta, measured)
    margin, factor = questions.margin, questions.factor

    standard = checked_fits() if in_r is None else in_r.result()
    table.add_standard_fits(standard.fits, standard.outcome)
    result = headline.protocol_result(evidence, fits.of("protocol"), standard.described)
    plausible = headline.around(plausible, result)
    tipping = None if margin is None else headline.tipping_point(evidence, margin, plausible)
    zph = standard.fits.get("zph", evidence.schoenfeld)
    fitted = evidence.gamma.profile.best
    if (found := fits.made.get(RECOVERING)) is not None:
        fitted = evidence.gamma.profile.at(found.theta, found.log_hr)
    low, high = evidence.theta_interval
    notices = [*trial.warnings, *protocol.warnings, *evidence.warnings, *setup.warnings]
    notices += [*standard.warnings, *table.warnings, *unfitted]
    notices += headline.conflicts(quoted, plausible)
    analysis = Analysis(
        level=protocol.level,
        protocol=result,
        plausible=plausible,
        tipping=tipping,
        factor=None if factor is None else one_factor(evidence, *factor),
        early=headline.early_estimate(evidence),
        endpoint=headline.endpoint_of(trial.reading),
        verdict=verdict(evidence, case, quoted, plausible, [*filter(casts_doubt, trial.warnings)]),
        estimate=quoted,
        estimates=table.rows,
        theta=ThetaRange(fitted.theta, low, closed(high), measured),
        sensitivity=curve,
        checks=run_checks(evidence, zph),
        crosscheck=standard.comparison.to_dict() if standard.comparison else None,
        statsmodels_check=standard.phreg.to_dict() if standard.phreg else None,
        bands=table.bands,
        diagnostics=CurvesOverTime.of(evidence, setup, zph, fitted),
        arms=trial.arms(),
        reading=dict(trial.reading.describe()) if trial.reading else {},
        settings=_settings(protocol, questions, setup, standard),
        warnings=tuple(dict.fromkeys([*notices, *time_notices(len(setup.times))])),
    )
    rows = (replace(r, do_not_quote=reason_not_to_quote(analysis, r)) for r in analysis.estimates)
    return replace(analysis, estimates=tuple(rows), sentence=results_sentence(analysis))


def _settings(
    protocol: ProtocolModel, questions: Questions, setup: Setup, standard: StandardFits
) -> dict[str, Any]:
    software = versions() | (statsmodels_versions() if standard.engine == "python" else {})
    for fit in standard.fits.values():
        software |= fit.versions
    options = {
        "level": protocol.level,
        "engine": standard.engine,
        "times": setup.times,
        "versions": software,
    }
    return setup.settings() | plain(protocol.cox_options) | plain(questions) | plain(options)
