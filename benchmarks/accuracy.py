"""How close the estimates come to the truth, on simulated and on real trials.

    python -m benchmarks.accuracy grid|verdict|hidden|analytic|real [--replicates R] [--out DIR]

With --out, finished work is kept there and a rerun resumes. `hidden` needs R, and `real` needs the
public trials in the folder that TSBR_TEST_DATA names.
"""

import argparse
import io
import os
import subprocess
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import tsbr
from tsbr import studies
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.verdict import conclude
from tsbr.model import Cure, Gompertz, LogLogistic, ReverseKaplanMeier, Weibull
from tsbr.studies import Scenario, Tsb

CENSORING = "uniform:10"
BASELINES = {
    "Weibull": Weibull(0.2, 2),
    "log-logistic": LogLogistic(0.3, 2),
    "Gompertz": Gompertz(0.1, 0.3),
    "cure": Cure(0.3, 0.3, 1.3),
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
    print(f"Mean coverage {table.coverage.mean():.3f}")
    return table.join(pd.crosstab(rows.scenario, rows.code, normalize="index"))


@dataclass(frozen=True)
class HiddenScore:
    """Trials that draw a real cohort's prognostic scores, and follow its baseline and censoring."""

    score: np.ndarray
    time: np.ndarray
    event: np.ndarray
    cumhaz: np.ndarray

    @classmethod
    def of(cls, cohort, outcome, covariates):
        script = (
            f"library(survival); fit <- coxph(Surv({outcome}) ~ {covariates}, {cohort});"
            "base <- basehaz(fit); time <- fit$y[, 1];"
            "write.csv(cbind(score = predict(fit), time, event = fit$y[, 2],"
            "cumhaz = base$hazard[match(time, base$time)]), row.names = FALSE)"
        )
        text = subprocess.check_output(["Rscript", "-e", script], text=True)
        frame = pd.read_csv(io.StringIO(text)).sort_values("time")
        print(f"{cohort}: the score has standard deviation {frame.score.std():.2f}")
        return cls(*(frame[name].to_numpy() for name in ("score", "time", "event", "cumhaz")))

    def __call__(self, rng):
        score, treated = rng.choice(self.score, 3000), np.arange(3000) >= 1500
        level = rng.exponential(size=3000) / np.exp(score) / 0.5**treated
        times, first = np.unique(self.time, return_index=True)
        failure = np.interp(
            level, np.append(0, self.cumhaz[first]), np.append(0, times), right=np.inf
        )
        end = ReverseKaplanMeier(self.time, self.event == 1).quantile(rng.random(3000))
        covariates = pd.DataFrame({"score": score})
        return tsbr.Trial(np.minimum(failure, end), failure <= end, treated, covariates=covariates)


def hidden(run):
    """A real prognostic score, hidden from every method but cox_adjusted. The true HR is 0.5."""
    cohorts = {
        "rotterdam": (
            "rtime, recur",
            "age + meno + size + grade + log1p(nodes) + log1p(pgr) + log1p(er)",
        ),
        "flchain": ("futime, death", "age + sex + log(kappa + lambda) + mgus"),
    }
    names = ["cox_adjusted", "cox", "cox_gamma", "cox_lognormal", "weibull_gamma", "henderson_oman"]
    estimators = {name: name for name in [*names, "quoted"]} | {
        f"tsb_{law}_{baseline}": Tsb(
            frailty=law, baseline=baseline, method="analytic", interval=True
        )
        for baseline in ("weibull", "free")
        for law in ("gamma", "lognormal")
    }
    scenarios = [
        Scenario(name, hr=0.5, generator=HiddenScore.of(name, *model), estimators=estimators)
        for name, model in cohorts.items()
    ]
    results = run(scenarios, 100)
    print(pd.crosstab(results.estimates.scenario, results.estimates.code))
    return results.summary[
        ["scenario", "estimator", "bias", "rmse", "coverage", "width", "failures"]
    ]


def real(run):
    """Default fits and verdicts on the public trials; every fourth also by simulation."""
    folder, rows = Path(os.environ["TSBR_TEST_DATA"]) / "trials", []
    for entry in pd.read_csv(folder / "index.csv").itertuples():
        trial = tsbr.read_trial(folder / f"{entry.name}.csv", control=entry.control)
        methods = ["analytic", "simulation"][: 2 if entry.Index % 4 == 0 else 1]
        fits = {
            f"{law} {method}": tsbr.fit(trial, frailty=law, method=method, rng=1, jobs=1)
            for law in ("gamma", "lognormal")
            for method in methods
        }
        said, quoted = conclude(
            evidence := Evidence(trial),
            lambda trial=trial: tsbr.fit(trial, baseline="free", method="analytic").hazard_ratio,
        )
        log_hrs = {name: fit.log_hr for name, fit in fits.items()} | {"quoted": quoted.log_hr}
        for name, value in log_hrs.items():
            far = abs(value - evidence.cox.log_hr) > 2 * evidence.cox.se
            row = {"estimate": name, "finite": np.isfinite(value), "2 SE from Cox": far}
            if name in fits:
                warned = any(notice.code == "weibull-shape" for notice in fits[name].warnings)
                row |= {
                    "CC below 0.9": fits[name].coverage < 0.9,
                    "far, no warning": far and not warned,
                }
            else:
                row |= {said.code: True, "open interval": None in (quoted.low, quoted.high)}
            rows.append(row | {"trials": 1})
    return (
        pd.DataFrame(rows).set_index("estimate").astype(float).groupby("estimate").sum().astype(int)
    )


def main():
    parts = {part.__name__: part for part in (grid, verdict, hidden, analytic, real)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--replicates", type=int)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--out", type=Path)
    given = parser.parse_args()
    warnings.simplefilter("error", RuntimeWarning)
    warnings.simplefilter("ignore", tsbr.TsbrWarning)

    def run(scenarios, replicates):
        if given.out:
            given.out.mkdir(parents=True, exist_ok=True)
        checkpoint = given.out and given.out / f"{given.part}.checkpoint"
        replicates = given.replicates or replicates
        return studies.run(scenarios, replicates=replicates, jobs=given.jobs, checkpoint=checkpoint)

    print(parts[given.part].__doc__)
    print(parts[given.part](run).round(3).to_string())


if __name__ == "__main__":
    main()
