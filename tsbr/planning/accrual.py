"""Censoring as a protocol states it: accrual, follow-up and dropout."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from tsbr._util.arguments import option, require_number
from tsbr._util.arrays import Floats
from tsbr.errors import InputError
from tsbr.model.censoring import Censoring
from tsbr.model.theory import marginal_survival
from tsbr.planning.population import Population

_STEPS = 2000


@dataclass(frozen=True)
class Accrual(Censoring):
    """Subjects enter over `periods` of these lengths, and the trial ends `follow_up` later.

    Entry is even within a period, at its relative rate in `rates`. In each stretch of time of
    length `dropout_time`, a share `dropout` of those still followed is lost.
    """

    periods: tuple[float, ...]
    rates: tuple[float, ...]
    follow_up: float
    dropout: float = 0.0
    dropout_time: float = 1.0

    def __str__(self) -> str:
        text = f"accrual over {' + '.join(f'{length:g}' for length in self.periods)}"
        if len(self.periods) > 1:
            text += f" at relative rates {':'.join(f'{rate:g}' for rate in self.rates)}"
        text += f", then follow-up for {self.follow_up:g}"
        when = "a unit of time" if self.dropout_time == 1 else f"by time {self.dropout_time:g}"
        return f"{text}; {100 * self.dropout:.3g}% lost {when}" if self.dropout else text

    @property
    def accrual(self) -> float:
        return sum(self.periods)

    def survival(self, time: Floats) -> Floats:
        staying = np.power(1 - self.dropout, np.divide(time, self.dropout_time))
        return self._before_the_end(time) * staying

    def quantile(self, probability: Floats) -> Floats:
        before = np.linspace(0, np.nextafter(self.follow_up, 0), _STEPS)
        time = np.append(before, self.follow_up + np.linspace(0, self.accrual, _STEPS))
        return np.interp(probability, 1 - self.survival(time), time)

    def schedule(self, subjects: int) -> list[dict[str, float]]:
        """When each period ends, and the rate of entry that a trial of this size needs in it."""
        total, ends = np.dot(self.periods, self.rates), np.cumsum(self.periods)
        pairs = zip(ends, self.rates, strict=True) if total else ()
        return [{"until": end, "rate": subjects * rate / total} for end, rate in pairs]

    def lost_share(self, population: Population) -> float:
        """The share of subjects who drop out before their event and before the trial's end."""
        if not self.dropout:
            return 0.0
        quantiles = (np.arange(_STEPS) + 0.5) / _STEPS
        leaving = self.dropout_time * np.log1p(-quantiles) / math.log1p(-self.dropout)
        control, treated = (
            marginal_survival(
                leaving, baseline=population.baseline, frailty=population.frailty, hr=hr
            )
            for hr in (1, population.hr)
        )
        without_event = control + population.treated_share * (treated - control)
        return float(np.mean(without_event * self._before_the_end(leaving)))

    def _before_the_end(self, time: Floats) -> Floats:
        """The share who entered early enough to be followed for this long."""
        # The last subject to enter is the first to be censored, so the periods run backwards.
        lengths = np.array([0, *self.periods[::-1]])
        later = np.cumsum(lengths * [0, *self.rates[::-1]])
        share = 1 - later / later[-1] if later[-1] else np.array([1, 0])
        return np.interp(time, self.follow_up + lengths.cumsum(), share)


def checked_accrual(accrual: Any, rates: Any, follow_up: Any, dropout: Any) -> Accrual:
    periods = _lengths_or_rates("accrual", 0 if accrual is None else accrual)
    if follow_up is not None:
        follow_up = require_number(option("follow_up"), follow_up, at_least=0)
    if accrual is None or follow_up is None or not any([*periods, follow_up]):
        raise InputError(
            f"Give both {option('accrual')} and {option('follow_up')}: how long subjects enter "
            "for, and how long the trial runs on after the last has entered. One of them may be 0."
        )
    paces = _lengths_or_rates("accrual_rates", 1 if rates is None else rates)
    if len(paces) != len(periods) or not any(paces) or (len(periods) > 1 and not all(periods)):
        raise InputError(
            f"For piecewise accrual, {option('accrual')} takes each period's length, above 0, and "
            f"{option('accrual_rates')} takes as many relative rates, not all 0. For 6 months at "
            "half the pace of the next 18, give the lengths 6 and 18, and the rates 1 and 2."
        )
    time, share = 1.0, 0.0
    if _is_several(dropout):
        time, share = checked_time_and_share("dropout", dropout, "that is lost", at_least=0)
    elif dropout is not None:
        hint = "For 20% lost by time 12, give the pair 12 and 0.2."
        share = require_number(option("dropout"), dropout, at_least=0, below=1, hint=hint)
    return Accrual(periods, paces, follow_up, share, time)


def _is_several(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, str)


def checked_time_and_share(name: str, pair: Any, what: str, **lowest: Any) -> tuple[float, float]:
    try:
        time, share = pair
        return require_number(name, time, above=0), require_number(name, share, below=1, **lowest)
    except (TypeError, ValueError):
        raise InputError(
            f"{option(name)} needs a time above 0, then the share {what} by then, such as 12 and "
            f"0.2 for 20% by time 12; got {pair!r}."
        ) from None


def _lengths_or_rates(name: str, given: Any) -> tuple[float, ...]:
    values = given if _is_several(given) else [given]
    return tuple(require_number(option(name), value, at_least=0) for value in values)
