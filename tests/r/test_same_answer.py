"""One trial gives one answer, whichever way it comes in and whichever engine describes it."""

import json
import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import tsbr
from tests.r.reticulate import needs_shared_python
from tsbr.r import session

pytestmark = [pytest.mark.r, pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")]

# The codes run against R's habits: 0 is the drug, and 0 is a death.
LABELS = {"trt": {0: "Drug", 1: "Placebo"}, "vital": {0: "Dead", 1: "Alive"}}
IN_R = """
    library(survival)
    d <- read.csv("trial.csv")
    attr(d$trt, "labels") <- c(Drug = 0, Placebo = 1)
    attr(d$vital, "labels") <- c(Dead = 0, Alive = 1)
    fit <- coxph(Surv(months, vital == 0) ~ trt + age + strata(site), d, subset = PARAMCD == "OS")
    run <- function(call) writeLines(attr(suppressWarnings(call), "json"))
    run(tsbr_analyze(
      Surv(months, vital) ~ trt + age + strata(site), d, subset = PARAMCD == "OS",
      method = "analytic", replicates = 1000
    ))
    run(tsbr_analyze(fit, method = "analytic"))
    cat(sprintf("%.15f", exp(-coef(fit)[["trt"]])))
"""


def simulated_subjects(hazard_ratio, n=240):
    rng = np.random.default_rng(5)
    drug, site, age = np.arange(n) % 2, rng.integers(1, 4, n), rng.integers(40, 80, n)
    hazard = 0.02 * site * hazard_ratio**drug * np.exp(0.03 * (age - 60))
    death, leaving = rng.exponential(1 / hazard), rng.uniform(10, 40, n)
    columns = {
        "PARAMCD": np.where(np.arange(n) < n - 20, "OS", "PFS"),
        "months": np.minimum(death, leaving).round(2),
        "vital": (death > leaving).astype(int),
        "trt": 1 - drug,
        "site": site,
        "age": np.where(np.arange(n) % 50, age, np.nan),
    }
    return pd.DataFrame(columns)


@pytest.mark.reticulate
@needs_shared_python
def test_a_file_a_frame_a_formula_and_a_fit_agree(tmp_path, rscript):
    subjects = simulated_subjects(hazard_ratio=0.5)
    subjects.to_csv(tmp_path / "trial.csv", index=False)
    pyreadstat.write_sav(subjects, tmp_path / "trial.sav", variable_value_labels=LABELS)
    frame = subjects.assign(**{name: subjects[name].map(LABELS[name]) for name in LABELS})
    options = {"time": "months", "event": "vital", "arm": "trt", "where": "PARAMCD=OS"}
    trials = [
        tsbr.read_trial(tmp_path / "trial.sav", covariates=["site", "age"], **options),
        tsbr.Trial.from_frame(frame, covariates=["site", "age"], **options),
    ]
    results = [tsbr.analyze(t, strata="site", method="analytic").to_dict() for t in trials]
    *from_r, coxph = rscript(IN_R, "tsbr.R", RETICULATE_PYTHON=sys.executable).splitlines()
    results += map(json.loads, from_r)

    first = results[0]
    assert len(results) == 4
    assert first["protocol"]["hazard_ratio"] == pytest.approx(float(coxph), rel=1e-7)
    assert first["protocol"]["hazard_ratio"] < 1
    for result in results[1:]:
        for part in ("sentence", "arms", "endpoint"):
            assert result[part] == first[part]
        assert result["verdict"]["code"] == first["verdict"]["code"]
        for part, names in {
            "protocol": ("hazard_ratio", "low", "high", "p", "n", "events"),
            "plausible": ("low", "high"),
        }.items():
            for name in names:
                assert result[part][name] == pytest.approx(first[part][name], rel=1e-7)


@pytest.mark.parametrize(("last_event", "median"), [(0, 8.0), (1, 16.0)])
def test_a_curve_at_one_half_has_the_median_that_r_prints(last_event, median):
    # Four of eight have died by time 8, and the next that can is at 24.
    time = [2, 4, 6, 8, 12, 15, 20, 24, *range(1, 17, 2)]
    event = [1, 1, 1, 1, 0, 0, 0, last_event, *[1] * 8]
    trial = tsbr.Trial.from_arrays(time, event, [1] * 8 + [0] * 8)
    in_r = session.call(
        "tsbr_log_rank_and_medians", data={"time": time, "event": event, "treated": trial.treated}
    )
    assert in_r.value["median"][1] == median
    assert tsbr.median_survival(trial).medians[1].median == median
