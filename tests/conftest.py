import os
from pathlib import Path
from typing import NamedTuple

import pytest

from tsbr.cli.main import main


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
