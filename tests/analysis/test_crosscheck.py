import json
import subprocess
from dataclasses import replace
from importlib import import_module

import numpy as np
import pandas as pd
import pytest

from tsbr import (
    FitError,
    InputError,
    Trial,
    TsbrWarning,
    analyze,
    crosscheck,
    datasets,
    engines,
    read_trial,
    simulate_trial,
)
from tsbr.comparison.export import export_r
from tsbr.r.status import Status

module = import_module("tsbr.comparison.crosscheck")
quiet = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")


def simulated(seed, n=150):
    return simulate_trial(n, hr=0.3, theta=1.5, sigma=0.2, rho=2, censoring="uniform:10", rng=seed)


def outcomes(check, model):
    return {row.outcome for row in check.rows if row.model == model}


@pytest.fixture
def csv(tmp_path):
    trial = simulated(1, 60)
    columns = {"time": trial.time, "event": trial.event * 1, "arm": trial.treated * 1}
    pd.DataFrame(columns).assign(site=np.arange(120) % 3).to_csv(tmp_path / "t.csv", index=False)
    return tmp_path / "t.csv"


@pytest.mark.r
def test_gbsg_agrees_and_its_zero_variance_is_named():
    check = crosscheck(datasets.gbsg())
    assert check.agree
    assert set(check.fits) == set(module.MODELS)
    assert (check.fits["cox"].r.engine, check.fits["cox"].python.engine) == ("r", "python")
    assert "variance-at-zero" in outcomes(check, "cox_gamma")
    assert outcomes(check, "weibull_gamma") == outcomes(check, "cox_gamma_fixed") == {"agree"}
    assert len(check.summary()) == len(check.to_dict()["rows"])


@quiet
@pytest.mark.r
def test_a_search_that_stopped_short_is_told_from_a_disagreement():
    check = crosscheck(simulated(3), models="cox_gamma")
    assert check.agree
    assert "r-stopped-short" in outcomes(check, "cox_gamma")
    assert check.fits["cox_gamma"].python.loglik > check.fits["cox_gamma"].r.loglik


@quiet
@pytest.mark.r
@pytest.mark.parametrize(
    ("model", "function", "field", "error"),
    [
        ("cox", "cox", "log_hr", 3e-6),
        ("cox", "cox", "se", np.nan),
        ("zph", "schoenfeld", "residuals", 3e-6),
        ("cox_gamma", "cox_frailty", "log_hr", 1e-3),
        ("cox_gamma", "cox_frailty", "loglik", 1e-2),
        ("cox_gamma", "cox_frailty", "variance", 0.05),
        ("cox_lognormal", "cox_frailty", "log_hr", 1e-3),
        ("cox_lognormal", "cox_frailty", "variance", 0.05),
        ("weibull_gamma", "weibull_frailty", "log_hr", 3e-3),
        ("weibull_gamma", "weibull_frailty", "variance", 0.05),
        ("weibull_gamma", "weibull_frailty", "se", 0.02),
    ],
)
@pytest.mark.parametrize("trial", [simulated(3), simulated(0, 40)], ids=["interior", "small"])
def test_a_wrong_value_is_caught(monkeypatch, model, function, field, error, trial):
    """Only the free fit is spoiled, so the fixed-variance rows cannot be what catches it."""
    right = getattr(module, function)

    def wrong(trial, **options):
        fit = right(trial, **options)
        held = {"variance", "theta"} & set(options)
        return fit if held else replace(fit, **{field: getattr(fit, field) + error})

    monkeypatch.setattr(module, function, wrong)
    check = crosscheck(trial, models=model)
    assert not check.agree
    assert "DISAGREE" in str(check)
    assert check.warnings[-1].code == "engines-disagree"


@quiet
@pytest.mark.r
@pytest.mark.parametrize("model", ["cox_gamma", "cox_lognormal"])
@pytest.mark.parametrize("variance", [0.0, 4.0])
def test_a_python_search_that_stops_short_is_not_excused(monkeypatch, model, variance):
    right = module.cox_frailty
    monkeypatch.setattr(
        module, "cox_frailty", lambda t, **k: right(t, **{"variance": variance} | k)
    )
    assert not crosscheck(simulated(3), models=model).agree


@quiet
@pytest.mark.r
def test_a_wrong_value_in_r_is_caught(monkeypatch):
    right = module.r.cox_frailty

    def wrong(trial, **options):
        fit = right(trial, **options)
        return fit if fit.held else replace(fit, log_hr=fit.log_hr + 0.2)

    monkeypatch.setattr(module.r, "cox_frailty", wrong)
    assert not crosscheck(simulated(3), models="cox_gamma").agree


@pytest.mark.r
@pytest.mark.parametrize(("share", "outcome"), [(1, "r-rough-se"), (0.8, "r-stopped-short")])
def test_survreg_settles_a_difference_with_frailtypack(monkeypatch, share, outcome):
    trial, right = datasets.gbsg(), module.r.weibull_frailty
    best = right(trial, method="survreg")
    rough = replace(right(trial, theta=share * best.theta), se=1.03 * best.se, method="frailtypack")

    def fit(trial, **options):
        return right(trial, **options) if any(options.values()) else rough

    monkeypatch.setattr(module.r, "weibull_frailty", fit)
    assert outcomes(crosscheck(trial, models="weibull_gamma"), "weibull_gamma") - {"agree"} == {
        outcome
    }


@pytest.mark.r
def test_r_alone_warns_when_its_search_ends_far_from_pythons(monkeypatch):
    right = engines.r.cox_frailty
    early = lambda t, **k: replace(right(t, **k | {"variance": 0.01}), held=False)  # noqa: E731
    monkeypatch.setattr(engines.r, "cox_frailty", early)
    with pytest.warns(TsbrWarning, match="R stops early"):
        engines.cox_frailty(simulated(3), engine="r")


@pytest.mark.r
def test_models_that_cannot_be_compared_are_listed(monkeypatch):
    monkeypatch.setattr("tsbr.engines.R_FRAILTY_SUBJECTS", 5)
    trial = Trial(
        np.array([1.0, 1, 2, 1, 2, 2]), np.array([1, 1, 0, 1, 0, 0], bool), np.arange(6) > 2
    )
    with pytest.warns(TsbrWarning, match="Not compared"):
        check = crosscheck(trial)
    assert set(check.skipped) == {"zph", "cox_gamma", "cox_lognormal", "weibull_gamma"}
    assert "Not compared: zph" in str(check)


@quiet
@pytest.mark.coxme
@pytest.mark.parametrize("trial", [datasets.gbsg(), datasets.colon(), simulated(3)])
def test_coxme(trial):
    check = crosscheck(trial, models="coxme")
    assert check.agree
    assert "coxme" in check.versions


@quiet
@pytest.mark.r
@pytest.mark.parametrize("place", range(0, 140, 28))
def test_public_trials(public_data, place):
    entry = pd.read_csv(public_data / "trials" / "index.csv").iloc[place]
    path = public_data / "trials" / f"{entry['name']}.csv"
    check = crosscheck(read_trial(path, control=entry.control, treated=entry.treated))
    assert check.agree
    assert not check.skipped
    assert check.fits["cox"].python.log_hr == pytest.approx(entry.cox_log_hr, abs=1e-6)
    assert check.fits["zph"].python.p == pytest.approx(entry.zph_p, abs=1e-6)


@pytest.mark.r
def test_the_command_prints_json_and_exits_1_on_a_disagreement(run, csv, monkeypatch):
    options = "--control", 0, "--strata", "SITE", "--json"
    outcome = run("crosscheck", csv, *options)
    report = json.loads(outcome.out)
    assert (outcome.status, report["agree"], report["schema"]) == (0, True, 1)
    assert {"model", "quantity", "python", "r", "tolerance", "agree"} <= set(report["rows"][0])
    stratified = engines.cox(read_trial(csv, covariates="site"), strata="site", engine="python")
    row = next(r for r in report["rows"] if (r["model"], r["quantity"]) == ("cox", "log_hr"))
    assert (row["python"], report["arms"]) == (stratified.log_hr, stratified.arms)
    assert "Control: 0 (60 subjects" in str(stratified)
    right = module.cox
    monkeypatch.setattr(module, "cox", lambda t, **k: replace(right(t, **k), loglik=0.0))
    assert run("crosscheck", csv, "--models", "cox", *options).status == 1
    monkeypatch.setattr("tsbr.analysis.protocol.cox", module.cox)
    outcome = run("analyze", csv, "--method", "analytic")
    assert (outcome.status, "DISAGREE on 1 of" in outcome.out) == (1, True)


def test_the_command_exits_3_without_r(run, csv, monkeypatch):
    monkeypatch.setattr(module, "status", lambda: Status("no-r", "No R.", "install it"))
    outcome = run("crosscheck", csv, "--control", 0, "--json")
    assert (outcome.status, outcome.out) == (3, "")
    assert "install it" in outcome.err


@pytest.mark.parametrize("options", [{"models": ["cox_weibull"]}, {"models": []}, {"ties": "x"}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=r"one of|is empty"):
        crosscheck(simulated(0), **options)


@quiet
@pytest.mark.r
def test_the_exported_script_reproduces_the_r_numbers(tmp_path):
    trial = replace(datasets.colon(), labels=('a\nstop("label")', "é\r\\"))
    options = {"covariates": ["nodes"], "strata": "sex", "ties": "breslow", "transform": "log"}
    export_r(trial, tmp_path / "analysis.R", **options)
    subprocess.run(
        ["Rscript", "analysis.R", "out.csv"], cwd=tmp_path, check=True, capture_output=True
    )
    both = crosscheck(trial, **options).summary().merge(pd.read_csv(tmp_path / "out.csv"))
    assert both.model.nunique() == 8
    assert both.value.to_numpy() == pytest.approx(both.r.to_numpy(), abs=1e-8)


def test_export_writes_the_script_but_never_over_its_input(run, csv, tmp_path):
    assert run("export", csv, "--control", 0, "--out", tmp_path / "a.R").status == 0
    assert "trial <- data.frame(" in (tmp_path / "a.R").read_text()
    assert run("export", csv, "--control", 0, "--out", csv).status == 2


@quiet
@pytest.mark.r
def test_an_analysis_gives_pythons_value_where_r_stopped_short():
    trial = simulated(3)
    better = engines.cox_frailty(trial, engine="python").hazard_ratio
    shown = " ".join(analyze(trial, method="analytic", engine="r").printout(full=True).split())
    assert f"Python's gives {better:.3f} for Cox-gamma" in shown
    assert "for a known reason" in shown


@pytest.mark.r
def test_rs_fit_stands_when_pythons_fails(monkeypatch):
    def fail(*arguments, **options):
        raise FitError("No solution.")

    monkeypatch.setattr(engines, "python_cox_frailty", fail)
    with pytest.warns(TsbrWarning, match="does not confirm R's. No solution"):
        assert engines.cox_frailty(datasets.gbsg(), engine="r").engine == "r"
