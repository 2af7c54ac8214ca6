"""Every vignette runs, and its fresh outputs have the saved numbers and the story of its prose."""

import re
import runpy
import subprocess
import sys
import sysconfig
from pathlib import Path

import pandas as pd
import pytest

from tests.printed import numbers, shown

FOLDER = Path(__file__).parents[1] / "vignettes"
# In order of appearance, with any run of white space as one space.
STORIES = {
    "1-from-a-file-to-a-sentence": ["stratified by surg and node4", "no clear change"],
    "2-the-papers-example": [
        "edge of the theta range",
        "64,680 candidates",
        "Verdict: no-evidence",
    ],
    "3-why-hazard-ratios-fade": [
        "With z: 0.[23]",
        "Without z: 0.[45]",
        "Verdict: recovered",
        r"Plausible range: 0\.[12]",
    ],
    "4-when-not-to-believe-it": [
        "rests on the Weibull shape",
        "(Verdict: baseline-driven.*){2}",
        "Verdict: not-frailty",
        "test of fit, p",
    ],
    "5-non-inferiority-from-adtte": [
        "holds 2 endpoints",
        "CDISC rule",
        "1.2: open to doubt",
        r"97\.5%",
        "PFS +Short Course",
    ],
    "6-a-simulation-study": ["theta=2 +tsb", "first_year", "24 trials came from the checkpoint"],
    "7-using-tsbr-from-r": ["R recomputed", "plausible +NA", "rests on the Weibull shape"],
    "8-a-published-figure-and-a-new-trial": [
        "RECONSTRUCTED",
        r"original +0\.[56].*rebuilt +0\.[56]",
        "Without heterogeneity that power would take 33",
        "against a nominal",
    ],
    "9-validating-against-r": [r"(log HR -0\.5126.*){3}", r"\) agree on \d+ (of \d+ )?quantities"],
    "10-from-a-figure-to-life-years": [
        r"gompertz +1\d% alive",
        r"is 1\.[23]\d years.*reconstructed.*gives 1\.[67]",
        r"12\.0 +0\.\d+ +0\.\d+ +1\.[23]",
    ],
}
MARKS = {"9": [pytest.mark.r], "7": [pytest.mark.r, pytest.mark.reticulate]}


def require_shared_python():
    if not sysconfig.get_config_var("Py_ENABLE_SHARED") and sys.base_prefix != "/usr":
        pytest.skip("reticulate needs a Python that was built as a shared library")


def outputs(text):
    """Checksums are left out, since a SAS file holds the time at which it was written."""
    return re.findall(r"<!-- output -->(.*?)<!-- end -->", re.sub("[0-9a-f]{64}", "", text), re.S)


def figures(text):
    return re.findall(r"\]\((figures/.*?)\)", text)


@pytest.mark.parametrize("name", [pytest.param(n, marks=MARKS.get(n[0], ())) for n in STORIES])
def test_vignette(name, tmp_path):
    pytest.importorskip("nbclient", reason="needs the extra docs")
    if name.startswith("7"):
        require_shared_python()
    page = FOLDER / f"{name}.md"
    command = [sys.executable, FOLDER / "refresh.py", "--out", tmp_path, page]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

    saved, fresh = page.read_text("utf-8"), (tmp_path / page.name).read_text("utf-8")
    for text in (saved, fresh):
        assert re.search(".*".join(STORIES[name]), " ".join("".join(outputs(text)).split()))
    stale = "The saved outputs are out of date: run vignettes/refresh.py."
    assert (len(outputs(saved)), figures(saved)) == (len(outputs(fresh)), figures(fresh)), stale
    for before, now in zip(outputs(saved), outputs(fresh), strict=True):
        assert numbers(now) == shown(before), stale


@pytest.mark.r
@pytest.mark.reticulate
def test_the_life_years_are_the_same_in_r(tmp_path):
    """A page runs in one language, so this one's R block is run here, on its Python's files."""
    pytest.importorskip("nbclient", reason="needs the extra docs")
    require_shared_python()
    page = (FOLDER / "10-from-a-figure-to-life-years.md").read_text("utf-8")
    refresh = runpy.run_path(str(FOLDER / "refresh.py"))
    (folder := tmp_path / "work").mkdir()
    python = "".join(code for _, code in refresh["CELL"].findall(page))
    code = python.replace("result.plot()", 'result.save("from_python.csv")')
    subprocess.run([sys.executable, "-c", code], cwd=folder, check=True, capture_output=True)
    (output,) = refresh["run_r"](
        re.search(r"```R\n.*?```\n", page, re.S)[0].replace("R", "r", 1), folder
    )
    printout = next(text for text in outputs(page) if "Usual method" in text).split("```")[1]
    assert numbers(output.text) == shown(printout)
    assert "reconstructed" in output.text
    in_python, in_r = (pd.read_csv(folder / name) for name in ("from_python.csv", "cycles.csv"))
    pd.testing.assert_frame_equal(in_r, in_python)


def test_saved_vignettes_are_listed_whole_and_free_of_paths():
    pages = {page.stem: page.read_text("utf-8") for page in FOLDER.glob("[0-9]*.md")}
    assert pages.keys() == STORIES.keys()
    drawn = {FOLDER / name for text in pages.values() for name in figures(text)}
    assert drawn == set((FOLDER / "figures").iterdir())
    for name, text in pages.items():
        assert f"({name}.md)" in (FOLDER / "README.md").read_text("utf-8")
        assert not re.search(r"(^|\s)/\w+/|ipykernel|\x1b", "".join(outputs(text)))
