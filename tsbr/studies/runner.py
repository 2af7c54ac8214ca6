"""Run every replicate of every scenario, wherever there are workers."""

import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

from tsbr._util.arguments import require_integer
from tsbr._util.output import PathLike
from tsbr._util.progress import progress_bar
from tsbr.engines import resolve_engine
from tsbr.errors import InputError, announce
from tsbr.studies.checkpoint import Checkpoint
from tsbr.studies.replicate import Record, run_replicate
from tsbr.studies.result import Results
from tsbr.studies.scenario import Scenario, study_seed
from tsbr.tsb.setup import Seed
from tsbr.workers.cluster import check_workers
from tsbr.workers.local import resolve_jobs, run_tasks

MAX_REPLICATES = 5_000_000
# A task is about this long: a kill loses little, and sending it costs little.
_SECONDS_A_TASK = 1.0


def run(
    scenarios: Scenario | Iterable[Scenario],
    *,
    replicates: int = 1000,
    seed: int | None = None,
    rng: Seed = None,
    jobs: int | None = None,
    client: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> Results:
    """Simulate trials from each scenario, and apply its estimators to each.

    Parameters
    ----------
    scenarios
        One `Scenario`, or several with different names.
    replicates
        Trials for each scenario.
    seed, rng
        One or the other: a whole number, by default 1, or a NumPy generator to draw one from.
        With a scenario's name and a replicate's number, it decides that trial.
    jobs, client
        The most processes to use (by default all cores), or a `dask.distributed.Client`.
        Neither changes the result.
    checkpoint
        A file that keeps finished work. A rerun resumes from it, also with more replicates.
    progress
        Show a progress bar; by default only on a terminal.

    Returns
    -------
    Results
        `estimates` has a row for each trial and estimator. `summary` has each estimator's bias,
        root mean squared error and coverage in each scenario.

    Notes
    -----
    A trial depends only on the seed, its scenario's name and its replicate number, so adding
    scenarios, estimators or replicates leaves the other trials as they were. A fit that fails is
    counted in `failures` and left out of the other measures, with a warning.

    References
    ----------
    Unless a scenario has a generator, its trials follow Model I of Jeong, "Recovering the Target
    Hazard Ratio Under Nonproportional Hazards Induced by an Omitted Covariate: Simulation-based
    Approach".

    Examples
    --------
    >>> from tsbr.model import Weibull
    >>> scenario = Scenario("mine", hr=0.5, n=500, baseline=Weibull(0.2, 2), theta=1)
    >>> summary = run(scenario, replicates=20, jobs=1).summary
    >>> bool(summary.bias[0] > 5 * summary.bias_se[0])
    True
    """
    listed = _checked(scenarios)
    replicates = require_integer("replicates", replicates, 1, MAX_REPLICATES // len(listed))
    seed, jobs = study_seed(seed, rng), resolve_jobs(jobs)
    if client is not None:
        check_workers(client)
    elif any(scenario.engine == "r" for scenario in listed):
        resolve_engine("r")
    with Checkpoint(checkpoint, listed, seed) as kept:
        done = kept.records
        waiting = {s: [i for i in range(replicates) if (s.name, i) not in done] for s in listed}
        left = sum(map(len, waiting.values()))
        seconds: dict[str, float] = {}
        tasks = _tasks(waiting, seed, seconds)
        with (
            progress_bar("Simulating", left, progress) as advance,
            closing(run_tasks(_run, tasks, jobs=min(jobs, left), client=client)) as finished,
        ):
            for task, (records, taken) in finished:
                kept.add(records)
                seconds[task.scenario.name] = taken / len(records)
                advance(len(records))
    ordered = [done[scenario.name, i] for scenario in listed for i in range(replicates)]
    results = Results.of(listed, ordered, seed, len(ordered) - left, kept.warnings)
    announce(results.warnings)
    return results


def _checked(scenarios: Scenario | Iterable[Scenario]) -> list[Scenario]:
    listed = list(scenarios) if isinstance(scenarios, Iterable) else [scenarios]
    if not listed or not all(isinstance(scenario, Scenario) for scenario in listed):
        raise InputError(f"Give a Scenario, or a list of them; got {scenarios!r:.80}.")
    names: set[str] = set()
    for scenario in listed:
        if scenario.name in names:
            raise InputError(f"Two scenarios are named {scenario.name!r}. Give each its own name.")
        names.add(scenario.name)
    return listed


class _Task(NamedTuple):
    scenario: Scenario
    replicates: list[int]
    seed: int


def _tasks(
    waiting: dict[Scenario, list[int]], seed: int, seconds: dict[str, float]
) -> Iterator[_Task]:
    """Tasks grow as `seconds` learns what a replicate costs."""
    for scenario, replicates in waiting.items():
        start = 0
        while start < len(replicates):
            cost = max(seconds.get(scenario.name, _SECONDS_A_TASK), 1e-4)
            size = max(1, min(int(_SECONDS_A_TASK / cost), 2 * start))
            yield _Task(scenario, replicates[start : start + size], seed)
            start += size


def _run(task: _Task) -> tuple[list[Record], float]:
    start = time.perf_counter()
    records = [run_replicate(task.scenario, i, task.seed) for i in task.replicates]
    return records, time.perf_counter() - start
