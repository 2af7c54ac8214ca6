"""Whether R can be used from here, and if not, the command that mends it."""

import os
import re
import shutil
import threading
from dataclasses import dataclass, field
from functools import cache
from importlib import metadata

from tsbr.errors import FitError, MissingComponentError
from tsbr.r import host, probe, session, shell
from tsbr.r.installation import find_program, is_r_home, last_words, output_of, usual_home
from tsbr.r.requirements import RPY2_PACKAGES, how_to_get_r, rpy2_for, version_numbers

_checking = threading.Lock()
_probing = threading.Lock()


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
    if host.exists() and not host.is_on_its_thread():
        problem = "This Python runs inside R, which only the main thread may call."
        return Status("other-thread", problem, 'fit in the main thread, or with engine="python"')
    if host.exists() and not session.join_host():
        problem = "This Python runs inside R, and the name r, which leads to it, was reassigned."
        return Status("host-hidden", problem, "give your variable another name, and restart R")
    with _checking:
        return _examine()


def probe_once() -> Status | None:
    """Why R cannot start in this process, or None if it can. This runs only child processes."""
    with _probing:
        return None if session.is_running() else _probe()


def start_r() -> None:
    """Start R if it can start, without loading any package."""
    if not host.exists() and probe_once() is None:
        session.start()


def install_in_r(package: str) -> str:
    """The shell command that installs an R package."""
    if package in ("survival", "reticulate") and shutil.which("apt-get"):
        return f"sudo apt-get install r-cran-{package}"
    return _from_source(package)


def r_command(name: str) -> str:
    """How the user runs R or Rscript: by name if it is on PATH."""
    program = find_program(name)
    return name if program is None or shutil.which(name) else shell.quote(program)


def _from_source(package: str) -> str:
    code = f"chooseCRANmirror(ind = 1); install.packages('{package}')"
    return f'{r_command("Rscript")} -e "{code}"'


@cache
def _examine() -> Status:
    if obstacle := probe_once():
        return obstacle
    installed = session.call("tsbr_versions").value
    found = {} if host.is_attached() else _rpy2_version()
    return _with_survival(found | {name: text[0] for name, text in installed.items() if text})


@cache
def _probe() -> Status | None:
    found = _rpy2_version()
    home = os.environ.get("R_HOME")
    if home and not is_r_home(home):
        problem = f"R_HOME is set to {home}, where there is no R."
        return Status("bad-r-home", problem, shell.unset("R_HOME"), found)
    program = find_program("R")
    if program is None:
        if usual := usual_home():
            problem = f"R is installed in {usual}, but is not on PATH."
            return Status("no-r", problem, shell.add_to_path(usual / "bin"), found)
        remedy = f"{how_to_get_r()}, then run `tsbr doctor` for the rpy2 that suits it"
        return Status("no-r", "R is not installed, or is not on PATH.", remedy, found)

    output = probe.try_in_child() if found else ""
    if probe.MARK in output:
        return None
    version = re.search(r"version (\d+\.\d+\.\d+)", output_of([program, "--version"]))
    if version is None:
        return Status("broken-r", "R does not start.", f"reinstall R: {how_to_get_r()}", found)
    found["R"] = version[1]
    install = f'{shell.pip()} install --no-cache-dir "{rpy2_for(found["R"])}"'
    if "rpy2" not in found:
        return Status("no-rpy2", "rpy2, which links Python to R, is not installed.", install, found)
    problem = f"rpy2 {found['rpy2']} does not work with R {found['R']} ({last_words(output)})."
    remedy = f"{shell.pip()} uninstall -y {' '.join(RPY2_PACKAGES)} && {install}"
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
