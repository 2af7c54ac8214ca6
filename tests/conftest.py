import os
import signal
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest

from tsbr.cli.main import main
from tsbr.r.session import helpers_folder
from tsbr.r.status import status


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys):
    """Run the command line in this process."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def public_data():
    """The folder of public trials and files, which the project does not ship."""
    if not os.environ.get("TSBR_TEST_DATA"):
        pytest.skip("TSBR_TEST_DATA is not set")
    return Path(os.environ["TSBR_TEST_DATA"])


@pytest.fixture
def rscript(tmp_path):
    """Run R code in a separate R, after sourcing these helper files; return what it printed."""

    def rscript(code, *files, **environment):
        sources = [f"source({str(helpers_folder() / name)!r})" for name in files]
        (tmp_path / "test.R").write_text("\n".join([*sources, code]), encoding="utf-8")
        options = {"cwd": tmp_path, "env": os.environ | environment, "text": True}
        done = subprocess.run(["Rscript", "test.R"], capture_output=True, **options)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return rscript


def pytest_configure():
    # A run in the background ignores Ctrl-C, and would pass that on to the processes that get one.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_runtest_setup(item):
    """Skip what needs an absent R or R package. With TSBR_REQUIRE_R, an absent R fails."""
    needs = {mark.name for mark in item.iter_markers()} & {
        "r",
        "coxme",
        "frailtypack",
        "reticulate",
    }
    if not needs:
        return
    found = status()
    if not found.usable:
        stop = pytest.fail if os.environ.get("TSBR_REQUIRE_R") else pytest.skip
        stop(f"{found.problem} To mend it: {found.remedy}")
    for package in needs - {"r", *found.versions}:
        pytest.skip(f"the R package {package} is not installed")
