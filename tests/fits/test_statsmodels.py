"""The results that statsmodels computes, against R and by hand."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tsbr
from tsbr.comparison import phreg
from tsbr.data.model_matrix import build_model_matrix

INF = math.inf


def tied_trial(seed):
    """Times of 0, ties, near-ties, a stratum with one arm and a stratum with no events."""
    rng = np.random.default_rng(seed)
    follow_up = ("uniform:12", "uniform:3", "uniform:2")[seed % 3]
    trial = tsbr.simulate_trial(
        (40, 60), hr=0.6, theta=1, sigma=0.5, rho=1, censoring=follow_up, rng=rng
    )
    site = rng.choice(list("abc"), 100)
    site[np.flatnonzero(trial.treated)[:6]] = "one arm"
    site[np.flatnonzero(~trial.event)[:4]] = "no events"
    time = trial.time.round(1) * rng.choice([1, 1 + 1e-12], 100)
    covariates = pd.DataFrame({"site": site, "age": rng.normal(6e4, 9e3, 100)})
    return replace(trial, time=time, covariates=covariates)


def twice(time, event):
    return tsbr.Trial([*time, *time], [*event, *event], [0] * len(time) + [1] * len(time))


def test_log_rank_by_hand():
    # The control arm has events at 1 and 3, where it is 2 of 4 and 1 of 2 at risk; at 2, 1 of 3.
    result = tsbr.log_rank(tsbr.Trial([1, 3, 2, 4], [1, 1, 1, 1], [0, 0, 1, 1]))
    assert result.statistic == pytest.approx((2 - 4 / 3) ** 2 / (1 / 4 + 2 / 9 + 1 / 4))
    assert result.p == pytest.approx(math.erfc(math.sqrt(result.statistic / 2)))


def test_a_tiny_p_is_not_rounded_to_zero():
    trial = tsbr.simulate_trial(500, hr=0.3, sigma=1, rho=1, censoring="uniform:9", rng=1)
    assert 0 < tsbr.log_rank(trial).p < 1e-30


def test_a_log_rank_test_with_no_variance_is_refused():
    with pytest.raises(tsbr.FitError, match="no variance"):
        tsbr.log_rank(twice([1, 1], [1, 1]))


def test_log_rank_counts_subjects_with_no_stratum():
    with pytest.warns(tsbr.TsbrWarning, match="13 of 619"):
        result = tsbr.log_rank(tsbr.datasets.colon(), strata="DIFFER")
    assert result.n == sum(arm["n"] for arm in result.arms) == 606
    assert "stratified by differ" in repr(result)


@pytest.mark.parametrize(
    ("time", "event", "expected", "words"),
    [
        ([1, 2, 3, 4], [1, 1, 1, 1], (2.5, 1, INF), "upper limit not reached"),
        ([1, 2, 3, 4], [1, 0, 0, 0], (INF, 1, INF), "not reached, 95% interval from 1"),
        ([1] + [2] * 99, [1] + [0] * 99, (INF, INF, INF), "nor is either"),
        ([1] * 90 + [2] * 10, [1] * 90 + [0] * 10, (1, 1, 1), "1, 95% interval 1 to 1"),
    ],
)
def test_medians_that_are_and_are_not_reached(time, event, expected, words):
    result = tsbr.median_survival(twice(time, event))
    assert tuple(result.summary().loc["control", ["median", "low", "high"]]) == expected
    assert words in str(result)
    assert (result.to_dict()["medians"][0]["high"] is None) == (expected[2] == INF)


@pytest.mark.r
def test_against_survdiff_and_survfit(rscript, tmp_path):
    trials = [tied_trial(seed) for seed in range(9)]
    frames = (
        trial.to_frame().assign(arm=trial.treated * 1, seed=i) for i, trial in enumerate(trials)
    )
    pd.concat(frames).to_csv(tmp_path / "trials.csv")
    printed = rscript("""
        library(survival)
        all <- read.csv("trials.csv")
        for (trial in split(all, all$seed)) {
          trial$y <- aeqSurv(Surv(trial$time, trial$event))
          table <- summary(survfit(y ~ arm, trial, conf.type = "log-log"))$table
          tests <- c(survdiff(y ~ arm, trial)$chisq, survdiff(y ~ arm + strata(site), trial)$chisq)
          values <- c(tests, t(table[, c("median", "0.95LCL", "0.95UCL")]))
          cat(format(replace(values, is.na(values), Inf), digits = 14), "\n")
        }
    """)
    theirs = np.array([line.split() for line in printed.splitlines()], float)
    assert 0 < np.isinf(theirs[:, 2:]).mean() < 0.5
    for trial, expected in zip(trials, theirs, strict=True):
        tests = [tsbr.log_rank(trial, strata).statistic for strata in ((), "site")]
        medians = tsbr.median_survival(trial).summary()[["median", "low", "high"]]
        assert [*tests, *medians.to_numpy().ravel()] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("model", [{}, {"covariates": "age", "strata": "site"}])
def test_phreg_confirms_our_cox_fit(ties, model):
    check = checked_by_phreg(tied_trial(0), ties, **model)
    assert check.agree
    assert f"agree on {3 + bool(model)} quantities" in str(check)


@pytest.mark.parametrize("quantity", ["log_hr", "se", "loglik"])
def test_phreg_catches_a_wrong_cox_fit(quantity):
    trial = tied_trial(0)
    right = tsbr.cox(trial, engine="python")
    wrong = replace(right, **{quantity: getattr(right, quantity) + 1e-5})
    wrong = replace(wrong, coefficients={"treated": wrong.log_hr})
    check = phreg.check_cox_with_phreg(trial, build_model_matrix(trial), wrong)
    assert [row.quantity for row in check.rows if not row.agree] == [quantity]
    assert [notice.code for notice in check.warnings] == ["engines-disagree"]


def test_statsmodels_is_imported_only_when_it_is_used():
    code = (
        "import sys, tsbr, tsbr.comparison.phreg; tsbr.log_rank, tsbr.median_survival;"
        "sys.exit('statsmodels' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def checked_by_phreg(trial, ties="efron", **model):
    ours = tsbr.cox(trial, ties=ties, engine="python", **model)
    return phreg.check_cox_with_phreg(trial, build_model_matrix(trial, **model), ours)
