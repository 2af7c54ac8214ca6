"""Whether R can be used from here, and if not, the command that mends it."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import threading
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata
from pathlib import Path

from tsbr.errors import FitError, MissingComponentError
from tsbr.r import probe, session
from tsbr.r.requirements import RPY2_PACKAGES, how_to_get_r, rpy2_for, version_numbers

_checking = threading.Lock()
_PATIENCE = 120


@dataclass(frozen=True)
class Status:
    """What was found. `code` is "ok", or names the first problem."""

    code: str
    problem: str = ""
    remedy: str = ""
    versions: dict[str, str] = field(default_factory=dict)

    @property
    def usable(self) -> bool:
        return self.code == "ok"

    def require(self, package: str = "survival") -> None:
        """Raise unless R works and has this package."""
        if not self.usable:
            raise MissingComponentError(f"{self.problem} To mend it: {self.remedy}")
        if package not in self.versions:
            raise MissingComponentError(
                f"The R package {package} is not installed. To add it: {install_in_r(package)}"
            )


def status() -> Status:
    """Examine R once in a process. A wrong R can abort a process, so a child tries it first."""
    with _checking:
        return _examine()


def install_in_r(package: str) -> str:
    """The shell command that installs an R package."""
    if package in ("survival", "reticulate") and shutil.which("apt-get"):
        return f"sudo apt-get install r-cran-{package}"
    return _from_source(package)


def _from_source(package: str) -> str:
    return f"Rscript -e \"chooseCRANmirror(ind = 1); install.packages('{package}')\""


@cache
def _examine() -> Status:
    found = _rpy2_version()
    embedded = sys.modules.get("rpy2.rinterface_lib.embedded")
    if embedded is not None and embedded.isinitialized():
        return _with_survival(found | probe.installed_versions())
    home = os.environ.get("R_HOME")
    if home and not (Path(home) / "library" / "base").is_dir():
        problem = f"R_HOME is set to {home}, where there is no R."
        return Status("bad-r-home", problem, "unset R_HOME", found)
    program = shutil.which("R", path=str(Path(home) / "bin") if home else None)
    if program is None and sys.platform != "win32":  # There, rpy2 looks in the registry.
        remedy = f"{how_to_get_r()}, then run `tsbr doctor` for the rpy2 that suits it"
        return Status("no-r", "R is not installed, or is not on PATH.", remedy, found)

    output = _try_in_child() if found else ""
    if probe.MARK in output:
        return _with_survival(found | json.loads(output.split(probe.MARK)[1].splitlines()[0]))
    version = re.search(r"version (\d+\.\d+\.\d+)", _output([program or "R", "--version"]))
    if version is None:
        return Status("broken-r", "R does not start.", f"reinstall R: {how_to_get_r()}", found)
    found["R"] = version[1]
    pip = f"{shlex.quote(sys.executable)} -m pip"
    install = f'{pip} install --no-cache-dir "{rpy2_for(found["R"])}"'
    if "rpy2" not in found:
        return Status("no-rpy2", "rpy2, which links Python to R, is not installed.", install, found)
    reason = (output.strip().splitlines() or ["no message"])[-1].strip()[-300:]
    problem = f"rpy2 {found['rpy2']} does not work with R {found['R']} ({reason})."
    remedy = f"{pip} uninstall -y {' '.join(RPY2_PACKAGES)} && {install}"
    return Status("rpy2-mismatch", problem, remedy, found)


def _with_survival(found: dict[str, str]) -> Status:
    if "survival" not in found:
        problem = "The R package survival is not installed."
        return Status("no-survival", problem, install_in_r("survival"), found)
    update = _from_source("survival")
    if version_numbers(found["survival"]) < (3, 2):
        problem = f"The R package survival is {found['survival']}; tsbr needs 3.2 or later."
        return Status("old-survival", problem, update, found)
    try:
        session.call("tsbr_load_survival")
    except FitError as error:
        return Status("broken-survival", f"survival does not load. {error}", update, found)
    return Status("ok", versions=found)


def _rpy2_version() -> dict[str, str]:
    try:
        return {"rpy2": metadata.version("rpy2")}
    except metadata.PackageNotFoundError:
        return {}


def _try_in_child() -> str:
    """The child gets this process's import path, so that it tries the same rpy2."""
    code = "import sys; sys.path[:] = sys.argv[1:]; from tsbr.r.probe import main; main()"
    root = str(Path(__file__).resolve().parents[2])
    return _output([sys.executable, "-c", code, *map(str, sys.path), root])


def _output(command: list[str]) -> str:
    try:
        done = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, timeout=_PATIENCE
        )
    except subprocess.TimeoutExpired:
        return f"no answer in {_PATIENCE} seconds"
    except OSError as error:
        return str(error)
    text = (done.stdout + done.stderr).decode(errors="replace")
    return f"{text}\nkilled by signal {-done.returncode}" if done.returncode < 0 else text
