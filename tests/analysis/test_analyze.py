import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tsbr
from tests.analysis.trials import QUICK, evidence_of, holds, simulated, two_periods, verdict
from tsbr.analysis.quoting_rule import reason_not_to_quote
from tsbr.analysis.rule import case_of
from tsbr.model import Gompertz, LogLogistic, ReverseKaplanMeier
from tsbr.report.repeat import python_call

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")


@pytest.fixture(scope="module")
def gbsg():
    return tsbr.analyze(tsbr.datasets.gbsg(), covariates=[], **QUICK)


def test_real_frailty_is_recovered_where_the_baseline_is_not_weibull():
    trial = simulated(hr=0.4, theta=2, baseline=Gompertz(0.1, 0.4), return_covariate=True)
    analysis = tsbr.analyze(trial, covariates=[], **QUICK)
    table, estimate = analysis.summary(), analysis.estimate
    assert analysis.verdict.code == "recovered"
    assert estimate.hazard_ratio == table.hazard_ratio[estimate.source]
    assert holds(estimate, 0.4)
    assert not holds(estimate, table.hazard_ratio["cox"])
    assert table.low["weibull_gamma"] > 0.4
    assert analysis.theta.measured == pytest.approx(2, abs=0.1)
    assert analysis.theta.low < 2 < analysis.theta.high
    assert [check.finding for check in analysis.checks] == [
        "no",
        "no",
        "yes",
        "yes, it fades towards 1",
        "not rejected",
    ]
    # With a rising baseline, Weibull-gamma misses the frailty; `fit` must say so.
    assert "weibull-shape" in {n.code for n in tsbr.fit(trial, method="analytic").warnings}


def test_a_log_logistic_baseline_is_not_taken_for_frailty():
    said, estimate = verdict(simulated(hr=0.5, baseline=LogLogistic(0.3, 2)))
    assert (said.code, estimate.source) == ("baseline-driven", "cox")
    assert holds(estimate, 0.5)


def test_an_estimate_outside_its_interval_is_pointed_out(gbsg):
    row = gbsg.estimates[-2]
    assert (row.method, reason_not_to_quote(gbsg, row)) == ("tsb_gamma_free", None)
    assert "outside its own" in reason_not_to_quote(gbsg, replace(row, low=2 * row.hazard_ratio))


def test_plain_proportional_hazards_give_no_evidence():
    trial = simulated(hr=0.6, sigma=0.2, rho=1.5)
    said, estimate = verdict(trial)
    cox = tsbr.cox(trial, engine="python")
    assert (said.code, estimate.hazard_ratio) == ("no-evidence", cox.hazard_ratio)
    assert estimate.low < cox.interval[0] < cox.interval[1] <= estimate.high


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("early", "late"), [(1, 0.5), (1, 2), (0.35, 1.5), (1.6, 0.5), (0.6, 1.6)])
def test_delayed_and_crossing_effects_are_not_frailty(early, late, seed):
    assert verdict(two_periods(early, late, seed))[0].code == "not-frailty"


def test_a_harmful_treatment_is_the_mirror_image():
    trial = simulated(hr=0.4, theta=2, sigma=0.2, rho=2)
    said, estimate = verdict(trial)
    other, mirrored = verdict(tsbr.Trial(trial.time, trial.event, ~trial.treated))
    assert said.code == other.code == "recovered"
    assert (1 / mirrored.high, 1 / mirrored.low) == pytest.approx(
        (estimate.low, estimate.high), rel=1e-3
    )


def test_with_no_effect_the_interval_does_not_close():
    analysis = tsbr.analyze(simulated(n=200, hr=1, sigma=0.2, rho=1, seed=3), **QUICK)
    saved = json.loads(json.dumps(analysis.to_dict(), allow_nan=False))
    assert saved["estimate"]["low"] is saved["estimate"]["high"] is saved["theta"]["high"] is None
    assert all(row.allowed for row in analysis.sensitivity)


@pytest.mark.parametrize(("name", "adjusted"), [("gbsg", -0.39), ("colon", -0.53)])
def test_the_bundled_trials_are_not_recovered(name, adjusted):
    trial = getattr(tsbr.datasets, name)()
    said, estimate = verdict(trial)
    assert said.code == "baseline-driven"
    assert holds(estimate, np.exp(adjusted))
    ours = tsbr.cox(trial, covariates=list(trial.covariates), engine="python")
    assert holds(estimate, ours.hazard_ratio)


def test_every_verdict_is_three_sentences_with_the_caveat():
    trials = [
        simulated(hr=0.4, theta=2, sigma=0.2, rho=2),
        simulated(hr=0.6, sigma=0.2, rho=1.5),
        tsbr.datasets.gbsg(),
        two_periods(1, 0.5, 0),
    ]
    verdicts = [verdict(trial)[0] for trial in trials]
    assert len({said.code for said in verdicts}) == 4
    for said in verdicts:
        assert len(re.findall(r"\.( |$)", said.message)) == 3
        assert "cannot tell frailty from an effect that truly wanes" in said.message


def test_the_table_has_every_method_and_no_plateau_as_an_interval(gbsg):
    table = gbsg.summary()
    assert list(table.index) == [
        *("protocol", "cox", "cox_adjusted", "cox_gamma", "cox_lognormal", "weibull_gamma"),
        "henderson_oman",
        *("tsb_gamma_weibull", "tsb_lognormal_weibull", "tsb_gamma_free", "tsb_lognormal_free"),
    ]
    fit = tsbr.fit(tsbr.datasets.gbsg(), method="analytic")
    row = table.loc["tsb_gamma_weibull"]
    assert row.hazard_ratio == fit.hazard_ratio
    assert fit.plateau.hazard_ratio[0] < row.low == table.low["weibull_gamma"]


def test_sensitivity_starts_at_cox_and_moves_away_from_1(gbsg):
    curve, cox = pd.DataFrame(gbsg.sensitivity), gbsg.estimates[0]
    start = curve.iloc[0]
    assert (start.theta, start.hazard_ratio, start.low, start.high) == pytest.approx(
        (0, cox.hazard_ratio, cox.low, cox.high), abs=0.005
    )
    assert curve.hazard_ratio.is_monotonic_decreasing
    chosen = tsbr.analyze(tsbr.datasets.colon(), assumed_theta=[1, 15], **QUICK).sensitivity
    assert [(row.theta, row.allowed) for row in chosen] == [(1, True), (15, False)]


@pytest.mark.r
def test_r_supplies_the_standard_fits_and_leaves_the_verdict_alone(gbsg):
    analysis = tsbr.analyze(tsbr.datasets.gbsg(), covariates=[], method="analytic", engine="r")
    assert (analysis.verdict, analysis.estimate) == (gbsg.verdict, gbsg.estimate)
    table = analysis.summary()
    assert list(table.engine[:6]) == ["r"] * 6
    assert table.crosscheck["cox"] == table.crosscheck["weibull_gamma"] == "agree"
    assert analysis.crosscheck["agree"]
    assert gbsg.crosscheck is None


def test_an_unusable_covariate_costs_only_its_own_row():
    trial = simulated(n=100, hr=0.5, sigma=0.2, rho=1)
    frame = trial.to_frame().assign(same=1.0)
    analysis = tsbr.analyze(tsbr.Trial.from_frame(frame, covariates=["same"]), **QUICK)
    assert "cox_adjusted" not in analysis.summary().index
    assert [notice.code for notice in analysis.warnings] == ["covariate-left-out", "not-fitted"]


@pytest.mark.parametrize("seed", range(10))
def test_tiny_trials_get_a_verdict_or_a_clear_error(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.choice([2, 4, 10]))
    event = (rng.random(2 * n) < 0.6) | (np.arange(2 * n) % n == 0)
    time = rng.integers(0, rng.choice([4, 50]), 2 * n).astype(float)
    try:
        analysis = tsbr.analyze(tsbr.Trial(time, event, np.arange(2 * n) >= n), **QUICK)
    except tsbr.FitError:
        assert n <= 4
    else:
        assert analysis.verdict.code != "recovered"
        assert holds(analysis.estimate, analysis.estimate.hazard_ratio)
        assert analysis.verdict.code in analysis.printout(full=True)


def test_an_analysis_survives_saving(gbsg, tmp_path):
    gbsg.save(tmp_path / "a.json")
    loaded = tsbr.load(tmp_path / "a.json")
    assert loaded.to_dict() == gbsg.to_dict()
    assert loaded.printout(full=True) == gbsg.printout(full=True)


def test_an_analysis_saved_in_format_1_opens_whole():
    path = Path(__file__).with_name("analysis_schema_1.json")
    assert tsbr.load(path).to_dict() == json.loads(path.read_text())
    lows = [row.plausible_low for row in tsbr.load(path).as_shown().sensitivity]
    highs = [row.plausible_high for row in tsbr.load(path).as_shown().sensitivity]
    assert (lows, highs) == (sorted(lows, reverse=True), sorted(highs))


def test_public_trials_are_rarely_recovered(public_data):
    cases = [
        case_of(
            evidence_of(
                tsbr.read_trial(public_data / f"trials/{row.name}.csv", control=row.control)
            )
        )
        for row in pd.read_csv(public_data / "trials/index.csv").itertuples()
    ]
    assert 0 < cases.count("recovered") <= 7


def test_the_quoted_estimate_does_not_depend_on_the_seed():
    trial = simulated(n=700, hr=0.3, theta=2, sigma=0.2, rho=2)
    one, two = (tsbr.analyze(trial, replicates=50, rng=s, engine="python", jobs=1) for s in (1, 2))
    assert (one.verdict.code, one.estimate) == ("recovered", two.estimate)
    assert (one.bands["tsb_gamma_weibull"].lower != two.bands["tsb_gamma_weibull"].lower).any()


def test_fading_that_cannot_be_measured_is_not_blamed_on_the_weibull_shape():
    trial = simulated(seed=31, n=400, hr=0.03, theta=8, sigma=20, rho=3)
    said, _ = verdict(trial)
    assert said.code == "no-evidence"
    assert min(evidence_of(trial).weibull_departure) > 3
    assert "no upper limit on theta" in said.message


def test_a_pattern_that_is_not_frailty_disowns_the_sensitivity_curve(gbsg):
    other = replace(gbsg, verdict=replace(gbsg.verdict, code="not-frailty"))
    texts = [" ".join(a.printout(full=True).split()) for a in (gbsg, other)]
    assert ["cannot explain" in text for text in texts] == [False, True]


def test_an_own_censoring_curve_is_recorded_as_such(tmp_path):
    trial = tsbr.datasets.gbsg()
    laws = [ReverseKaplanMeier(trial.time * scale, trial.event) for scale in (1, 2)]
    analysis = tsbr.analyze(trial, censoring=laws[0], **QUICK)
    assert analysis.settings["censoring"] == str(laws[0]) not in ("km", str(laws[1]))
    analysis.report(tmp_path / "report.html")
    assert str(laws[0]) in (tmp_path / "report.html").read_text("utf-8")
    again = eval(python_call(analysis), {"tsbr": tsbr, "trial": trial, "censoring": laws[0]})
    assert again.settings["censoring"] == str(laws[0])


def test_a_report_is_not_written_under_another_formats_name(gbsg, tmp_path):
    with pytest.raises(tsbr.InputError, match=r"End the name in \.html"):
        gbsg.report(tmp_path / "report.pdf")
