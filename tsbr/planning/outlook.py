"""The size, power and dilution of a design at one θ."""

import math
from dataclasses import dataclass, replace

from scipy import special

from tsbr.planning import statistic
from tsbr.planning.assumptions import Assumptions
from tsbr.planning.population import Population
from tsbr.planning.small_trials import log_rank_shift
from tsbr.planning.statistic import Statistic

# A size that is whole but for rounding error is not rounded up.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Size:
    """A trial's size: it is to stop at `events`, which these subjects are expected to give."""

    events: int
    control: int
    treated: int

    @property
    def subjects(self) -> int:
        return self.control + self.treated


@dataclass(frozen=True)
class Goal:
    """The power to reach, as its normal quantile, and a size whose power is followed over θ."""

    power_quantile: float
    count: int
    unit: str

    @property
    def power(self) -> float:
        return float(special.ndtr(self.power_quantile))

    def subjects(self, test: Statistic) -> float:
        return self.count / test.event_share if self.unit == "events" else self.count


@dataclass(frozen=True)
class Outlook:
    """What one analysis, adjusted or not, can expect.

    `size` reaches the goal's power, and `power` is that of the goal's size. With a margin,
    `false_claim` is the chance that a trial of `size` claims non-inferiority at the margin.
    """

    cox_hazard_ratio: float
    size: Size
    power: float
    false_claim: float | None


def _round_up(count: float) -> int:
    return max(math.ceil(count - _ROUNDING), 1)


def primary_test(assumed: Assumptions, population: Population, share: float = 0.0) -> Statistic:
    """The test that the trial's claim rests on, adjusted for this share of the covariate."""
    groups = population.groups(share)
    if assumed.margin is not None:
        return statistic.non_inferiority(groups, assumed.margin)
    return replace(statistic.log_rank(groups), shift=log_rank_shift(population, assumed.critical))


def size_for(assumed: Assumptions, test: Statistic, power_quantile: float) -> Size:
    subjects = test.subjects(power_quantile, assumed.critical)
    if test.event_share == 1:
        # Everyone has an event, so rounding each arm up would add subjects who are not needed.
        return shared_out(assumed, test, max(_round_up(subjects), 2))
    treated = subjects * assumed.treated_share
    return Size(*map(_round_up, (subjects * test.event_share, subjects - treated, treated)))


def shared_out(assumed: Assumptions, test: Statistic, subjects: int) -> Size:
    """Exactly this many subjects, as near to the allocation as whole numbers allow."""
    treated = min(max(round(subjects * assumed.treated_share), 1), subjects - 1)
    return Size(round(subjects * test.event_share), subjects - treated, treated)


def false_claim(assumed: Assumptions, theta: float, subjects: int, share: float = 0.0) -> float:
    """The chance of claiming non-inferiority when the conditional hazard ratio is the margin."""
    assert assumed.margin is not None
    at_margin = assumed.population(theta, assumed.margin)
    return primary_test(assumed, at_margin, share).power(subjects, assumed.critical)


def outlook(assumed: Assumptions, goal: Goal, theta: float, share: float = 0.0) -> Outlook:
    """`share` is how much of the omitted covariate's variance the analysis adjusts for."""
    population = assumed.population(theta, assumed.hr)
    test = primary_test(assumed, population, share)
    size = size_for(assumed, test, goal.power_quantile)
    return Outlook(
        statistic.cox_hazard_ratio(population.groups(share)),
        size,
        test.power(goal.subjects(test), assumed.critical),
        None if assumed.margin is None else false_claim(assumed, theta, size.subjects, share),
    )


def diluted_margin(assumed: Assumptions, goal: Goal) -> tuple[float, Size]:
    """The margin on Cox's scale that stands for the conditional one, and the size that it needs."""
    assert assumed.margin is not None
    theta = assumed.frailty.theta
    margin = statistic.cox_hazard_ratio(assumed.population(theta, assumed.margin).groups())
    stricter = replace(assumed, margin=margin)
    test = primary_test(stricter, assumed.population(theta, assumed.hr))
    return margin, size_for(stricter, test, goal.power_quantile)
