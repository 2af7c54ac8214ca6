"""How long the treatment's effect lasts."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from tsbr._util.arguments import is_command_line, option
from tsbr._util.arrays import Floats
from tsbr.errors import InputError


def from_option() -> str:
    """`from` is one of Python's own words, so only the flag can be spelled that way."""
    return "--from" if is_command_line() else "from_"


@dataclass(frozen=True)
class Waning:
    """The log hazard ratio holds until `start`, and falls linearly to 0 at `end`.

    Both are infinite for an effect that never wanes.
    """

    start: float
    end: float

    @classmethod
    def of(cls, wane: Any, join: float) -> Self:
        """From the option `wane`: two times, one for a sudden stop, "never", or None."""
        if wane is None:
            return cls(join, join)
        if isinstance(wane, str) and wane.strip().lower() == "never":
            return cls(math.inf, math.inf)
        try:
            times = np.array(wane.split(",") if isinstance(wane, str) else wane, float, ndmin=1)
        except (TypeError, ValueError):
            times = np.array([])
        if isinstance(wane, bool) or times.shape not in ((1,), (2,)) or not times[0] <= times[-1]:
            raise InputError(
                f"Cannot use {option('wane', wane)}. Give the time at which the effect starts to "
                "wane and then the time by which it has gone, or one time at which it stops, "
                f"or {option('wane', 'never')}."
            )
        if times[0] < join:
            raise InputError(
                f"The waning starts at {times[0]:g}, but up to {join:g} the arms follow their "
                f"Kaplan-Meier curves. Start it at {join:g} or later, counting from "
                f"randomisation, or lower {from_option()}."
            )
        return cls(*times[[0, -1]].tolist()) if times[-1] < math.inf else cls(math.inf, math.inf)

    def share(self, times: Floats) -> Floats:
        """The share of the log hazard ratio that is left at these times."""
        if self.start == self.end:
            return (times < self.end).astype(float)
        return np.clip((self.end - times) / (self.end - self.start), 0, 1)
