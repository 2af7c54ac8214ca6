"""The analysis starts from the user's own model."""

import html
import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tsbr
from tests.analysis.trials import QUICK, evidence_of, holds, simulated, two_periods, verdict
from tsbr import studies
from tsbr.analysis.any_theta import any_theta_interval
from tsbr.analysis.descriptives import describe
from tsbr.analysis.estimators import Fits
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.protocol import ProtocolModel
from tsbr.analysis.rule import case_of
from tsbr.analysis.summary_parts import protocol_result
from tsbr.data.model_matrix import build_model_matrix
from tsbr.errors import Notice
from tsbr.likelihood.free_model import FreeModel
from tsbr.model import Gamma, LogNormal, TwoPoint, Weibull
from tsbr.studies import Scenario, read_scenarios
from tsbr.studies.fingerprint import settings_of

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")
MEASURED = {"covariates": {"x": 0.7}, "strata": [Weibull(0.2, 2), Weibull(0.05, 1)]}
# The data, time, event, arm, covariates and strata.
COHORTS = [
    (
        "subset(colon, etype == 1 & rx != 'Lev')",
        "time",
        "status",
        "rx != 'Obs'",
        "age nodes",
        "sex extent",
    ),
    ("gbsg", "rfstime", "status", "hormon", "size pgr", "meno"),
    ("rotterdam", "rtime", "recur", "chemo", "age nodes", "size"),
]


@pytest.mark.r
@pytest.mark.parametrize(("data", "time", "event", "arm", "covariates", "strata"), COHORTS)
def test_the_protocol_is_coxph(rscript, data, time, event, arm, covariates, strata):
    covariates, strata = covariates.split(), strata.split()
    terms = "+".join([*covariates, f"strata({', '.join(strata)})"])
    first, _, table = rscript(
        f"library(survival); d <- {data}; d$arm <- with(d, as.numeric({arm}))\n"
        f"fit <- coxph(Surv({time}, {event}) ~ arm + {terms}, d); s <- summary(fit)\n"
        "figures <- c(s$conf.int[1, -2], s$coefficients[1, 5], fit$n, fit$nevent)\n"
        "cat(sprintf('%.12g', figures), '\\n')\n"
        "write.csv(d, row.names = FALSE)"
    ).partition("\n")
    columns = {"time": time, "event": event, "arm": "arm", "covariates": covariates + strata}
    trial = tsbr.Trial.from_frame(pd.read_csv(io.StringIO(table)), **columns)
    protocol = ProtocolModel.of(trial, None, strata)
    described = {
        engine: describe(replace(protocol, level=0.8), engine) for engine in ("python", "r")
    }
    assert described["r"].arms == described["python"].arms
    assert described["r"].log_rank_p == pytest.approx(described["python"].log_rank_p)
    for engine in ("python", "r"):
        found = protocol_result(
            Evidence(protocol), Fits(protocol, engine).standard("protocol"), described[engine]
        )
        figures = [found.hazard_ratio, found.low, found.high, found.p, found.n, found.events]
        assert figures == pytest.approx([float(word) for word in first.split()], rel=1e-6)
        assert (found.engine, found.covariates, found.strata) == (engine, covariates, strata)


def test_the_command_takes_strata_and_counts_who_is_left_out(run, tmp_path):
    colon = tsbr.datasets.colon()
    colon.to_frame().to_csv(file := tmp_path / "colon.csv", index=False)
    options = [
        "--covariates",
        "AGE,nodes",
        "--strata",
        "Sex",
        "--control",
        "Obs",
        "--max-theta",
        "1",
    ]
    status, out, _ = run(
        "analyze", file, *options, "--engine", "python", "--method", "analytic", "--json"
    )
    saved = json.loads(out)
    rows = {row["method"]: row for row in saved["estimates"]}
    assert (status, next(iter(rows)), saved["plausible"]["max_theta"]) == (0, "protocol", 1)
    assert (saved["protocol"]["covariates"], saved["protocol"]["strata"]) == (
        ["age", "nodes"],
        ["sex"],
    )
    assert {name: row["n"] for name, row in rows.items() if row["n"] != 607} == {"cox": 619}
    for name, terms in {"cox": [], "cox_adjusted": ["age", "nodes"]}.items():
        assert rows[name]["log_hr"] == tsbr.cox(colon, covariates=terms, engine="python").log_hr
    assert saved["estimate"]["source"] == "protocol"
    assert saved["plausible"]["estimand"] == "conditional on age, nodes, sex and the omitted factor"
    assert saved["statsmodels_check"]["agree"]
    analysis = tsbr.Analysis.from_dict(saved)
    assert "12 of 619 subjects lack a covariate" in str(analysis)
    assert "uses 619 subjects rather than 607" in " ".join(analysis.printout(full=True).split())
    assert (
        "adjusted for age and nodes, and stratified by sex; 289 events in 607 subjects with"
        in analysis.sentence
    )
    assert analysis.printout(full=True).isascii()
    assert len(str(analysis).splitlines()) <= 36


def test_a_measured_covariate_is_not_reported_as_omitted():
    trial = simulated(hr=0.3, theta=2, sigma=0.2, rho=2, return_covariate=True)
    assert verdict(trial)[0].code == "recovered"
    said, estimate = verdict(trial, covariates=None)
    assert (said.code, estimate.source) == ("no-evidence", "protocol")
    assert holds(estimate, 0.3)


def test_a_waning_covariate_does_not_invent_frailty():
    evidence = [evidence_of(two_periods(0.5, 0.5, s, 1000, (1, 0.4)), "x") for s in range(6)]
    assert min(each.model.stated(Gamma()).frailty_statistic for each in evidence) > 10
    assert sum(each.gamma.shown for each in evidence) <= 1


@pytest.mark.r
@pytest.mark.parametrize(("n", "seed"), [(140, 2), (400, 1)])
def test_r_makes_the_same_allowance(n, seed):
    trial = two_periods(0.4, 0.4, seed, n, (1.5, 0.2))
    trial = replace(
        trial,
        time=np.ceil(trial.time * 8),
        covariates=trial.covariates.assign(site=np.arange(2 * n) % 2),
    )
    analysis = tsbr.analyze(trial, strata="site", method="analytic", engine="auto")
    (row,) = [row for row in analysis.crosscheck["rows"] if row["quantity"] == "plausible_high"]
    assert analysis.plausible.high_from == {"covariates": "waning"}
    assert 1.005 * analysis.protocol.high < analysis.plausible.high < 1
    assert (row["python"], row["r"]) == pytest.approx([np.log(analysis.plausible.high)] * 2)


def test_with_no_effect_covariates_say_nothing_of_theta():
    trial = tsbr.datasets.colon()
    model = FreeModel(trial, build_model_matrix(trial, ["nodes", "extent"], "sex"))
    fits = [model.flexible(law).at(1.5, 0.0) for law in (Gamma(), LogNormal(), TwoPoint())]
    flat = model.flexible(Gamma()).at(0, 0.0).loglik
    assert [fit.loglik for fit in fits] == pytest.approx([flat] * 3, abs=1e-4)


def test_a_category_with_no_early_events_leaves_the_second_model_proper():
    gbsg = tsbr.datasets.gbsg()
    trial = replace(gbsg, covariates=gbsg.covariates.astype({"grade": "category"}))
    model = evidence_of(trial, "grade", "meno").model
    stated, second = model.stated(Gamma()).at(0), model.flexible(Gamma()).at(0)
    assert 0 < second.loglik - stated.loglik < 20
    assert second.log_hr == pytest.approx(stated.log_hr, abs=0.03)


def test_the_second_model_has_the_standard_error_of_its_own_profile():
    profile = evidence_of(tsbr.datasets.gbsg(), ["nodes", "pgr"], "meno").model.flexible(Gamma())
    fit = profile.at(3)
    beside = sum(profile.at(3, fit.log_hr + step).loglik for step in (-0.02, 0.02))
    assert fit.se == pytest.approx(0.02 / np.sqrt(2 * fit.loglik - beside), rel=2e-3)


def test_what_remains_omitted_is_recovered():
    evidence = evidence_of(simulated(2, n=10_000, hr=0.4, theta=1, **MEASURED), "x", "stratum")
    best = evidence.gamma.profile.best
    assert (best.hazard_ratio, best.theta) == pytest.approx((0.4, 1), rel=0.2)
    assert evidence.cox.hazard_ratio > 0.48
    assert 1 < evidence.gamma.profile.top < 1.4
    assert case_of(evidence) == "recovered"


def test_strata_with_no_events_or_one_arm_change_little():
    trial = simulated(n=200, hr=0.5, sigma=0.2, rho=1)
    extra = {"time": [1, 2, 3, 4, 5, 6], "event": [0, 0, 0, 1, 1, 0], "treated": [0, 1, 0, 1, 1, 1]}
    columns = [np.append(getattr(trial, name), values) for name, values in extra.items()]
    site = pd.DataFrame({"site": ["main"] * 400 + ["no events"] * 3 + ["one arm"] * 3})
    plain, more = (
        tsbr.analyze(trial, **QUICK),
        tsbr.analyze(tsbr.Trial(*columns, covariates=site), strata="site", **QUICK),
    )
    assert more.protocol.hazard_ratio == pytest.approx(plain.protocol.hazard_ratio)
    assert more.plausible.low == pytest.approx(plain.plausible.low, rel=0.01)
    assert "cox_adjusted" not in more.summary().index


def test_a_named_covariate_that_cannot_be_used_is_an_error():
    frame = simulated(n=50, hr=0.5, sigma=0.2, rho=1).to_frame().assign(same=1.0)
    with pytest.raises(tsbr.InputError, match="'same' has only one value"):
        tsbr.analyze(tsbr.Trial.from_frame(frame, covariates=["same"]), covariates=["same"])


def test_other_causes_reconstruction_and_doubts_reach_the_summary(tmp_path):
    frame = simulated(n=80, hr=0.5, sigma=0.2, rho=1).to_frame()
    frame.loc[::9, "event"] = 2
    frame["usubjid"] = np.arange(160) // 2
    trial = tsbr.Trial.from_frame(
        frame.assign(data_source="reconstructed"), event_value=1, endpoint="Relapse"
    )
    analysis = tsbr.analyze(trial, **QUICK)
    assert analysis.sentence.startswith(
        "In data reconstructed from published curves, the cause-specific hazard ratio for relapse"
    )
    (doubt,) = [notice.message for notice in trial.warnings if notice.code == "repeated-subjects"]
    assert doubt in analysis.verdict.message
    noisy = replace(analysis, warnings=(*analysis.warnings, Notice("r-warning", "coverge")))
    noisy.report(tmp_path / "report.html")
    first_screen = html.unescape(
        (tmp_path / "report.html").read_text("utf-8").split("</section>")[0]
    )
    for text in (first_screen, " ".join(str(noisy).split())):
        assert [words in text for words in (doubt, "RECONSTRUCTED", "cause-specific")] == [True] * 3
        assert not any(
            w in text for w in ("coverge", "θ", "theta", "frailty", analysis.verdict.code)
        )


def test_a_scenario_has_measured_covariates_and_strata(tmp_path):
    (file := tmp_path / "study.toml").write_text(
        '[[scenario]]\nname = "a"\nhazard_ratio = 0.5\nn = 150\nlog_frailty_variance = 0.25\n'
        "covariates = { age = 0.7 }\n"
        "strata = [{ sigma = 0.2, rho = 2 }, { sigma = 0.1, rho = 1 }]\n"
        'estimators = ["protocol", "plausible", "quoted"]\n'
    )
    (scenario,) = read_scenarios(file)
    results = studies.run(scenario, replicates=1, rng=3, jobs=1)
    rows = np.exp(results.estimates.set_index("estimator")[["low", "high"]])
    analysis = tsbr.analyze(scenario.trial(rng=3), covariates="age", strata="stratum", **QUICK)
    for name, part in {
        "protocol": "protocol",
        "plausible": "plausible",
        "quoted": "estimate",
    }.items():
        found = getattr(analysis, part)
        assert list(rows.loc[name]) == pytest.approx([found.low or 0, found.high or np.inf])
    assert (scenario.hr, scenario.law.theta) == (0.5, 0.5)
    assert results.summary().equals(results.summary)
    assert settings_of(scenario) != settings_of(replace(scenario, covariates={"age": 0.6}))


def test_simulated_covariates_and_strata_have_their_effects():
    trial = simulated(n=5000, hr=0.4, **MEASURED)
    fit = tsbr.cox(trial, covariates="x", strata="stratum", engine="python")
    assert list(fit.coefficients.values()) == pytest.approx([np.log(0.4), 0.7], abs=0.07)
    shares = pd.Series(trial.event).groupby(trial.covariates.stratum).mean()
    assert shares[1] > 3 * shares[2]
    with pytest.raises(tsbr.InputError, match="lists of names"):
        Scenario("a", hr=0.5, generator=print, covariates={"x": 0.7})


def test_strata_may_be_repeated_and_may_be_among_the_covariates(run, tmp_path):
    colon = tsbr.datasets.colon()
    colon.to_frame().to_csv(file := tmp_path / "colon.csv", index=False)
    options = ["--strata", "sex", "--strata", "node4", "--control", "Obs", "--method", "analytic"]
    assert json.loads(run("fit", file, *options, "--json").out)["settings"]["strata"] == [
        "sex",
        "node4",
    ]
    assert ProtocolModel.of(colon, ["age", "node4"], "NODE4").covariates == ("age",)


def test_a_category_with_no_events_is_no_measure_of_strength():
    colon = tsbr.datasets.colon()
    spared = ~colon.event & (colon.covariates.age > 65)
    trial = replace(colon, covariates=colon.covariates[["age"]].assign(spared=spared))
    analysis = tsbr.analyze(trial, **QUICK)
    assert 0 < analysis.theta.measured < 0.4
    assert "infinite-coefficient" in {notice.code for notice in analysis.warnings}


def test_a_search_that_only_creeps_under_a_binary_factor_still_ends(monkeypatch):
    monkeypatch.setattr("tsbr.likelihood.free_baseline._MOST_ROUGH_STEPS", 2)
    trial = simulated(n=300, hr=0.5, **MEASURED)
    low, high = any_theta_interval(evidence := evidence_of(trial, "x", "stratum"))
    assert np.log(0.05) < low < evidence.gamma.profile.best.log_hr < high < 0
