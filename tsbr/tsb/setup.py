"""What stays the same for every candidate: the observed arms, the method and the seed."""

import secrets
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tsbr._util.arguments import option, require_integer
from tsbr._util.arrays import Floats
from tsbr.data.model_matrix import ModelMatrix, require_trial
from tsbr.data.trial import Trial
from tsbr.errors import InputError, Notice
from tsbr.model.censoring import Censoring, Mixture, ReverseKaplanMeier, parse_censoring
from tsbr.model.product_limit import product_limit
from tsbr.tsb import limits
from tsbr.tsb.arm import Arm
from tsbr.tsb.grid.ranges import Range, parse_range
from tsbr.tsb.search.counter import ArmCounter

Seed = int | np.random.Generator | np.random.SeedSequence | None

# A grid time that falls on an event time includes it, whatever the rounding of the time unit.
_NUDGE = 1 + 1e-10
# The default grid has this many times, and ends when an arm is down to this many at risk.
DEFAULT_TIMES, LAST_AT_RISK = 100, 10
# A larger share of grid times past the end of follow-up draws a warning.
_LATE_SHARE = 1 / 20


@dataclass(frozen=True)
class Setup:
    arms: tuple[Arm, Arm]
    times: Floats
    method: str
    replicates: int
    seed: int | None
    warnings: tuple[Notice, ...]

    @cached_property
    def counters(self) -> list[ArmCounter]:
        """One an arm. Searches that share a setup share their draws."""
        return [ArmCounter(arm, self.replicates, self.seed) for arm in self.arms]

    def settings(self) -> dict[str, Any]:
        control, treated = (arm.censoring for arm in self.arms)
        return {
            "method": self.method,
            "replicates": self.replicates,
            "seed": self.seed,
            # Only "km" gives each arm a law of its own.
            "censoring": str(control) if control is treated else "km",
        }


def prepare(
    trial: Trial,
    times: Range | None,
    censoring: str | Censoring,
    method: str,
    replicates: int,
    rng: Seed,
    matrix: ModelMatrix | None = None,
) -> Setup:
    """Check the options that `fit` and `band` share. Rows that `matrix` leaves out are left out."""
    trial = matrix.subjects(trial) if matrix else require_trial(trial)
    replicates = limits.checked_replicates(method, replicates, len(trial))
    drawn = resolve_seed(rng)
    seed = drawn if method == "simulation" else None
    grid = default_times(trial) if times is None else _given_times(trial, times)
    arms, warnings = [], []
    for index, law in enumerate(_censoring_laws(trial, censoring)):
        time, event = trial.arm(index)
        curve = product_limit(time, event)
        arms.append(Arm(index, len(time), law, grid * _NUDGE, curve.at(grid * _NUDGE)))
        end = min(time.max(), float(law.quantile(np.array(1.0))))
        late = int((grid > end * _NUDGE).sum())
        if late / len(grid) > _LATE_SHARE:
            message = (
                f"{late} of {len(grid)} grid times lie past {end:g}, where follow-up in arm "
                f"{trial.labels[index]!r} or its censoring law ends, so the curves only keep their "
                f"last value there. Check that {option('times')} and {option('censoring')} are in "
                "the trial's time unit."
            )
            warnings.append(Notice("past-follow-up", message))
    return Setup((arms[0], arms[1]), grid, method, replicates, seed, tuple(warnings))


def resolve_seed(rng: Seed) -> int:
    """A whole number that repeats the run. Drawn ones fit R's integers and any JSON reader."""
    if rng is None:
        return secrets.randbelow(2**31)
    if isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**31))
    return require_integer("The seed", rng, 0, 2**128)


def default_times(trial: Trial) -> Floats:
    """100 even steps, to the last time when each arm has 10 at risk (a tenth, if under 100)."""
    ends = []
    for index in (0, 1):
        time = trial.positive_time()[trial.treated == bool(index)]
        ends.append(np.sort(time)[-min(LAST_AT_RISK, max(1, len(time) // 10))])
    return np.linspace(0, min(ends), DEFAULT_TIMES + 1)[1:]


def _given_times(trial: Trial, times: Range) -> Floats:
    grid = parse_range("times", times)
    if len(grid) > limits.MAX_TIMES:
        raise InputError(
            f"times has {len(grid):,} values, and the limit is {limits.MAX_TIMES:,}. "
            f"Use a larger step; the default has {DEFAULT_TIMES}."
        )
    first, last = trial.positive_time()[trial.event].min(), trial.time.max()
    if grid[-1] < first or grid[0] > last:
        raise InputError(
            f"times runs from {grid[0]:g} to {grid[-1]:g}, but the first event is at {first:g} "
            f"and follow-up ends at {last:g}. Give times in the trial's own unit, as LOW:HIGH:STEP."
        )
    return grid


def _censoring_laws(trial: Trial, censoring: str | Censoring) -> list[Censoring]:
    word = censoring.strip().lower() if isinstance(censoring, str) else None
    if word == "km":
        time = trial.positive_time()
        rows = (~trial.treated, trial.treated)
        return [ReverseKaplanMeier(time[arm], trial.event[arm]) for arm in rows]
    if word == "mixture":
        return [Mixture.fit(trial.time, trial.event)] * 2
    return [parse_censoring(censoring)] * 2
