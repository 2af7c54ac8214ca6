"""The furthest end among the profile intervals of several models."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from tsbr.likelihood.profile import Profile

# A smooth law's interval is taken to reach at most this multiple of its quadratic approximation.
_SKEW = 1.3


class Candidate(NamedTuple):
    """One law at one θ. Its interval holds each β whose statistic there is within `slack`."""

    profile: Profile
    theta: float
    slack: float

    def reach(self, side: int, skew: float = 1.0) -> float:
        fit = self.profile.at(self.theta)
        return side * fit.log_hr + skew * fit.se * math.sqrt(self.slack)

    def may_pass(self, end: float, side: int) -> bool:
        if self.reach(side, _SKEW) > side * end:
            return True
        if self.profile.law.is_concave or math.isinf(end):
            return False
        # A two-point law's profile can have a long shoulder, so only a fit at the end can tell.
        return self.profile.allows(self.theta, self.slack, end)


def furthest(
    candidates: Iterable[Candidate], side: int, start: float
) -> tuple[float, Candidate | None]:
    """The lowest (side −1) or highest (+1) end, and whose it is; None if none passes `start`."""
    end, source = start, None
    allowed = [candidate for candidate in candidates if candidate.slack > 0]
    for candidate in sorted(allowed, key=lambda candidate: -candidate.reach(side)):
        if candidate.may_pass(end, side):
            bound = candidate.profile.log_hr_bound(candidate.theta, candidate.slack, side)
            if side * bound > side * end:
                end, source = bound, candidate
    return end, source
