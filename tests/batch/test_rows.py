"""A row is the single analysis, wherever it was made."""

import dataclasses
import sys

import numpy as np
import pandas as pd
import pytest

import tsbr
from tests.r.reticulate import needs_shared_python
from tsbr.analysis import protocol
from tsbr.batch.comparisons import Comparison
from tsbr.batch.records import Place, Row
from tsbr.batch.rows import _in_python
from tsbr.workers.process import WorkerProcess

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")
PARTS = ("protocol", "plausible", "tipping", "factor", "rmst", "verdict", "sentence")


@pytest.mark.parametrize("engine", ["python", pytest.param("auto", marks=pytest.mark.r)])
def test_every_row_equals_analyze(study, engine):
    asked = {"level": 0.9, "max_theta": "variance:1", "rmst": 20, "ties": "breslow"}
    asked |= {"engine": engine, "factor": (0.3, 2), "margin": 1.6}
    rows = {"where": "PARAMCD=OS", "treated": "Low", "subgroups": "sex"}
    result = tsbr.batch(study, **rows, covariates=["age"], strata="sex", jobs=1, **asked)
    assert [row.subgroup for row in result.rows] == [None, "sex=F", "sex=M"]
    for row in result.rows:
        strata, where = ([], [row.subgroup]) if row.subgroup else (["sex"], [])
        read = {"where": ["PARAMCD=OS", *where], "covariates": ["age", *strata]}
        trial = tsbr.Trial.from_frame(study, control="Placebo", treated="Low", **read)
        single = tsbr.analyze(trial, strata=strata, **asked)
        assert [getattr(row, name) for name in PARTS] == [getattr(single, name) for name in PARTS]
        assert (row.warnings, row.confirmed) == (single.summary_warnings, True)
        assert row.protocol.engine == ("r" if engine == "auto" else "python")


@pytest.mark.r
def test_the_table_has_coxphs_log_hazard_ratio_and_standard_error(study, rscript, tmp_path):
    study.to_csv(file := tmp_path / "study.csv", index=False)
    table = tsbr.batch(file, each="paramcd", level=0.99, max_theta=0.5, jobs=1).summary()
    printed = rscript("""
        library(survival); d <- read.csv("study.csv")
        for (p in c("OS", "PFS")) for (a in c("High", "Low")) {
          rows <- subset(d, PARAMCD == p & arm %in% c(a, "Placebo"))
          fit <- coxph(Surv(time, event) ~ I(arm == a), rows)
          cat(sprintf("%.12f", c(coef(fit), sqrt(vcov(fit)), fit$n, fit$nevent)), "")
        }""")
    expected = np.array(printed.split(), float).reshape(4, 4)
    assert table[["log_hr", "se", "n", "events"]].to_numpy(float) == pytest.approx(expected)


@pytest.mark.r
def test_two_processes_and_dask_give_the_serial_result(small):
    distributed = pytest.importorskip("distributed")
    options = {"subgroups": "sex", "max_theta": 0.5}
    serial = tsbr.batch(small, jobs=1, **options).to_dict()
    assert tsbr.batch(small, jobs=2, **options).to_dict() == serial
    cluster = {"processes": False, "n_workers": 1, "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(**cluster, threads_per_worker=1, set_as_default=False) as client:
        result = tsbr.batch(small, client=client, **options)
    assert result.to_dict() == serial


def test_a_worker_words_errors_for_the_command_line_and_never_loads_r(small):
    comparison = Comparison(Place("small"), tsbr.Trial.from_frame(small))

    def work(options):
        made = _in_python(options, True, True, (0, comparison))
        return getattr(made, "error", None), "rpy2" in sys.modules

    worker = WorkerProcess(work)
    try:
        worker.ready.wait()
        assert worker.call({"max_theta": 0.5}) == (None, False)
        assert "--rmst" in worker.call({"rmst": 1000})[0]
    finally:
        worker.stop()


@pytest.mark.reticulate
@needs_shared_python
def test_a_worker_started_under_r_is_this_python(rscript, tmp_path):
    (tmp_path / "ask.py").write_text(
        "from tsbr.workers.process import WorkerProcess\n"
        "worker = WorkerProcess(eval)\n"
        "worker.ready.wait()\n"
        "print(worker.call(\"__import__('ssl') and __import__('sys').version\"), flush=True)\n"
        "worker.stop()\n"
    )
    printed = rscript('reticulate::py_run_file("ask.py")', RETICULATE_PYTHON=sys.executable)
    assert printed.strip() == sys.version


@pytest.fixture(scope="module")
def analysis():
    return tsbr.analyze(tsbr.datasets.gbsg(), covariates=[], engine="python")


@pytest.mark.parametrize(
    ("part", "change", "caution"),
    [
        ("protocol", {"schoenfeld_p": 0.051}, None),
        ("protocol", {"schoenfeld_p": 0.049}, "not-proportional"),
        ("protocol", {"interaction_p": 0.049}, "effect-varies"),
        ("plausible", {"too_small": True}, "too-small"),
        ("plausible", {"misfit": "stronger"}, "limit-too-low"),
        ("plausible", {"misfit": "none"}, "range-may-not-apply"),
        ("verdict", {"code": "not-frailty"}, "range-may-not-apply"),
    ],
)
def test_a_row_shows_each_reason_for_care(analysis, monkeypatch, part, change, caution):
    monkeypatch.setitem(vars(analysis), part, dataclasses.replace(vars(analysis)[part], **change))
    assert Row.of(Place("gbsg"), analysis).cautions == ((caution,) if caution else ())


def test_a_doubt_about_the_data_marks_the_row(small):
    twice = pd.concat([small, small]).assign(USUBJID=lambda frame: frame.index)
    result = tsbr.batch(twice, engine="python", max_theta=0.5)
    assert "see-warnings" in result.rows[0].cautions
    assert "W: A warning" in str(result)


@pytest.mark.r
def test_a_disagreement_with_r_is_marked_and_sets_the_status(small, run, tmp_path, monkeypatch):
    right = protocol.cox

    def wrong(*arguments, **keywords):
        fit = right(*arguments, **keywords)
        return dataclasses.replace(fit, log_hr=fit.log_hr + 0.01)

    monkeypatch.setattr(protocol, "cox", wrong)
    small.to_csv(tmp_path / "small.csv", index=False)
    done = run("batch", tmp_path / "small.csv", "--max-theta", 0.5, "--jobs", 1)
    assert done.status == 1
    assert "X: An independent calculation disagrees" in done.out


def test_a_recovered_estimate_is_that_of_the_single_analysis():
    trial = tsbr.simulate_trial((900, 900), hr=0.25, theta=2, sigma=0.2, rho=1, rng=1)
    single = tsbr.analyze(trial, engine="python")
    result = tsbr.batch(trial.to_frame(), engine="python")
    assert single.verdict.code == "recovered"
    assert result.rows[0].recovered == single.estimate
    assert "Recovered: hazard ratio" in str(result)
