"""The examples of the README and the manual's main pages run, and print what the page shows."""

import re
import runpy
from pathlib import Path

import matplotlib
import matplotlib.pyplot
import pytest

ROOT = Path(__file__).parents[1]
PAGES = [
    "README.md",
    "docs/method.md",
    "docs/fit.md",
    "docs/theory.md",
    "docs/verdict.md",
    "docs/report.md",
    "docs/design.md",
]
pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")


def blocks(page, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.M | re.S)
    assert found
    return "\n".join(found)


@pytest.mark.parametrize("page", PAGES)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(compile(blocks(page, "python"), page, "exec"), names)
    matplotlib.pyplot.close("all")
    if page == "README.md":
        assert capsys.readouterr().out.split() == blocks(page, "text").split()
        plausible = names["analysis"].plausible
        picture = (ROOT / "docs/images/readme.svg").read_text("utf-8")
        assert f"{plausible.low:.3f} to {plausible.high:.3f}" in picture, "Run docs/images/draw.py."


@pytest.mark.r
@pytest.mark.reticulate
def test_the_readme_gives_the_same_answer_in_r(tmp_path):
    pytest.importorskip("nbclient", reason="needs the extra docs")
    (folder := tmp_path / "work").mkdir()
    run_r = runpy.run_path(str(ROOT / "vignettes/refresh.py"))["run_r"]
    (output,) = run_r(f"```r\n{blocks('README.md', 'r')}```\n", folder)
    _, sentence = blocks("README.md", "text").split("\n", 1)
    assert output.text.split() == sentence.split()
