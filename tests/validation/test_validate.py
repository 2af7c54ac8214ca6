"""`tsbr validate`. The whole of it runs once here, and once more in the R package's tests."""

import dataclasses
import inspect
import json
import re
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import tsbr
from tsbr.r.status import Status, status
from tsbr.validation import groups
from tsbr.validation import run as runner

ROOT = Path(__file__).parents[2]
NO_R = Status("no-r", "R is <not> installed.", "install R")


@pytest.fixture
def only(monkeypatch):
    """Keep these groups alone, on a machine without R."""

    def only(*names):
        kept = [task for task in runner.tasks() if task.group.__name__ in names]
        monkeypatch.setattr(runner, "tasks", lambda: kept)
        monkeypatch.setattr(runner, "status", lambda: NO_R)

    return only


def test_this_installation_passes_and_its_report_has_every_check(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run("validate", "--json", "--report", "validation.html")
    found = json.loads(done.out)
    assert [check for check in found["checks"] if not check["ok"]] == []
    assert (done.status, found["failed"], found["passed"]) == (0, 0, len(found["checks"]))
    assert (found["skipped"] == 0) == status().usable
    assert len({check["name"] for check in found["checks"]}) == found["passed"]
    assert all(check["source"] for check in found["checks"])
    assert [path.name for path in tmp_path.iterdir()] == ["validation.html"]

    page = (tmp_path / "validation.html").read_text("utf-8")
    assert page.count("<td>passed</td>") == found["passed"]
    assert all(text in page for text in (found["date"], found["platform"], np.__version__))
    assert not re.search(r"<script|<link|src=|href=|url\(", page)


def test_every_public_analysis_is_called_by_a_group_that_runs():
    documented = re.findall(
        r"^\| `(tsbr\.[\w.]+)`", (ROOT / "docs/api.md").read_text("utf-8"), re.M
    )
    source = inspect.getsource(groups).replace("tsbr.model.", "model.")
    missing = []
    for name in {*documented, *(f"tsbr.{name}" for name in tsbr._HOME)}:
        module, _, last = name.rpartition(".")
        is_analysis = module not in ("tsbr.report", "tsbr.datasets")
        is_analysis &= last.islower() and last not in ("explore", "validate")
        if is_analysis and f"{name.replace('tsbr.model.', 'model.')}(" not in source:
            missing.append(name)
    assert missing == []

    defined = set(re.findall(r"^def ([a-z]\w*)", source, re.M))
    table = (ROOT / "tsbr/validation/references.csv").read_text("utf-8").splitlines()[1:]
    assert defined == {task.group.__name__ for task in runner.tasks()}
    assert defined == {line.split('"')[1] for line in table}


def scaled(factor):
    return lambda right: lambda *given, **named: right(*given, **named) * factor


def always_breslow(right):
    return lambda self, matrix, ties: right(self, matrix, "breslow")


def twice_the_subjects(right):
    return lambda self, curves: right(self, curves) * np.array([1, 2])[:, None, None]


@pytest.mark.parametrize(
    ("group", "module", "name", "break_it"),
    [
        ("cox", "fits.risk_sets", "RiskSets.__init__", always_breslow),
        ("analyze", "ranges.scan", "chi_square_point", scaled(1.02)),
        ("band", "tsb.search.analytic", "AnalyticBand._moments", twice_the_subjects),
        ("extrapolate", "extrapolation.waning", "Waning.share", scaled(0.99)),
        ("theory", "model.henderson_oman", "henderson_oman_factor", scaled(1.001)),
        ("simulation", "model.baselines", "Gompertz.inverse", scaled(1.05)),
    ],
)
def test_a_broken_computation_fails(group, module, name, break_it, only, monkeypatch, run):
    *owners, last = name.split(".")
    owner = import_module(f"tsbr.{module}")
    owner = getattr(owner, owners[0]) if owners else owner
    monkeypatch.setattr(owner, last, break_it(getattr(owner, last)))
    only(group)
    done = run("validate")
    assert done.status == 1
    assert "Validation FAILED" in done.out
    assert "and should be within" in done.out


def test_an_error_fails_its_own_checks_with_the_cause(only, monkeypatch, tmp_path):
    def broken(*given, **named):
        raise ZeroDivisionError("<b>no</b>")

    monkeypatch.setattr("tsbr.planning.sizing.design", broken)
    only("design", "theory")
    found = runner.validate()
    by_group = found.summary().groupby("group", sort=False).ok.mean()
    assert by_group.to_dict() == {"Designing a trial": 0, "The model's formulas": 1}
    assert str(found).count("Designing a trial: ZeroDivisionError: <b>no</b>") == 1
    found.report(tmp_path / "failed.html")
    assert "ZeroDivisionError: &lt;b&gt;no" in (tmp_path / "failed.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("value", "ok"),
    [(1.25, True), (0.75, True), (1.26, False), (0.74, False), (np.nan, False), (None, False)],
)
def test_a_check_passes_only_within_its_tolerance(value, ok):
    row = {"quantity": "x", "expected": "1", "tolerance": "0.25", "source": "by hand"}
    (check,) = runner.Task(lambda: {"x": value}, "python", [row]).checks()
    assert check.ok is ok
    json.dumps(dataclasses.asdict(check), allow_nan=False)


def test_without_r_it_passes_and_says_what_was_skipped(only, run, tmp_path):
    only("schoenfeld", "export")
    done = run("validate", "--report", tmp_path / "page.html")
    assert done.status == 0
    assert "Validation passed without R: 2 passed, 0 failed, 5 skipped." in done.out
    assert done.out.count("R is <not> installed. To mend it: install R") == 1
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "The exported R script, with live R (3 checks)" in page
    assert "R is &lt;not&gt; installed." in page


@pytest.mark.parametrize("path", ["page.pdf", "absent/page.html"])
def test_a_report_that_cannot_be_written_is_refused_first(path, run, tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "tasks", lambda: pytest.fail("The checks began."))
    assert run("validate", "--report", tmp_path / path).status == 2
