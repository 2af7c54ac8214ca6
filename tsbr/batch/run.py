"""`tsbr.batch`: the headline analysis of many comparisons."""

from collections.abc import Sequence
from typing import Any

from tsbr._util.arguments import either, option
from tsbr._util.output import PathLike, versions
from tsbr._util.progress import progress_bar
from tsbr.batch.comparisons import Comparisons
from tsbr.batch.interaction import interaction
from tsbr.batch.paragraph import plan_paragraph
from tsbr.batch.plan import Plan
from tsbr.batch.result import Batch
from tsbr.batch.rows import analysed
from tsbr.batch.sources import named_sources, read_controls
from tsbr.data.provenance import checksums
from tsbr.engines import resolve_engine
from tsbr.errors import InputError, announce, quietly
from tsbr.fits.result import statsmodels_versions
from tsbr.r.status import status
from tsbr.workers.local import resolve_jobs


def batch(
    data: Any = None,
    *,
    each: str | None = None,
    subgroups: str | Sequence[str] | None = None,
    controls: Any = None,
    plan: PathLike | None = None,
    jobs: int | None = None,
    client: Any = None,
    progress: bool | None = None,
    **options: Any,
) -> Batch:
    """The summary of `analyze` for each file, endpoint, treated arm and subgroup.

    Parameters
    ----------
    data
        A file or a data frame, a list of them, or a dict of them by name. With a plan and no data,
        the result has only the `paragraph` for a statistical analysis plan.
    each
        A column such as PARAMCD. Each of its values is analysed on its own.
    subgroups
        Columns whose values each get a further row, with a test of interaction for each column.
    controls
        Each file's control arm, where they differ: a dict by file name, or a table with the
        columns `file` (or `name`) and `control`.
    plan
        A TOML file of these options. One that is also given here overrides it, and is recorded.
    jobs, client, progress
        The most local processes to use, or a Dask client; and whether to show a progress bar.
    **options
        Those of `read_trial` and of `analyze`, but for `assumed_theta`. `treated` may be a list;
        without it, each other arm meets the control in turn.

    Returns
    -------
    Batch
        Start with `summary()`, `plot()` and `write(folder)`. A comparison that cannot be made has
        a row with its `error`, and the others go on.

    Notes
    -----
    Each comparison uses its own two arms alone. A subgroup's variable leaves that row's model.
    Nothing is adjusted for multiplicity, and nothing is pooled.

    Examples
    --------
    >>> import tsbr
    >>> frame = tsbr.datasets.gbsg().to_frame()
    >>> result = tsbr.batch(frame, control="no tamoxifen", subgroups="meno", engine="python")
    >>> result.summary()["hazard_ratio"].round(2).tolist()
    [0.69, 0.69, 0.67]
    """
    options["seed"] = either("seed", options.get("seed"), "rng", options.pop("rng", None))
    settled = Plan.of(plan, {"each": each, "subgroups": subgroups, "controls": controls} | options)
    described: dict[str, Any] = {
        "level": settled.level,
        "paragraph": plan_paragraph(settled),
        "plan": None if plan is None else {"file": settled.file, "sha256": settled.sha256},
        "overrides": settled.overrides,
        "options": settled.recorded(),
    }
    if data is None:
        if plan is None:
            raise InputError(f"Give the data to analyse, or {option('plan')} for its paragraph.")
        return Batch(**described, versions=versions())
    jobs, asked = resolve_jobs(jobs), settled.options.get("engine", "auto")
    with quietly():
        found = _comparisons(data, settled, progress)
        engine = resolve_engine(asked)
        asked = "python" if engine == "python" else asked
        rows = {}
        with progress_bar("Comparisons", len(found.rows), progress) as advance:
            for position, row in analysed(found.rows, settled.for_analyze(), asked, jobs, client):
                rows[position] = row
                advance(1)
        ties = settled.options.get("ties", "efron")
        interactions = tuple(interaction(one, ties, engine) for one in found.interactions)
    result = Batch(
        **described,
        rows=tuple(rows[position] for position in sorted(rows)),
        interactions=interactions,
        sha256=checksums(found.files),
        versions=_versions(engine),
    )
    announce(result.warnings)
    return result


def _comparisons(data: Any, plan: Plan, progress: bool | None) -> Comparisons:
    given = plan.options.get("controls")
    sources = named_sources(data, given)
    controls, files = (None, {}) if given is None else read_controls(given)
    found = Comparisons(plan, controls, files=list(files.items()))
    with progress_bar("Reading", len(sources), progress) as advance:
        for name, source in sources.items():
            found.add(name, source)
            advance(1)
    return found


def _versions(engine: str) -> dict[str, str]:
    if engine == "python":
        return statsmodels_versions()
    return versions() | {name: status().versions[name] for name in ("R", "survival")}
