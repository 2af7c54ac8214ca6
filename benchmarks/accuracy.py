"""How close the estimates come to the truth, on simulated and on real trials.

    python -m benchmarks.accuracy PART [--replicates R] [--out DIR]

The parts are grid, verdict, hidden, analytic, real and fits. `hidden` needs R. The last two need
the public trials in the folder that TSBR_TEST_DATA names.
"""

import io
import os
import subprocess
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import tsbr
from benchmarks.studies import main
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.protocol import ProtocolModel
from tsbr.analysis.rule import CODES, case_of
from tsbr.model import Gompertz, ReverseKaplanMeier, Weibull
from tsbr.studies import Scenario, Tsb

CENSORING = "uniform:10"
BASELINES = {
    "Weibull": Weibull(0.2, 2),
    "Gompertz": Gompertz(0.1, 0.3),
}
FRAILTIES = {
    "none": {},
    "gamma": {"variance": 1.77},
    "log-normal": {"frailty": "lognormal", "theta": 0.8},
}
# Name, law, θ, HR, baseline and subjects an arm.
GRID_SETTINGS = [
    ("log-normal, rho 2", "lognormal", 0.8, 0.5, Weibull(0.2, 2), 1500),
    ("log-normal, rho 1", "lognormal", 0.8, 0.5, Weibull(0.4, 1), 500),
    ("gamma", "gamma", 2, 0.3, Weibull(0.2, 2), 1500),
    ("none, fitted gamma", "gamma", 0, 0.7, Weibull(0.4, 1), 500),
    ("none, fitted log-normal", "lognormal", 0, 0.7, Weibull(0.4, 1), 500),
]


def grid_scenarios(methods):
    return [
        Scenario(
            name,
            hr=hr,
            n=n,
            baseline=baseline,
            frailty=law,
            theta=theta,
            censoring=CENSORING,
            estimators={"mle": f"weibull_{law}"} | {m: Tsb(frailty=law, method=m) for m in methods},
        )
        for name, law, theta, hr, baseline, n in GRID_SETTINGS
    ]


def grid(run):
    """The automatic grid against maximum likelihood."""
    summary = run(grid_scenarios(["analytic"]), 200).summary
    wide = summary.pivot(index="scenario", columns="estimator", values=["bias", "rmse", "failures"])
    wide["rmse", "ratio"] = wide["rmse", "analytic"] / wide["rmse", "mle"]
    return wide


def analytic(run):
    """The analytic method against simulation, on the same trials."""
    results = run(grid_scenarios(["analytic", "simulation"]), 20)
    wide = results.estimates.pivot(index=["scenario", "replicate"], columns="estimator")
    gap = wide["log_hr", "analytic"] - wide["log_hr", "simulation"]
    widths = np.log(wide["plateau_high"].astype(float) / wide["plateau_low"].astype(float))
    cc = (wide["cc", "analytic"] - wide["cc", "simulation"]).abs()
    errors = results.summary.pivot(index="scenario", columns="estimator", values=["bias", "rmse"])
    errors.columns = errors.columns.map(" ".join)
    measures = {
        "mean gap in log HR": gap.groupby("scenario").mean(),
        "RMS gap": (gap**2).groupby("scenario").mean() ** 0.5,
        "largest CC gap": cc.groupby("scenario").max(),
        "plateau ratio": (widths["analytic"] / widths["simulation"]).groupby("scenario").median(),
    }
    return pd.DataFrame(measures).join(errors)


def verdict(run):
    """The quoted estimate and interval, at 1,500 an arm."""
    shared = {"n": 1500, "censoring": CENSORING, "estimators": ["cox", "quoted"]}
    scenarios = [
        Scenario(f"{frailty}, HR {hr}, {name}", hr=hr, baseline=baseline, **law, **shared)
        for frailty, law in FRAILTIES.items()
        for hr in (0.5, 0.8)
        for name, baseline in BASELINES.items()
        if name == "Weibull" or (name == "Gompertz" and hr == 0.5)
    ]
    results = run(scenarios, 300)
    cox, quoted = (
        results.summary.query("estimator == @name").set_index("scenario")
        for name in ("cox", "quoted")
    )
    rows = results.estimates.query("estimator == 'quoted'")
    table = quoted[["coverage", "width", "rmse", "failures"]].assign(
        open=np.isinf(rows.high - rows.low).groupby(rows.scenario).mean(),
        cox_rmse=cox.rmse,
        ratio=quoted.rmse / cox.rmse,
    )
    return table.join(pd.crosstab(rows.scenario, rows.code, normalize="index"))


@dataclass(frozen=True)
class RealCohort:
    """Trials that draw a real cohort's patients, and follow its baseline and censoring.

    `terms` has each factor's part of the log hazard, one column a factor.
    """

    terms: pd.DataFrame
    time: np.ndarray
    event: np.ndarray
    cumhaz: np.ndarray

    @classmethod
    def of(cls, cohort, outcome, factors):
        script = (
            f"library(survival); fit <- coxph(Surv({outcome}) ~ {'+'.join(factors)}, {cohort});"
            "base <- basehaz(fit); time <- fit$y[, 1];"
            "cumhaz <- base$hazard[match(time, base$time)];"
            "write.csv(cbind(time, event = fit$y[, 2], cumhaz,"
            "predict(fit, type = 'terms')), row.names = FALSE)"
        )
        text = subprocess.check_output(["Rscript", "-e", script], text=True)
        frame = pd.read_csv(io.StringIO(text)).sort_values("time")
        return cls(
            frame[factors], *(frame[name].to_numpy() for name in ("time", "event", "cumhaz"))
        )

    def __call__(self, rng):
        terms, treated = (
            self.terms.sample(3000, replace=True, random_state=rng),
            np.arange(3000) >= 1500,
        )
        level = rng.exponential(size=3000) / np.exp(terms.to_numpy().sum(axis=1)) / 0.5**treated
        times, first = np.unique(self.time, return_index=True)
        failure = np.interp(
            level, np.append(0, self.cumhaz[first]), np.append(0, times), right=np.inf
        )
        end = ReverseKaplanMeier(self.time, self.event == 1).quantile(rng.random(3000))
        return tsbr.Trial(np.minimum(failure, end), failure <= end, treated, covariates=terms)


def hidden(run):
    """Real prognostic factors, all hidden or half of them. cox_adjusted sees all. The HR is 0.5."""
    cohorts = {
        "rotterdam": (
            "rtime, recur",
            ["age", "meno", "size", "grade", "log1p(pgr)", "log1p(nodes)", "log1p(er)"],
        ),
        "flchain": ("futime, death", ["sex", "age", "log(kappa + lambda)", "mgus"]),
    }
    estimators = ["cox_adjusted", "protocol", "plausible", "quoted", "cox_gamma", "weibull_gamma"]
    scenarios = []
    for name, (outcome, factors) in cohorts.items():
        cohort = RealCohort.of(name, outcome, factors)
        # Every other factor is measured.
        for share, seen in (("all", []), ("half", factors[::2])):
            theta = cohort.terms.drop(columns=seen).sum(axis=1).std()
            print(f"{name}, {share} hidden: the hidden factors amount to theta = {theta:.2f}")
            model = {"generator": cohort, "covariates": seen, "estimators": estimators}
            scenarios.append(Scenario(f"{name}, {share} hidden", hr=0.5, **model))
    results = run(scenarios, 100)
    print(pd.crosstab(results.estimates.scenario, results.estimates.code))
    return results.summary[
        ["scenario", "estimator", "bias", "rmse", "coverage", "width", "failures"]
    ]


def public_trials():
    folder = Path(os.environ["TSBR_TEST_DATA"]) / "trials"
    for entry in pd.read_csv(folder / "index.csv").itertuples():
        yield tsbr.read_trial(folder / f"{entry.name}.csv", control=entry.control)


def real(run):
    """The verdict on the public trials, and what their sentences must add."""
    rows = []
    for trial in public_trials():
        evidence = Evidence(ProtocolModel.of(trial))
        rows.append({"code": CODES[case_of(evidence)], "misfit": evidence.range.misfit(1.5) or ""})
    return pd.DataFrame(rows).melt().value_counts()


def fits(run):
    """The paper's estimator on the public trials; every fourth also by simulation."""
    rows = []
    for index, trial in enumerate(public_trials()):
        cox = tsbr.cox(trial, engine="python")
        methods = ["analytic"] if index % 4 else ["analytic", "simulation"]
        for law, method in product(("gamma", "lognormal"), methods):
            fit = tsbr.fit(trial, frailty=law, method=method, rng=1, jobs=1)
            far = abs(fit.log_hr - cox.log_hr) > 2 * cox.se
            warned = any(notice.code == "weibull-shape" for notice in fit.warnings)
            rows.append(
                {
                    "estimate": f"{law} {method}",
                    "trials": 1,
                    "finite": np.isfinite(fit.log_hr),
                    "2 SE from Cox": far,
                    "CC below 0.9": fit.coverage < 0.9,
                    "far, no warning": far and not warned,
                }
            )
    return pd.DataFrame(rows).groupby("estimate").sum()


if __name__ == "__main__":
    main(__doc__, [grid, verdict, hidden, analytic, real, fits])
