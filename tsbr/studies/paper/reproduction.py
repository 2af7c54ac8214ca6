"""Run one of the paper's studies."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from tsbr._util.arguments import option, require_choice, require_integer
from tsbr._util.output import PathLike, make_folder
from tsbr.errors import InputError, Notice, announce, quietly
from tsbr.studies.checkpoint import saved_scenarios
from tsbr.studies.paper import examples, tables
from tsbr.studies.paper.comparison import compare
from tsbr.studies.paper.design import THETA, Choices, StudyPlan, StudyRow
from tsbr.studies.paper.study import Study
from tsbr.studies.result import Results
from tsbr.studies.runner import MAX_REPLICATES, run
from tsbr.studies.scenario import study_seed
from tsbr.studies.tsb_estimator import Tsb
from tsbr.tsb.setup import Seed
from tsbr.workers.local import resolve_jobs, run_tasks


class _Entry(NamedTuple):
    design: Callable[[Choices], StudyPlan]
    replicates: int
    method: str | None


STUDIES = {
    "table1": _Entry(tables.table1, 2000, None),
    "table2": _Entry(tables.table2, 20, "simulation"),
    "table3": _Entry(tables.table3, 1000, "analytic"),
    "contours": _Entry(tables.contours, 1, "simulation"),
    "example": _Entry(examples.example, 20, "simulation"),
    "b14": _Entry(examples.b14, 3, "simulation"),
}
_FRAILTY_REPLICATES = 200


def reproduce(
    name: str,
    *,
    as_published: bool = False,
    replicates: int | None = None,
    frailty_replicates: int | None = None,
    frailty: str | None = None,
    method: str | None = None,
    engine: str = "python",
    seed: int | None = None,
    rng: Seed = None,
    jobs: int | None = None,
    client: Any = None,
    out: PathLike | None = None,
    progress: bool | None = None,
) -> Study:
    """Run a study of the paper, and set the results beside its printed figures.

    Parameters
    ----------
    name
        "table1", "table2", "table3", "contours", "example" or "b14".
    as_published
        Use the frailty laws that reproduce Tables 1 and 2, in place of those in the text.
    replicates
        Trials for each row: by default 2,000, 20, 1,000, 1, 20 and 3, in the order of the names.
    frailty_replicates
        How many of Table 1's trials get the slower frailty fits; by default at most 200.
    frailty
        Run only the rows of "gamma" or of "lognormal" frailty.
    method
        How TSB makes its bands. By default "analytic" for Table 3, and otherwise "simulation".
        Simulated bands are shared by the trials of each row of Table 3.
    engine
        The engine for the standard fits: "python" or "r". Log-normal frailty in R needs coxme.
    out
        A folder for the CSV files, and for the checkpoints that a rerun resumes from.
    seed, rng, jobs, client, progress
        As in `run`.

    Returns
    -------
    Study
        Its `table` has our figures beside the paper's, and the rest is as from `run`.

    Examples
    --------
    >>> study = reproduce("table2", frailty="gamma", method="analytic", replicates=1, jobs=1)
    >>> study.table.query("sigma == 0.4 and n == 1000 and hr == 0.5").paper.round(2).tolist()
    [1.0, 0.36, 0.62, 0.49, 0.54]
    """
    require_choice("The study", name, list(STUDIES))
    entry = STUDIES[name]
    _check(name, frailty, method, frailty_replicates)
    method = method or entry.method
    choices = Choices(as_published, [frailty] if frailty else list(THETA), method or "", engine)
    seed, jobs = study_seed(seed, rng), resolve_jobs(jobs)
    shared_bands = name == "table3" and method == "simulation" and not _begun_unshared(out)
    design = entry.design(replace(choices, band_seed=seed) if shared_bands else choices)
    most = MAX_REPLICATES // len(design.rows)
    count = entry.replicates if replicates is None else replicates
    count = require_integer("replicates", count, 1, most)
    parts = {name: (design.rows, count)}
    if design.slow_rows:
        slow = min(count, _FRAILTY_REPLICATES) if frailty_replicates is None else frailty_replicates
        frailty_replicates = require_integer("frailty_replicates", slow, 1, count)
        # First, since these are the fits that can find R incomplete.
        parts = {f"{name}_frailty": (design.slow_rows, frailty_replicates)} | parts
    folder = None if out is None else make_folder(out)
    start = partial(run, seed=seed, jobs=jobs, client=client, progress=progress)
    with quietly():
        results = [
            start([row.scenario for row in rows], replicates=size, checkpoint=_file(folder, part))
            for part, (rows, size) in parts.items()
        ][::-1]
    estimates = pd.concat([part.estimates for part in results], ignore_index=True)
    options: dict[str, Any] = {
        "as_published": bool(as_published),
        "method": method,
        "engine": engine,
    }
    options |= {"name": name, "frailty": frailty, "frailty_replicates": frailty_replicates}
    options |= {"shared_bands": shared_bands}
    options |= {"resumed": sum(part.settings["resumed"] for part in results)}
    study = Study(
        estimates=estimates,
        summary=pd.concat([part.summary for part in results], ignore_index=True),
        settings=results[0].settings | options,
        warnings=tuple(_notices(results, estimates)),
        table=compare(name, design, estimates),
        surface=_surfaces(design, seed, jobs, client),
        title=design.title,
        legend=design.legend,
    )
    if folder is not None:
        study.save(folder, name)
    announce(study.warnings)
    return study


def _check(name: str, frailty: str | None, method: str | None, slow: int | None) -> None:
    if frailty is not None:
        laws = ["lognormal"] if name == "table3" else list(THETA)
        require_choice(f"frailty in {name}", frailty, laws)
    if method is not None and STUDIES[name].method is None:
        raise InputError(f"{name} makes no bands. Leave {option('method')} out.")
    if method is not None:
        require_choice("method", method, ("simulation", "analytic"))
    if slow is not None and name != "table1":
        raise InputError(
            f"{option('frailty_replicates')} is for table1 alone. Use {option('replicates')}."
        )


def _begun_unshared(out: PathLike | None) -> bool:
    """Whether Table 3's checkpoint is one in which each trial has its own bands, to resume so."""
    saved = {} if out is None else saved_scenarios(Path(out) / "table3.checkpoint")
    searches = [search for row in saved.values() for _, search in row["estimators"]]
    return any(isinstance(search, dict) and "band_seed" not in search for search in searches)


def _file(folder: Path | None, part: str) -> Path | None:
    return None if folder is None else folder / f"{part}.checkpoint"


def _notices(results: list[Results], estimates: pd.DataFrame) -> Iterator[Notice]:
    for part in results:
        yield from part.warnings
    searches = estimates.loc[estimates["estimator"] == "tsb", "warnings"]
    if touching := sum("grid-edge" in str(codes) for codes in searches):
        yield Notice(
            "grid-edge",
            f"The plateau touches the edge of the study's grid in {touching:,} of "
            f"{len(searches):,} searches, so the grid shapes those estimates.",
        )


def _surfaces(design: StudyPlan, seed: int, jobs: int, client: Any) -> pd.DataFrame | None:
    if design.surface is None:
        return None
    work = partial(_surface, design.surface, seed)
    with closing(run_tasks(work, design.rows, jobs=jobs, client=client)) as finished:
        frames = {row.scenario.name: frame for row, frame in finished}
    return pd.concat([frames[row.scenario.name] for row in design.rows], ignore_index=True)


def _surface(estimator: str, seed: int, row: StudyRow) -> pd.DataFrame:
    scenario, search = row.scenario, row.scenario.named[estimator]
    assert isinstance(search, Tsb)
    surface = search.search(scenario.sample(0, seed), surface=True).surface
    return pd.DataFrame(row.keys | dict(surface[["hazard_ratio", "theta", "coverage"]]))
