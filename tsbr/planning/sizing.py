"""The size of a trial, its power, or the effect that it detects, given the other two."""

import math
from collections.abc import Sequence
from dataclasses import replace

from scipy import special

from tsbr._util.arguments import either, is_command_line, option, require_integer
from tsbr.errors import InputError, Notice, announce
from tsbr.model.baselines import Baseline
from tsbr.model.censoring import Censoring
from tsbr.model.frailty import Frailty, frailty_law, law_at
from tsbr.planning import assumptions, outlook
from tsbr.planning.accrual import Accrual
from tsbr.planning.assumptions import Assumptions, checked_share
from tsbr.planning.detectable import Detectable, detectable
from tsbr.planning.outlook import Goal, Size
from tsbr.planning.result import Design, NonInferiority

DEFAULT_POWER = 0.9
_LARGEST_SIZE = 10**9
# With fewer events than this in an arm, the statistic is far from normal.
_FEW_EVENTS = 10
# A smaller share of subjects with an event more often comes from mixed time units than by intent.
_RARE_EVENTS = 0.005
# A larger share of subjects lost more often comes from a year's dropout typed as a month's.
_HEAVY_DROPOUT = 0.4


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
    accrual: float | Sequence[float] | None = None,
    accrual_rates: Sequence[float] | None = None,
    follow_up: float | None = None,
    dropout: float | tuple[float, float] | None = None,
    censoring: str | Censoring | None = None,
    power: float | None = None,
    subjects: int | None = None,
    events: int | None = None,
    alpha: float = 0.05,
    sided: int = 2,
    allocation: float | str = 1.0,
    margin: float | None = None,
    adjusted_share: float = 0.5,
    hazard_ratio: float | None = None,
) -> Design:
    """Size a two-arm trial whose hazard ratio an omitted covariate will dilute.

    Parameters
    ----------
    hr, hazard_ratio
        The conditional hazard ratio to detect. With a margin it is the one expected, by default 1.
        Leave it out and give a size, to find the one nearest to 1 that has the `power`.
    theta, frailty
        The omitted covariate's effect, and its law: a name, or a law from `tsbr.model`.
    median, survival
        The control arm's median, or its (time, survival), as a Kaplan-Meier curve would show it.
    sigma, rho
        Or the Weibull baseline H₀(t) = σ·t^ρ. `rho` goes with the two above too, and is 1 if
        left out.
    baseline
        Or any baseline from `tsbr.model`.
    accrual, follow_up
        How long subjects enter for, and how long the trial runs on after that.
    accrual_rates
        For piecewise accrual, the relative rate of entry in each period. `accrual` then lists the
        periods' lengths, as in `accrual=[6, 18], accrual_rates=[1, 2]`.
    dropout
        (time, share), such as (12, 0.2) for 20% lost by time 12 if nobody had an event. A share
        alone is lost in each unit of time. The hazard of dropout is constant.
    censoring
        Or "uniform:A", "mixture:W,A1,A2", or a law from `tsbr.model`. With neither, everyone is
        followed until their event, which dilutes most, and no baseline is needed.
    power, subjects, events
        Give one, and the others are found. With none, the power is 0.9. Without `hr`, give the
        power and one of the sizes.
    alpha, sided
        The significance level, and whether it is one-sided (1) or two-sided (2).
    allocation
        Treated subjects for each control, as a number or as a ratio such as "3:2".
    margin
        The non-inferiority margin, which Cox's interval is to exclude.
    adjusted_share
        The share of the omitted covariate's variance that an adjusted analysis could measure.

    Returns
    -------
    Design
        It has `events`, `subjects`, `power`, `hazard_ratio` and `events_without_frailty`. Its
        `summary()` and `plot()` follow the size and the power over θ.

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
    >>> round(design(events=331, power=0.9, alpha=0.025, sided=1).hazard_ratio, 2)
    0.7
    """
    hr, margin = either("hr", hr, "hazard_ratio", hazard_ratio), assumptions.checked_margin(margin)
    # A margin implies a hazard ratio of 1, unless a size and a power together leave it to be found.
    has_size = subjects is not None or events is not None
    finds_hr = hr is None and has_size and (margin is None or power is not None)
    leaving = assumptions.checked_censoring(censoring, accrual, accrual_rates, follow_up, dropout)
    law = law_at(frailty, frailty_law(frailty).checked_theta(theta))
    law.checked_theta(law.theta)
    sided = require_integer(option("sided"), sided, 1, 2)
    assumed = Assumptions(
        hr=1.0 if finds_hr else assumptions.checked_effect(hr, margin),
        frailty=law,
        baseline=assumptions.checked_baseline(
            baseline, sigma, rho, median, survival, is_needed=leaving is not None
        ),
        censoring=leaving,
        allocation=assumptions.checked_allocation(allocation),
        alpha=checked_share("alpha", alpha, above=0, below=sided / 2),
        sided=sided,
        margin=margin,
        adjusted_share=checked_share("adjusted_share", adjusted_share, at_least=0, at_most=1),
    )
    goal = _goal(assumed, power, subjects, events, finds_hr=finds_hr)
    found = detectable(assumed, goal) if finds_hr else None
    if found:
        assumed = replace(assumed, hr=found.below or found.above or 1.0)
    plan = _design(assumed, goal, found, has_size=has_size)
    announce(plan.warnings)
    return plan


def _goal(
    assumed: Assumptions,
    power: float | None,
    subjects: int | None,
    events: int | None,
    *,
    finds_hr: bool,
) -> Goal:
    """What was asked for. With no size, the goal's is the events that would do at θ = 0."""
    sizes = {"subjects": subjects, "events": events}
    given = [unit for unit, count in sizes.items() if count is not None]
    rivals = given if power is None or finds_hr else ["power", *given]
    if len(rivals) > 1:
        remedy = "" if len(given) > 1 else f", or leave {option('hr')} out to have it found"
        raise InputError(
            f"{' and '.join(map(option, rivals))} determine each other. Give one of them{remedy}."
        )
    wanted = DEFAULT_POWER if power is None else power
    if finds_hr or not given:
        wanted = checked_share("power", wanted, above=assumed.alpha, below=1)
    quantile = float(special.ndtri(wanted))
    if given:
        return Goal(
            quantile, require_integer(given[0], sizes[given[0]], 2, _LARGEST_SIZE), given[0]
        )
    return Goal(quantile, _size_without_frailty(assumed, quantile).events, "events")


def _design(
    assumed: Assumptions, goal: Goal, found: Detectable | None, *, has_size: bool
) -> Design:
    theta = assumed.frailty.theta
    population = assumed.population(theta, assumed.hr)
    test = outlook.primary_test(assumed, population)
    if has_size:
        quantile = test.power_quantile(goal.subjects(test), assumed.critical)
        goal = replace(goal, power_quantile=quantile)
    unadjusted = outlook.outlook(assumed, goal, theta)
    is_given = goal.unit == "subjects"
    size = outlook.shared_out(assumed, test, goal.count) if is_given else unadjusted.size
    leaving = assumed.censoring
    lost = leaving.lost_share(population) if isinstance(leaving, Accrual) else 0.0
    fewest_events = size.subjects * population.groups().events.sum(axis=1).min()
    return Design(
        size=size,
        power=goal.power if has_size else test.power(size.subjects, assumed.critical),
        without_frailty=_size_without_frailty(assumed, goal.power_quantile),
        events_schoenfeld=_schoenfeld_events(assumed, goal),
        unadjusted=replace(unadjusted, size=size),
        adjusted=outlook.outlook(assumed, goal, theta, assumed.adjusted_share),
        non_inferiority=None if assumed.margin is None else _non_inferiority(assumed, goal, size),
        assumptions=assumed,
        goal=goal,
        warnings=tuple(_notices(size, fewest_events, lost)),
        detectable=found,
        lost_share=lost,
    )


def _size_without_frailty(assumed: Assumptions, power_quantile: float) -> Size:
    test = outlook.primary_test(assumed, assumed.population(0, assumed.hr))
    return outlook.size_for(assumed, test, power_quantile)


def _schoenfeld_events(assumed: Assumptions, goal: Goal) -> int:
    share, effect = assumed.treated_share, math.log(assumed.hr / (assumed.margin or 1))
    return math.ceil(((assumed.critical + goal.power_quantile) / effect) ** 2 / share / (1 - share))


def _non_inferiority(assumed: Assumptions, goal: Goal, size: Size) -> NonInferiority:
    assert assumed.margin is not None
    margin, stricter = outlook.diluted_margin(assumed, goal)
    return NonInferiority(
        margin=assumed.margin,
        false_claim=outlook.false_claim(assumed, assumed.frailty.theta, size.subjects),
        nominal=assumed.one_sided_alpha,
        diluted_margin=margin,
        diluted_margin_events=stricter.events,
        diluted_margin_subjects=stricter.subjects,
    )


def _notices(size: Size, fewest_events: float, lost_share: float) -> list[Notice]:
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
    if lost_share > _HEAVY_DROPOUT:
        pair = "12,0.2" if is_command_line() else (12, 0.2)
        message = (
            f"At this rate of dropout, {lost_share:.0%} of subjects are lost before their event or "
            "the trial's end, which is seldom meant. A share alone is lost in every unit of time. "
            f"For 20% lost by time 12, write {option('dropout', pair)}, with the time in the same "
            "unit as the accrual."
        )
        notices.append(Notice("implausible-dropout", message))
    return notices
