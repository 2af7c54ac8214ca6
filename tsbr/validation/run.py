"""`tsbr.validate`: running each group, and setting its values beside the references."""

import csv
import math
import platform
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from importlib.resources import files
from typing import NamedTuple

from tsbr._util.output import versions
from tsbr._util.progress import progress_bar
from tsbr.errors import quietly
from tsbr.r.status import status
from tsbr.validation import groups
from tsbr.validation.result import Check, Skip, Validation


class Task(NamedTuple):
    """One run of a group, with its rows of references.csv."""

    group: groups.Group
    engine: str
    references: list[dict[str, str]]

    @property
    def title(self) -> str:
        # Python run with -OO has no docstrings.
        title = self.group.__doc__ or self.group.__name__
        return f"{title}, with live R" if self.engine == "r" else title

    def checks(self) -> Iterator[Check]:
        """Whatever goes wrong fails the checks that it touches, and no others."""
        values, cause = {}, None
        try:
            with quietly():
                values = self.group(self.engine) if self.group in groups.IN_BOTH else self.group()
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
        for row in self.references:
            expected, tolerance = float(row["expected"]), float(row["tolerance"])
            observed = _finite(values.get(row["quantity"]))
            yield Check(
                name=f"{self.title}: {row['quantity']}",
                group=self.title,
                expected=expected,
                observed=observed,
                tolerance=tolerance,
                ok=observed is not None and abs(observed - expected) <= tolerance,
                source=row["source"],
                error=(cause or "No finite number came back.") if observed is None else None,
            )


def validate(*, progress: bool | None = None) -> Validation:
    """Qualify this installation against reference values that its own code did not compute.

    Every public analysis runs on bundled trials or worked examples. Where R works, the fits that it
    makes are checked too. No network is needed, and nothing is left on disk.

    Parameters
    ----------
    progress
        Show a progress bar. By default only a terminal gets one.

    Returns
    -------
    Validation
        `ok`; the counts `passed`, `failed` and `skipped`; and `checks`. `report` writes the record.
        A check that fails raises no exception.

    Examples
    --------
    >>> import tsbr
    >>> tsbr.validate().report("validation.html")  # doctest: +SKIP
    """
    r, planned = status(), tasks()
    checks: list[Check] = []
    skips = []
    with progress_bar("Validating", len(planned), progress) as advance:
        for task in planned:
            if task.engine == "r" and not r.usable:
                reason = f"{r.problem} To mend it: {r.remedy}"
                skips.append(Skip(task.title, len(task.references), reason))
            else:
                checks += task.checks()
            advance(1)
    libraries = {name: metadata.version(name) for name in ("pandas", "statsmodels")}
    return Validation(
        checks=tuple(checks),
        skips=tuple(skips),
        versions=versions() | libraries | r.versions,
        platform=platform.platform(),
        location=str(files("tsbr")),
        date=datetime.now(UTC).isoformat(timespec="seconds"),
    )


def tasks() -> list[Task]:
    """Python's tasks and then R's, each in the order of references.csv."""
    text = (files("tsbr.validation") / "references.csv").read_text("utf-8")
    rows: dict[str, list[dict[str, str]]] = {}
    for row in csv.DictReader(text.splitlines()):
        rows.setdefault(row["group"], []).append(row)
    return [
        Task(group, engine, rows[group.__name__])
        for engine, own in {"python": groups.IN_PYTHON, "r": groups.IN_R}.items()
        for group in sorted(groups.IN_BOTH + own, key=lambda g: list(rows).index(g.__name__))
    ]


def _finite(value: float | None) -> float | None:
    with suppress(TypeError, ValueError):
        if value is not None and math.isfinite(value):
            return float(value)
    return None
