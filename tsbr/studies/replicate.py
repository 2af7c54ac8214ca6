"""The work on one replicate: draw a trial, and apply each estimator."""

import math
from typing import Any

from tsbr.data.trial import Trial
from tsbr.errors import FitError, InputError, MissingComponentError, TsbrError, quietly
from tsbr.studies.estimators import Estimator, Values, as_values, measure
from tsbr.studies.sample import Sample
from tsbr.studies.scenario import Scenario

# The keys `scenario`, `replicate`, `censored`, and `estimates` by the estimator's name.
Record = dict[str, Any]


def run_replicate(scenario: Scenario, replicate: int, seed: int) -> Record:
    """A fit that fails leaves its `error` in place of numbers."""
    identity = {"scenario": scenario.name, "replicate": replicate}
    with quietly():
        try:
            sample = scenario.sample(replicate, seed)
        except MissingComponentError:
            raise
        except TsbrError as error:
            # A small trial can come out with no events in an arm.
            failures = dict.fromkeys(scenario.named, _failure(error))
            return identity | {"censored": math.nan, "estimates": failures}
        if not isinstance(trial := sample.trial, Trial):
            raise InputError(
                f"The generator of scenario {scenario.name!r} returned {type(trial).__name__}. "
                "Return a tsbr.Trial, for example from Trial.from_frame."
            )
        estimates = {name: _attempt(name, how, sample) for name, how in scenario.named.items()}
    return identity | {"censored": 1 - float(trial.event.mean()), "estimates": estimates}


def _attempt(name: str, estimator: Estimator, sample: Sample) -> Values:
    try:
        returned = measure(estimator, sample)
    except (ImportError, MemoryError):
        # These say nothing about the trial, and a checkpoint would keep them for good.
        raise
    except Exception as error:
        return _failure(error)
    try:
        values = as_values(name, returned)
    except FitError as error:
        return _failure(error)
    if not math.isfinite(values["log_hr"]):
        return {"error": f"The estimate is {values['log_hr']}."}
    if not values.get("low", 0) <= values.get("high", 0):
        return {"error": f"The interval is from {values['low']} to {values['high']}."}
    return values


def _failure(error: Exception) -> Values:
    return {"error": f"{type(error).__name__}: {error}"}
