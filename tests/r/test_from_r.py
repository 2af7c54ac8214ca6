"""The R files that are used from R, each run by a separate Rscript."""

import sys

import numpy as np
import pandas as pd
import pytest

import tsbr
from tests.r.reticulate import needs_shared_python

TRUTH = {"hr": 0.5, "theta": 1.0, "sigma": 0.2, "rho": 2.0}
TIMES = np.arange(1, 11) / 2

pytestmark = [pytest.mark.r, pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")]


@pytest.fixture
def trial(tmp_path):
    trial = tsbr.simulate_trial((100, 200), censoring="uniform:10", rng=1, **TRUTH)
    columns = {"time": trial.time, "event": trial.event * 1, "treated": trial.treated * 1}
    pd.DataFrame(columns).to_csv(tmp_path / "trial.csv", index=False)
    return trial


def numbers(printed):
    return np.array(printed.split(), dtype=float)


@pytest.mark.parametrize(
    ("frailty", "in_r", "censoring"),
    [("gamma", '"km"', "km"), ("lognormal", "c(0.5, 3, 8)", "mixture:0.5,3,8")],
)
def test_the_literal_band_is_a_draw_from_the_packages(rscript, trial, frailty, in_r, censoring):
    code = f"""
        set.seed(1)
        bands <- replicate(6, unlist(tsb_band(
          read.csv("trial.csv"), 0.5, 1, 0.2, 2, 1:10 / 2, "{frailty}", {in_r}, replicates = 100
        )[c("observed", "lower", "upper")]))
        cat(sprintf("%.15f", rowMeans(bands)))
    """
    theirs = numbers(rscript(code, "literal_tsb.R")).reshape(3, 10, 2).transpose(0, 2, 1)
    options = {"frailty": frailty, "censoring": censoring, "times": TIMES, "replicates": 100}
    bands = [tsbr.band(trial, rng=seed, **TRUTH, **options) for seed in range(60)]
    assert theirs[0] == pytest.approx(bands[0].observed, abs=1e-12)
    ours = np.array([[band.lower, band.upper] for band in bands])
    error = ours.std(axis=0, ddof=1) * np.sqrt(1 / 6 + 1 / 60) + 1e-3
    assert np.abs((theirs[1:] - ours.mean(axis=0)) / error).max() < 4


def test_the_literal_search_picks_the_same_candidate(rscript, trial):
    code = """
        set.seed(1)
        fit <- tsb_search(
          read.csv("trial.csv"), c(0.2, 0.5, 1.2), 1, c(0.08, 0.2), 2, 1:10 / 2, replicates = 100
        )
        cat(fit$hazard_ratio, fit$sigma, fit$coverage)
    """
    grid = {"hr": [0.2, 0.5, 1.2], "theta": 1, "sigma": [0.08, 0.2], "rho": 2}
    fit = tsbr.fit(trial, times=TIMES, replicates=100, rng=1, **grid)
    expected = [fit.hazard_ratio, fit.sigma, fit.coverage]
    assert numbers(rscript(code, "literal_tsb.R")) == pytest.approx(expected)


@pytest.mark.reticulate
@needs_shared_python
def test_the_r_function_returns_the_packages_result(rscript, trial):
    code = """
        data <- read.csv("trial.csv")
        data$arm <- ifelse(data$treated == 1, "drug", "placebo")
        run <- function(formula, ...) suppressWarnings(tsbr_fit(
          formula, data, hr = seq(0.2, 1, 0.1), theta = "0:2:0.5", sigma = 0.2, rho = 2,
          replicates = 200, ...
        ))
        refused <- function(call, text) grepl(text, tryCatch(call, error = conditionMessage))
        fit <- run(Surv(time, event) ~ arm, control = "placebo", seed = 7)
        stopifnot(
          is.data.frame(fit$band), is.data.frame(fit$warnings), levels(fit$band$arm)[2] == "drug",
          grepl("drug against placebo", capture.output(print(fit))[1]),
          coef(run(Surv(time, event) ~ treated, seed = 7)) == fit$log_hr,
          refused(run(Surv(time, event) ~ I(treated + 1)), "which arm is the control"),
          refused(run(Surv(time, event) ~ treated, engine = "r"), "Leave engine out"),
          refused(run(Surv(time, event) ~ arm + treated), "one variable"),
          refused(run(Surv(time, event) ~ treated, frailty = "x"), "^frailty must be one of")
        )
        cat(sprintf("%.15f", c(fit$hazard_ratio, fit$plateau$theta, fit$band$lower)))
    """
    found = numbers(rscript(code, "tsbr.R", RETICULATE_PYTHON=sys.executable))
    grid = {"hr": "0.2:1:0.1", "theta": "0:2:0.5", "sigma": 0.2, "rho": 2}
    fit = tsbr.fit(trial, replicates=200, rng=7, **grid).to_dict()
    expected = [fit["hazard_ratio"], *fit["plateau"]["theta"], *np.ravel(fit["band"]["lower"])]
    assert found == pytest.approx(expected)


CHUNK = """
import json, sys
from concurrent.futures import ThreadPoolExecutor
import tsbr
trial = tsbr.datasets.gbsg()
engine = lambda: tsbr.cox(trial).engine
own, r = r, 0.5
hidden, r = engine(), own
check = tsbr.analyze(trial, covariates=[], method="analytic").to_dict()["crosscheck"]
in_thread = ThreadPoolExecutor().submit(engine).result()
found = json.dumps([hidden, engine(), in_thread, check["agree"], "rpy2" in sys.modules])
"""


@pytest.mark.reticulate
@needs_shared_python
def test_python_inside_r_uses_that_r_from_its_own_thread_alone(rscript, tmp_path):
    (tmp_path / "chunk.py").write_text(CHUNK)
    code = """
        coxph <- sort <- function(...) stop("hidden")
        cat(reticulate::py_run_file("chunk.py")$found, ls())
    """
    printed = rscript(code, RETICULATE_PYTHON=sys.executable)
    assert printed == '["python", "r", "python", true, false] coxph sort'


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has this path")
def test_setup_runs_python_with_the_users_library_path_and_not_rs(rscript):
    code = f"""
        before <- Sys.getenv("LD_LIBRARY_PATH")
        check <- "import os, ssl; assert os.environ['LD_LIBRARY_PATH'] == '/own/lib'"
        tsbr_run({sys.executable!r}, c("-c", check))
        cat(tsbr_succeeds({sys.executable!r}, check), Sys.getenv("LD_LIBRARY_PATH") == before)
    """
    assert rscript(code, "tsbr.R", LD_LIBRARY_PATH="/own/lib") == "TRUE TRUE"
