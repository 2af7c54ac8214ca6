"""The result of `tsbr.validate`."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tsbr._util.output import SCHEMA, PathLike, plain
from tsbr._util.text import table
from tsbr.errors import Notice

if TYPE_CHECKING:
    import pandas as pd

_SCOPE = (
    "A pass shows that this installation computes these examples correctly. It does not show that "
    "a method suits your trial. Plots, clusters and files other than text are not checked."
)


@dataclass(frozen=True)
class Check:
    """One number against its reference. If there was no number, `error` says why."""

    name: str
    group: str
    expected: float
    observed: float | None
    tolerance: float
    ok: bool
    source: str
    error: str | None

    @property
    def quantity(self) -> str:
        return self.name.removeprefix(f"{self.group}: ")


@dataclass(frozen=True)
class Skip:
    """A group that was not run, its number of checks, and why."""

    group: str
    checks: int
    reason: str


@dataclass(frozen=True, repr=False)
class Validation:
    """What `validate` found.

    Attributes
    ----------
    ok, passed, failed, skipped
        Whether no check failed, and the numbers of checks.
    checks
        Each check that was run, with its `name`, `group`, `expected` and `observed` values,
        absolute `tolerance`, `ok`, the `source` of the expected value, and any `error`.
    skips
        Each `group` that was not run, with its number of `checks` and the `reason`.
    versions, platform, location, date
        The software, the system, the folder that tsbr ran from, and when the run ended, in UTC.
    """

    checks: tuple[Check, ...]
    skips: tuple[Skip, ...]
    versions: dict[str, str]
    platform: str
    location: str
    date: str
    warnings: tuple[Notice, ...] = ()

    @property
    def passed(self) -> int:
        return sum(check.ok for check in self.checks)

    @property
    def failed(self) -> int:
        return len(self.checks) - self.passed

    @property
    def skipped(self) -> int:
        return sum(skip.checks for skip in self.skips)

    @property
    def ok(self) -> bool:
        return not self.failed

    def summary(self) -> pd.DataFrame:
        """The checks as a table."""
        import pandas as pd

        return pd.DataFrame(self.checks)

    def to_dict(self) -> dict[str, Any]:
        """Everything, in JSON types. This is what `--json` prints."""
        counts = {name: getattr(self, name) for name in ("ok", "passed", "failed", "skipped")}
        return {"schema": SCHEMA, **counts, **plain(self)}

    def report(self, path: PathLike) -> None:
        """Write one HTML page, with every check, that opens offline and prints well."""
        from tsbr.report.files import require_page
        from tsbr.report.rendering import write_page

        require_page(path)
        write_page(
            path,
            "validation/page.html",
            result=self,
            outcome=self._outcome(),
            failures=self._failures(),
            groups=self._groups(),
            software=self._software(),
            scope=_SCOPE,
        )

    def __repr__(self) -> str:
        rows = []
        for title, checks in self._groups().items():
            passed = sum(check.ok for check in checks)
            outcome = "passed" if passed == len(checks) else "FAILED"
            rows.append([title, f"{passed} of {len(checks)}", outcome])
        rows += [[skip.group, f"0 of {skip.checks}", "skipped"] for skip in self.skips]
        reasons = dict.fromkeys(f"Skipped: {skip.reason}" for skip in self.skips)
        paragraphs = [
            textwrap.fill(f"{self._software()}, on {self.platform}", 100, break_on_hyphens=False),
            table(["Checks", "Passed", "Result"], rows, "<><"),
            "\n".join(self._failures()),
            *reasons,
            textwrap.fill(_SCOPE, 100),
            self._outcome(),
        ]
        return "\n\n".join(filter(None, paragraphs))

    def _groups(self) -> dict[str, list[Check]]:
        groups: dict[str, list[Check]] = {}
        for check in self.checks:
            groups.setdefault(check.group, []).append(check)
        return groups

    def _software(self) -> str:
        return ", ".join(f"{name} {version}" for name, version in self.versions.items())

    def _outcome(self) -> str:
        counts = f"{self.passed} passed, {self.failed} failed, {self.skipped} skipped."
        if self.ok:
            return f"Validation passed{' without R' if self.skips else ''}: {counts}"
        return (
            f"Validation FAILED: {counts} Do not rely on this installation. Install tsbr in a "
            "clean environment, and if that fails too, report it with this output."
        )

    def _failures(self) -> list[str]:
        """One error may fail a whole group, and is then given once."""
        lines = (
            f"{check.group}: {check.error}"
            if check.error
            else f"{check.name} is {check.observed:.8g}, and should be within "
            f"{check.tolerance:g} of {check.expected:.8g}."
            for check in self.checks
            if not check.ok
        )
        return list(dict.fromkeys(lines))
