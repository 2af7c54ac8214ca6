"""What the user asks about the omitted covariate, checked before any work is done."""

from dataclasses import dataclass
from typing import Any, Self

from tsbr._util.arguments import option, require_number
from tsbr._util.arrays import Floats
from tsbr.errors import InputError
from tsbr.model.two_point import TwoPoint
from tsbr.ranges.limit import checked_max_theta
from tsbr.tsb.grid.ranges import Range, parse_range

_MAX_ASSUMED = 1000


@dataclass(frozen=True)
class Questions:
    """The arguments of `analyze` that have these names."""

    max_theta: float | None
    margin: float | None
    factor: tuple[float, float] | None
    assumed_theta: Floats | None
    rmst: float | None

    @classmethod
    def checked(
        cls, max_theta: Any, margin: Any, factor: Any, assumed: Range | None, rmst: Any
    ) -> Self:
        if margin is not None:
            hint = "It is a hazard ratio other than 1, such as 1.25."
            if (margin := require_number(option("margin"), margin, above=0, hint=hint)) == 1:
                raise InputError(
                    f"{option('margin')} must be a hazard ratio other than 1. The test against 1 "
                    "is the protocol's own, whatever was omitted."
                )
        thetas = None if assumed is None else parse_range("theta", assumed)
        if thetas is not None and len(thetas) > _MAX_ASSUMED:
            raise InputError(
                f"{option('assumed_theta')} may have {_MAX_ASSUMED:,} values; use a larger step."
            )
        return cls(
            None if max_theta is None else checked_max_theta(max_theta),
            margin,
            None if factor is None else _factor(factor),
            thetas,
            None if rmst is None else require_number(option("rmst"), rmst, above=0),
        )


def _factor(given: Any) -> tuple[float, float]:
    if isinstance(given, TwoPoint):
        return given.prevalence, given.hazard_ratio
    try:
        share, multiplier = given.split(",") if isinstance(given, str) else given
        is_percent = isinstance(share, str) and share.strip().endswith("%")
        prevalence = float(share.strip()[:-1]) / 100 if is_percent else float(share)
        multiplier = float(multiplier)
    except (TypeError, ValueError):
        raise InputError(
            f"{option('factor')} takes a prevalence and a hazard ratio; got {given!r}. For a "
            "factor that 30% of subjects have and that triples their hazard, give "
            f"{option('factor', '0.3,3')}."
        ) from None
    TwoPoint.from_hazard_ratio(multiplier, prevalence)
    return prevalence, multiplier
