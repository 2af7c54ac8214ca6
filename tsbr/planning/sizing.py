"""The size of a trial for a power, or its power for a size."""

import math
from dataclasses import replace

from scipy import special

from tsbr._util.arguments import either, option, require_integer
from tsbr.errors import InputError, Notice, announce
from tsbr.model.baselines import Baseline
from tsbr.model.censoring import Censoring
from tsbr.model.frailty import Frailty, frailty_law, law_at
from tsbr.planning import assumptions, outlook
from tsbr.planning.assumptions import Assumptions, checked_share
from tsbr.planning.outlook import Goal, Size
from tsbr.planning.result import Design, NonInferiority
from tsbr.planning.statistic import Statistic

DEFAULT_POWER = 0.9
_LARGEST_SIZE = 10**9
# With fewer events than this in an arm, the statistic is far from normal.
_FEW_EVENTS = 10
# A smaller share of subjects with an event more often comes from mixed time units than by intent.
_RARE_EVENTS = 0.005


def design(
    *,
    hr: float | None = None,
    theta: float = 0.0,
    frailty: str | Frailty = "gamma",
    median: float | None = None,
    survival: tuple[float, float] | None = None,
    sigma: float | None = None,
    rho: float | None = None,
    baseline: Baseline | None = None,
    accrual: float | None = None,
    follow_up: float | None = None,
    dropout: float | None = None,
    censoring: str | Censoring | None = None,
    power: float | None = None,
    subjects: int | None = None,
    events: int | None = None,
    alpha: float = 0.05,
    allocation: float = 1.0,
    margin: float | None = None,
    adjusted_share: float = 0.5,
    hazard_ratio: float | None = None,
) -> Design:
    """Size a two-arm trial whose hazard ratio an omitted covariate will dilute.

    Parameters
    ----------
    hr, hazard_ratio
        The conditional hazard ratio to detect. With a margin it is the one expected, by default 1.
    theta, frailty
        The omitted covariate's effect, and its law: a name, or a law from `tsbr.model`.
    median, survival
        The control arm's median, or its (time, survival), as a Kaplan-Meier curve would show it.
    sigma, rho
        Or the Weibull baseline H₀(t) = σ·t^ρ. `rho` goes with the two above too, and is 1 if
        left out.
    baseline
        Or any baseline from `tsbr.model`.
    accrual, follow_up, dropout
        How long subjects enter for, how long the trial runs on after that, and the share of
        subjects lost in each unit of time.
    censoring
        Or "uniform:A", "mixture:W,A1,A2", or a law from `tsbr.model`. With neither, everyone is
        followed until their event, which dilutes most, and no baseline is needed.
    power, subjects, events
        Give one, and the others are found. With none, the power is 0.9.
    alpha
        The two-sided significance level.
    allocation
        Treated subjects for each control.
    margin
        The non-inferiority margin, which Cox's 1 − `alpha` interval is to exclude.
    adjusted_share
        The share of the omitted covariate's variance that an adjusted analysis could measure.

    Returns
    -------
    Design
        It has `events`, `subjects`, `power` and `events_without_frailty`. Its `summary()` and
        `plot()` follow them over θ.

    Notes
    -----
    The test is the log-rank test, or with a margin Cox's Wald interval. Its statistic's mean and
    variance are integrated under the model, so hazards need not stay proportional. For a
    trial of up to about 80 subjects, a simulation with a fixed seed corrects the log-rank test's
    mean. The power counts only a significant result in the direction of the true effect.

    References
    ----------
    Schoenfeld DA (1983). Sample-size formula for the proportional-hazards regression model.
    Biometrics 39:499-503.

    Lin DY, Wei LJ (1989). The robust inference for the Cox proportional hazards model. Journal of
    the American Statistical Association 84:1074-1078.

    Examples
    --------
    >>> plan = design(hr=0.7, theta=1, median=36, accrual=24, follow_up=12, power=0.9)
    >>> plan.events_without_frailty, plan.events, plan.subjects
    (333, 439, 1282)
    """
    effect, margin = assumptions.checked_effect(
        either("hr", hr, "hazard_ratio", hazard_ratio), margin
    )
    leaving = assumptions.checked_censoring(censoring, accrual, follow_up, dropout)
    law = law_at(frailty, frailty_law(frailty).checked_theta(theta))
    law.checked_theta(law.theta)
    assumed = Assumptions(
        hr=effect,
        frailty=law,
        baseline=assumptions.checked_baseline(
            baseline, sigma, rho, median, survival, is_needed=leaving is not None
        ),
        censoring=leaving,
        allocation=assumptions.checked_ratio("allocation", allocation),
        alpha=checked_share("alpha", alpha, above=0, below=1),
        margin=margin,
        adjusted_share=checked_share("adjusted_share", adjusted_share, at_least=0, at_most=1),
    )
    population = assumed.population(law.theta, effect)
    test = outlook.primary_test(assumed, population)
    homogeneous = outlook.primary_test(assumed, assumed.population(0, effect))
    goal = _goal(assumed, test, homogeneous, power, subjects, events)

    unadjusted = outlook.outlook(assumed, goal, law.theta)
    size = unadjusted.size if subjects is None else _shared_out(assumed, test, int(subjects))
    notices = _notices(size, size.subjects * population.groups().events.sum(axis=1).min())
    announce(notices)
    return Design(
        size=size,
        power=test.power(events / test.event_share if events else size.subjects, assumed.critical),
        without_frailty=outlook.size_for(assumed, homogeneous, goal.power_quantile),
        events_schoenfeld=_schoenfeld_events(assumed, goal),
        unadjusted=replace(unadjusted, size=size),
        adjusted=outlook.outlook(assumed, goal, law.theta, assumed.adjusted_share),
        non_inferiority=None if margin is None else _non_inferiority(assumed, goal, size),
        assumptions=assumed,
        goal=goal,
        warnings=tuple(notices),
    )


def _goal(
    assumed: Assumptions,
    test: Statistic,
    homogeneous: Statistic,
    power: float | None,
    subjects: int | None,
    events: int | None,
) -> Goal:
    counts = {"subjects": subjects, "events": events}
    given = [name for name, value in {"power": power, **counts}.items() if value is not None]
    if len(given) > 1:
        raise InputError(
            f"{' and '.join(map(option, given))} determine each other. Give one of them."
        )
    if subjects is None and events is None:
        wanted = DEFAULT_POWER if power is None else power
        quantile = float(
            special.ndtri(checked_share("power", wanted, above=assumed.alpha, below=1))
        )
        return Goal(quantile, outlook.size_for(assumed, homogeneous, quantile).events, "events")
    unit = given[0]
    goal = Goal(0.0, require_integer(unit, counts[unit], 2, _LARGEST_SIZE), unit)
    return replace(goal, power_quantile=test.power_quantile(goal.subjects(test), assumed.critical))


def _shared_out(assumed: Assumptions, test: Statistic, subjects: int) -> Size:
    treated = min(max(round(subjects * assumed.treated_share), 1), subjects - 1)
    return Size(round(subjects * test.event_share), subjects - treated, treated)


def _schoenfeld_events(assumed: Assumptions, goal: Goal) -> int:
    share, effect = assumed.treated_share, math.log(assumed.hr / (assumed.margin or 1))
    return math.ceil(((assumed.critical + goal.power_quantile) / effect) ** 2 / share / (1 - share))


def _non_inferiority(assumed: Assumptions, goal: Goal, size: Size) -> NonInferiority:
    assert assumed.margin is not None
    margin, stricter = outlook.diluted_margin(assumed, goal)
    return NonInferiority(
        margin=assumed.margin,
        false_claim=outlook.false_claim(assumed, assumed.frailty.theta, size.subjects),
        nominal=assumed.alpha / 2,
        diluted_margin=margin,
        diluted_margin_events=stricter.events,
        diluted_margin_subjects=stricter.subjects,
    )


def _notices(size: Size, fewest_events: float) -> list[Notice]:
    notices = []
    if fewest_events < _FEW_EVENTS:
        message = (
            f"One arm is expected to have only {fewest_events:.0f} events, so the power may be "
            "off by a few points, and the test may not keep its level. Check both by simulation."
        )
        notices.append(Notice("few-events", message))
    if size.events < _RARE_EVENTS * size.subjects:
        message = (
            f"Fewer than {_RARE_EVENTS:.1%} of subjects have an event during follow-up. Check that "
            "the baseline and the censoring have the same time unit."
        )
        notices.append(Notice("rare-events", message))
    return notices
