"""`tsbr.analyze`: from a trial to a conclusion."""

from dataclasses import replace
from typing import Any

from tsbr import thresholds
from tsbr._util.arguments import require_choice
from tsbr._util.levels import DEFAULT_LEVEL
from tsbr._util.output import plain, versions
from tsbr._util.progress import progress_bar
from tsbr.analysis import summary_parts
from tsbr.analysis.any_theta import best_estimate
from tsbr.analysis.confirmation import Confirmation
from tsbr.analysis.estimators import Fits
from tsbr.analysis.later_parts import LaterParts
from tsbr.analysis.protocol import ProtocolModel
from tsbr.analysis.questions import Questions
from tsbr.analysis.result import Analysis
from tsbr.analysis.rule import findings
from tsbr.analysis.sensitivity import one_factor
from tsbr.analysis.text.verdict import verdict
from tsbr.comparison.range_rows import Claim
from tsbr.data.model_matrix import Names, require_trial
from tsbr.data.provenance import casts_doubt
from tsbr.data.trial import Trial
from tsbr.engines import ENGINES
from tsbr.errors import Notice, announce, quietly
from tsbr.fits.restricted_mean import restricted_means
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


def analyze(
    trial: Trial,
    *,
    strata: Names = (),
    covariates: Names | None = None,
    max_theta: float | str | None = None,
    level: float = DEFAULT_LEVEL,
    margin: float | None = None,
    factor: tuple[float, float] | str | TwoPoint | None = None,
    rmst: float | None = None,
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
    rmst
        The horizon of the restricted mean survival times, which the summary then shows.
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
        Start with `protocol`, `plausible` and `sentence`. Printing it gives a summary. The other
        methods' rows, the bands and the other tables are made when they are first used.

    Notes
    -----
    The range is for the hazard ratio between two patients who have the same strata, the same
    covariates and the same value of the omitted covariate. It assumes randomisation, and an
    effect that is constant in each patient. Subjects who lack a covariate or a stratum are left
    out and counted. docs/verdict.md explains each figure.

    References
    ----------
    Jeong, "Recovering the Target Hazard Ratio Under Nonproportional Hazards Induced by an Omitted
    Covariate: Simulation-based Approach". The range and the verdict are tsbr's own; see
    docs/range.md.

    Examples
    --------
    >>> import tsbr
    >>> analysis = tsbr.analyze(tsbr.datasets.gbsg(), covariates=[], engine="python")
    >>> round(analysis.protocol.hazard_ratio, 2)
    0.69
    >>> round(analysis.plausible.low, 2), round(analysis.plausible.high, 2)
    (0.37, 0.89)
    """
    require_choice("engine", engine, ENGINES)
    # Some parts are made later, and must not see a change that the user makes meanwhile.
    if (columns := require_trial(trial).covariates) is not None:
        trial = replace(trial, covariates=columns.copy())
    protocol = ProtocolModel.of(trial, covariates, strata, ties, level)
    questions, jobs = (
        Questions.checked(max_theta, margin, factor, assumed_theta, rmst),
        resolve_jobs(jobs),
    )
    setup = prepare(protocol.trial, times, censoring, method, replicates, rng)
    # The recovered estimate has the free baseline, and must not move with the seed.
    setups = {"weibull": setup, "free": replace(setup, method="analytic", seed=None)}

    def search(model: Model) -> TsbFit:
        with progress_bar(f"TSB, {model.law.title} frailty", 1, progress) as advance:
            workers = {"jobs": jobs, "client": client, "advance": advance}
            return estimate(protocol.trial, setups[model.baseline], model, **workers)

    with quietly():
        # What R does not supply comes from Python, unless the user insisted on R.
        fits = Fits(protocol, "r" if engine == "r" else "python", search)
        analysis = summarised(fits, questions, setup, engine)
        if client is not None:
            # The cluster may be closed by the time that the searches are first used.
            _ = analysis.estimates
    read = {(notice.code, notice.message) for notice in trial.warnings}
    announce(n for n in analysis.summary_warnings if (n.code, n.message) not in read)
    return analysis


def summarised(fits: Fits, questions: Questions, setup: Setup, engine: str) -> Analysis:
    """The summary's figures, with R's check of them. What `fits` has made is not made again."""
    protocol, evidence, trial = fits.protocol, fits.evidence, fits.protocol.whole
    # R works on the other core while Python does all that does not need it.
    submit = (lambda work: work) if engine == "python" else background.submit
    means, _ = restricted_means(protocol.trial, questions.rmst, protocol.level), evidence.schoenfeld
    begun = submit(lambda: Confirmation(evidence, engine))
    plausible = summary_parts.plausible_range(evidence, questions.max_theta)
    claim = Claim.of(evidence.range, plausible.max_theta, protocol.level)
    interaction_p = evidence.interaction_p

    def confirm() -> Confirmation:
        confirmation = begun()
        confirmation.add_range(claim)
        confirmation.add_restricted_means(means)
        if interaction_p is not None and interaction_p < thresholds.SIGNIFICANCE:
            confirmation.add_interaction(interaction_p)
        return confirmation

    confirming = submit(confirm)
    found, early = findings(evidence), summary_parts.early_estimate(evidence)
    recovered = best_estimate(fits, found.case) if found.case == "recovered" else None
    factor = None if questions.factor is None else one_factor(evidence, *questions.factor)
    confirmation = confirming()
    if recovered is not None:
        confirmation.add_likelihood()

    result = summary_parts.protocol_result(evidence, confirmation.fit, confirmation.described)
    plausible, margin = summary_parts.around(plausible, result), questions.margin
    notices = [*trial.warnings, *protocol.warnings, *protocol.matrix.warnings]
    doubts = [*filter(casts_doubt, notices)]
    notices += [*evidence.warnings, *setup.warnings]
    notices += [
        *_of_the_protocol(confirmation, notices),
        *summary_parts.conflicts(found.code, recovered, plausible),
    ]
    notices += time_notices(len(setup.times))
    notices = [replace(n, bears_on_result=n.bears_on_result or casts_doubt(n)) for n in notices]
    return Analysis.with_later_parts(
        LaterParts(fits, found, questions, setup, confirmation),
        summary_warnings=tuple(dict.fromkeys(notices)),
        summary_check=confirmation.comparison.to_dict() if confirmation.comparison else None,
        level=protocol.level,
        protocol=result,
        plausible=plausible,
        tipping=None
        if margin is None
        else summary_parts.tipping_point(evidence, margin, plausible),
        factor=factor,
        early=early,
        rmst=means,
        endpoint=summary_parts.endpoint_of(trial.reading),
        verdict=verdict(found, result, plausible, recovered, early, protocol.level, doubts),
        statsmodels_check=confirmation.phreg.to_dict() if confirmation.phreg else None,
        arms=trial.arms(),
        reading=dict(trial.reading.describe()) if trial.reading else {},
        settings=_settings(protocol, questions, setup, confirmation),
        **({} if recovered is None else {"estimate": recovered}),
    )


def _of_the_protocol(confirmation: Confirmation, said: list[Notice]) -> list[Notice]:
    """What came of the summary's own fits concerns the whole analysis, and not one method."""
    codes = {notice.code for notice in said}
    return [
        replace(notice, methods=())
        for notice in confirmation.warnings
        if notice.code not in codes
        and (notice.methods != ("zph",) or notice.code == "engines-disagree")
    ]


def _settings(
    protocol: ProtocolModel, questions: Questions, setup: Setup, confirmation: Confirmation
) -> dict[str, Any]:
    engine = confirmation.engine
    software = (
        statsmodels_versions() if engine == "python" else versions() | confirmation.fit.versions
    )
    options = {
        "level": protocol.level,
        "engine": engine,
        "times": setup.times,
        "versions": software,
    }
    return setup.settings() | plain(protocol.cox_options) | plain(questions) | plain(options)
