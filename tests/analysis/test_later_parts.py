"""The summary makes only what it shows, and the rest is the same whenever it is made."""

import copy
import gzip
import json
import pickle
from pathlib import Path

import pytest

import tsbr
from tests.analysis.trials import QUICK, simulated
from tsbr.analysis import analyze as module

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")
SEEDED = {"replicates": 30, "rng": 1, "jobs": 1, "engine": "python"}


@pytest.fixture
def trial():
    return simulated(n=80, hr=1.5, sigma=0.2, rho=1, covariates={"x": 0.5})


def test_the_summary_runs_no_search_and_each_search_runs_once(trial, monkeypatch):
    searched, search = [], module.estimate
    monkeypatch.setattr(module, "estimate", lambda *a, **k: searched.append(a) or search(*a, **k))
    analysis = tsbr.analyze(trial, **QUICK)
    summary = str(analysis)
    assert searched == []
    assert analysis.theta.estimate == analysis.summary().theta["tsb_gamma_free"]
    analysis.to_dict()
    assert (len(searched), str(analysis)) == (4, summary)


def test_the_order_of_use_and_a_later_change_to_the_trial_make_no_difference(trial):
    first, second = (tsbr.analyze(trial, **SEEDED) for _ in range(2))
    saved = first.to_dict()
    trial.covariates["x"] = 0.0
    for name in ("diagnostics", "warnings", "sensitivity", "estimate", "checks"):
        assert getattr(second, name) is not None
    assert second.to_dict() == saved


def test_a_pickle_is_whole_and_holds_no_patient(trial):
    analysis = tsbr.analyze(trial, **QUICK)
    pickled = pickle.dumps(analysis)
    assert trial.time[:3].tobytes() not in pickled
    for again in (pickle.loads(pickled), copy.deepcopy(analysis)):
        assert (again.to_dict(), str(again)) == (analysis.to_dict(), str(analysis))


@pytest.mark.r
def test_r_confirms_what_is_shown_and_keeps_its_other_warnings_out_of_the_way(recwarn):
    analysis = tsbr.analyze(tsbr.datasets.gbsg(), method="analytic")
    shown = {row["model"] for row in analysis.summary_check["rows"]}
    assert shown == {"cox", "zph", "free_gamma", "interaction", "rmst"}
    assert analysis.summary_warnings == ()
    assert "cox_gamma" in {row["model"] for row in analysis.crosscheck["rows"]}
    (loop,) = {notice.methods for notice in analysis.warnings if "coverge" in notice.message}
    assert set(loop) <= {"cox_gamma", "cox_lognormal"}
    assert not recwarn.list
    assert str(tsbr.Analysis.from_dict(analysis.to_dict())) == str(analysis)


def test_a_result_of_release_0_2_opens_whole_and_says_where_it_is_from(tmp_path):
    text = gzip.decompress(Path(__file__).with_name("analysis_release_0_2.json.gz").read_bytes())
    (tmp_path / "saved.json").write_bytes(text)
    loaded, saved = tsbr.load(tmp_path / "saved.json"), json.loads(text)
    assert pickle.loads(pickle.dumps(loaded)).to_dict() == loaded.to_dict() == saved
    assert loaded.plausible.low == saved["plausible"]["low"]
    assert "An earlier release" in str(loaded)
    assert "any distribution" not in loaded.printout(full=True)
    assert all("coverge" not in n.message for n in loaded.as_shown().summary_warnings)
    loaded.report(tmp_path / "report.html")
    assert saved["sentence"][:60] in (tmp_path / "report.html").read_text("utf-8")
