import ast
import subprocess
import sys
from pathlib import Path

import pytest

import tsbr


def test_every_public_name_loads_and_type_checkers_see_the_same_ones():
    stub = ast.parse(Path(tsbr.__file__).with_suffix(".pyi").read_text())
    assert {alias.asname for line in stub.body for alias in line.names} == set(tsbr.__all__)
    assert all(getattr(tsbr, name) is not None for name in dir(tsbr))
    with pytest.raises(AttributeError, match="no attribute 'search'"):
        _ = tsbr.search


@pytest.mark.parametrize("name", ["CITATION.cff", "r_helpers/DESCRIPTION"])
def test_every_file_gives_the_same_version(name):
    lines = (Path(__file__).parents[1] / name).read_text("utf-8").lower().splitlines()
    assert f"version: {tsbr.__version__}" in lines


@pytest.mark.parametrize("first", ["tsbr", "tsbr.batch", "tsbr.batch.run"])
def test_batch_is_the_function_whatever_was_imported_first(first):
    code = (
        f"import {first}; import tsbr; before = tsbr.batch; from tsbr.batch.run import batch; "
        "from tsbr import batch as named; assert before is tsbr.batch is batch is named"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
