"""Each comparison's analysis: Python's part in any process, and then R's in the main one."""

from collections.abc import Iterator, Sequence
from contextlib import closing, nullcontext
from functools import partial
from typing import Any

from tsbr._util.arguments import command_line, is_command_line
from tsbr.analysis.analyze import analyze, summarised
from tsbr.analysis.later_parts import LaterParts
from tsbr.analysis.result import later_parts_of
from tsbr.batch.comparisons import Comparison
from tsbr.batch.records import Row
from tsbr.errors import FitError, InputError, quietly
from tsbr.workers.local import run_tasks


def analysed(
    comparisons: Sequence[Comparison], options: dict[str, Any], engine: str, jobs: int, client: Any
) -> Iterator[tuple[int, Row]]:
    """Each comparison's position and its row, in the order they finish."""
    work = partial(_in_python, options, engine != "python", is_command_line())
    jobs = min(jobs, len(comparisons))
    with closing(run_tasks(work, enumerate(comparisons), jobs=jobs, client=client)) as results:
        for (position, comparison), result in results:
            is_finished = isinstance(result, Row)
            yield position, result if is_finished else _with_r(comparison, result, engine)


def _in_python(
    options: dict[str, Any], r_follows: bool, names_flags: bool, task: tuple[int, Comparison]
) -> Any:
    """The row; or if R is to confirm it, the fits that were made for it."""
    comparison = task[1]
    if comparison.trial is None:
        return Row(**vars(comparison.place), error=comparison.error)
    alone: dict[str, Any] = {"engine": "python", "jobs": 1, "progress": False}
    # A worker's messages must be worded as the main process would word them.
    with quietly(), command_line() if names_flags else nullcontext():
        try:
            analysis = analyze(comparison.trial, strata=comparison.strata, **options, **alone)
        except (FitError, InputError) as error:
            return Row(**vars(comparison.place), error=str(error))
    return later_parts_of(analysis) if r_follows else Row.of(comparison.place, analysis)


def _with_r(comparison: Comparison, made: LaterParts, engine: str) -> Row:
    """`analyze`'s own last step. Python's fits are cached by now, so only R has work to do."""
    try:
        return Row.of(comparison.place, summarised(made.fits, made.questions, made.setup, engine))
    except (FitError, InputError) as error:
        return Row(**vars(comparison.place), error=str(error))
