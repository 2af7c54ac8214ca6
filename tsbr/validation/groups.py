"""The worked examples. Each returns its values under the names that references.csv gives them.

They call only public functions, as a user would. A group's docstring is its title in the report.
"""

import math
import subprocess
from collections.abc import Callable
from importlib.resources import as_file, files
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import tsbr
from tsbr.datasets import colon, gbsg
from tsbr.errors import FitError
from tsbr.r.installation import find_program, last_words

Values = dict[str, Any]
Group = Callable[..., Values]

_ADJUSTED: Values = {"covariates": ["age", "nodes"], "strata": ["sex"]}
_ADAM = """\
USUBJID;PARAMCD;TRT01P;AVAL;CNSR
1;OS;Drug;2,5;0
2;OS;Placebo;1,5;0
3;OS;Placebo;4;1
4;OS;Drug;6;0
1;PFS;Drug;1;1
2;PFS;Placebo;1;0
"""
_REGISTRY = """\
arm,randomised,last_seen,died
Drug,2024-02-01,2024-03-01,yes
Placebo,2024-03-02,2024-03-12,yes
"""
_SCENARIO = """\
[[scenario]]
name = "fading"
hr = 0.3
n = 500
theta = 1
baseline = { law = "weibull", sigma = 0.2, rho = 2 }
censoring = "uniform:10"
"""


def _arms(name: str, values: Any) -> Values:
    return dict(zip((f"{name} control", f"{name} treated"), np.ravel(values), strict=True))


def _ends(name: str, interval: Any, scale: Callable[[float], float] = float) -> Values:
    return {f"{name} low": scale(interval.low), f"{name} high": scale(interval.high)}


def _effect(name: str, fit: Any) -> Values:
    return {f"{name} log HR": fit.log_hr, f"{name} SE": fit.se}


def _fading(n: int) -> tsbr.Trial:
    """Even quantiles under gamma frailty of variance 2, H₀(t) = t² and a hazard ratio of 0.3."""
    treated, survival = np.repeat([0, 1], n), np.tile((np.arange(n) + 0.5) / n, 2)
    time = np.sqrt((survival**-2 - 1) / (2 * 0.3**treated))
    return tsbr.Trial(np.minimum(time, 10), time <= 10, treated == 1)


def reader() -> Values:
    """Reading a trial"""
    values: Values = {}
    for name, trial in {"gbsg": gbsg(), "colon": colon()}.items():
        values |= _arms(f"{name} subjects", [arm["n"] for arm in trial.arms()])
        values |= _arms(f"{name} events", [arm["events"] for arm in trial.arms()])
        values[f"{name} days"] = trial.time.sum()
    adam = tsbr.read_trial(StringIO(_ADAM), where={"PARAMCD": "OS"})
    dated = tsbr.read_trial(
        StringIO(_REGISTRY), time="last_seen", origin="randomised", event="died"
    )
    return values | {
        "ADaM control events": adam.arm(0)[1].sum(),
        "ADaM treated events": adam.arm(1)[1].sum(),
        "ADaM control time": adam.arm(0)[0].sum(),
        "days between dates": dated.time.sum(),
    }


def kaplan_meier(engine: str) -> Values:
    """Kaplan-Meier curves"""
    survival, uncensored = (
        tsbr.kaplan_meier(gbsg(), reverse=reverse, engine=engine).at([1825])
        for reverse in (False, True)
    )
    return _arms("gbsg survival at day 1825", survival) | _arms(
        "gbsg uncensored at day 1825", uncensored
    )


def medians_and_log_rank() -> Values:
    """Medians and the log-rank test"""
    medians = tsbr.median_survival(gbsg()).medians
    return {
        **_arms("gbsg median", [arm.median for arm in medians]),
        **_ends("gbsg control median", medians[0]),
        "gbsg chisq": tsbr.log_rank(gbsg()).statistic,
        "colon stratified chisq": tsbr.log_rank(colon(), strata=["sex", "node4"]).statistic,
    }


def cox(engine: str) -> Values:
    """Cox's model"""
    three = tsbr.Trial.from_arrays([1, 2, 3], [1, 1, 1], [1, 0, 1])
    values = _effect("gbsg", tsbr.cox(gbsg(), engine=engine))
    for ties in ("efron", "breslow"):
        values |= _effect(f"colon {ties}", tsbr.cox(colon(), ties=ties, engine=engine, **_ADJUSTED))
    return values | {"three subjects log HR": tsbr.cox(three, engine=engine).log_hr}


def schoenfeld(engine: str) -> Values:
    """The Schoenfeld test"""
    by_rank = tsbr.schoenfeld(colon(), transform="rank", engine=engine, **_ADJUSTED)
    return {
        "gbsg chisq": tsbr.schoenfeld(gbsg(), engine=engine).chisq,
        "colon chisq by rank": by_rank.chisq,
    }


def cox_frailty(engine: str) -> Values:
    """Cox's model with a frailty of variance 1"""
    values: Values = {}
    for law in ("gamma", "lognormal"):
        fit = tsbr.cox_frailty(gbsg(), frailty=law, variance=1, covariates=["nodes"], engine=engine)
        values |= _effect(f"gbsg {law}", fit)
    return values


def frailty_variance() -> Values:
    """Cox's model with an estimated gamma frailty"""
    fit = tsbr.cox_frailty(gbsg(), covariates=["nodes"], engine="python")
    return {"gbsg variance": fit.frailty_variance, "gbsg log HR": fit.log_hr}


def weibull_frailty(engine: str) -> Values:
    """The Weibull model with gamma frailty"""
    fit = tsbr.weibull_frailty(gbsg(), engine=engine)
    return {"gbsg log HR": fit.log_hr, "gbsg shape": fit.rho, "gbsg variance": fit.frailty_variance}


def band() -> Values:
    """The band of one candidate"""
    point: Values = {"hr": 0.6, "theta": 1, "sigma": 1e-4, "rho": 1.25, "times": "100:2000:100"}
    trial = gbsg()
    values: Values = {}
    for method in ("simulation", "analytic"):
        bands = [tsbr.band(trial, method=method, replicates=200, rng=s, **point) for s in range(30)]
        for edge in ("lower", "upper"):
            means = np.mean([getattr(one, edge) for one in bands], axis=(0, 2))
            values |= _arms(f"gbsg {method} mean {edge} edge", means)
    return values


def _search() -> tsbr.TsbFit:
    known: Values = {"frailty": tsbr.model.Gamma.from_variance(2), "sigma": 1, "rho": 2}
    grid: Values = {"hr": np.exp(np.linspace(-2, -0.4, 33)), "times": "0.25:5:0.25"}
    return tsbr.fit(_fading(300), replicates=100, rng=1, jobs=1, progress=False, **known, **grid)


def fit() -> Values:
    """The Tightest Survival Band estimate"""
    found = _search()
    low, high = np.log(found.to_dict()["plateau"]["hazard_ratio"])
    return {"log HR": found.log_hr, "plateau low": low, "plateau high": high}


def _analysis(trial: tsbr.Trial, engine: str = "python", **options: Any) -> tsbr.Analysis:
    fixed: Values = {"covariates": [], "method": "analytic", "jobs": 1, "progress": False}
    return tsbr.analyze(trial, engine=engine, **fixed | options)


def analyze(engine: str) -> Values:
    """The protocol's result, the plausible range and restricted means"""
    crude = _analysis(gbsg(), engine, rmst=1825)
    adjusted = _analysis(colon(), engine, level=0.99, max_theta=1, **_ADJUSTED)
    means: Any = crude.rmst
    return {
        "gbsg protocol HR": crude.protocol.hazard_ratio,
        "gbsg protocol p": crude.protocol.p,
        **_ends("gbsg protocol", crude.protocol),
        **_ends("gbsg log range", crude.plausible, math.log),
        **_arms("gbsg restricted mean", [means.control, means.treated]),
        **_ends("gbsg restricted mean difference", means),
        "colon protocol at level 99 HR": adjusted.protocol.hazard_ratio,
        **_ends("colon protocol at level 99", adjusted.protocol),
        **_ends("colon log range at level 99", adjusted.plausible, math.log),
    }


def sensitivity() -> Values:
    """The tipping point, a named factor and an assumed theta"""
    tipping: Any = _analysis(colon(treated="Lev"), margin=1.3).tipping
    assumed: Any = _analysis(gbsg(), factor=(0.3, 3), assumed_theta=[1])
    return {
        "levamisole tipping theta": tipping.theta,
        "gbsg log HR with a named factor": math.log(assumed.factor.hazard_ratio),
        "gbsg log HR at theta 1": math.log(assumed.sensitivity[0].hazard_ratio),
    }


def recovery() -> Values:
    """Recovering a known hazard ratio"""
    found = _analysis(_fading(2000))
    return {
        "is recovered": found.verdict.code == "recovered",
        "HR": found.estimate.hazard_ratio,
        "protocol HR": found.protocol.hazard_ratio,
    }


def saved_results() -> Values:
    """Saving and loading"""
    analysis, search = _analysis(gbsg()), _search()
    with TemporaryDirectory() as folder:
        analysis.save(Path(folder, "analysis.json"))
        search.save(Path(folder, "fit.json"))
        reopened: Any = tsbr.load(Path(folder, "analysis.json"))
        return {
            "reopened protocol HR": reopened.protocol.hazard_ratio,
            "analysis is unchanged": reopened.to_dict() == analysis.to_dict(),
            "fit is unchanged": tsbr.load(Path(folder, "fit.json")).to_dict() == search.to_dict(),
        }


def batch(engine: str) -> Values:
    """Many comparisons"""
    options: Values = {"engine": engine, "jobs": 1, "progress": False}
    with as_file(files("tsbr.datasets") / "colon.csv") as path:
        arms = tsbr.batch(path, each="etype", control="Obs", max_theta=0, **options)
    frame = gbsg().to_frame()
    parts = tsbr.batch(frame, control="no tamoxifen", subgroups="meno", max_theta=0.5, **options)
    return {
        **{f"colon {row.each} {row.treated} log HR": row.log_hr for row in arms.rows},
        **{f"gbsg {row.subgroup} log HR": row.log_hr for row in parts.rows if row.subgroup},
        **_ends("gbsg log range", parts.rows[0].plausible, math.log),
        "gbsg interaction chisq": parts.interactions[0].statistic,
    }


def crosscheck() -> Values:
    """The cross-check"""
    found = tsbr.crosscheck(gbsg(), max_theta=0.5)
    rows = found.summary().set_index(["model", "quantity"])
    return {
        "gbsg disagreements": sum(not row.agree for row in found.rows),
        "gbsg models skipped": len(found.skipped),
        "gbsg log HR in R": rows.r["cox", "log_hr"],
    }


def export() -> Values:
    """The exported R script"""
    with TemporaryDirectory() as folder:
        tsbr.export_r(gbsg(), Path(folder, "analysis.R"), max_theta=0.5)
        command = [find_program("Rscript") or "Rscript", "analysis.R", "results.csv"]
        done = subprocess.run(command, cwd=folder, capture_output=True, timeout=600)
        if done.returncode:
            raise FitError(f"Rscript failed: {last_words(done.stderr.decode(errors='replace'))}")
        found = pd.read_csv(Path(folder, "results.csv"), index_col=["model", "quantity"]).value
    return {
        "gbsg log HR": found["cox", "log_hr"],
        "gbsg log range low": found["free_gamma", "plausible_low"],
        "gbsg log range high": found["free_gamma", "plausible_high"],
    }


def design() -> Values:
    """Designing a trial"""
    plain, diluted = (
        tsbr.design(hr=0.7, theta=theta, median=36, accrual=24, follow_up=12, power=0.9)
        for theta in (0, 1)
    )
    return {
        "diluted HR": diluted.cox_hazard_ratio,
        "Schoenfeld events": plain.events_schoenfeld,
        "events with frailty": diluted.events,
        "events without frailty": plain.events,
        "subjects without frailty": plain.subjects,
    }


def reconstruct() -> Values:
    """Rebuilding a trial from its curves"""
    trial, years = gbsg(), np.arange(0, 2600, 365)
    curves, table = {}, {"time": years}
    for arm, curve in enumerate(tsbr.kaplan_meier(trial, engine="python").curves):
        curves[curve.label] = [(0, 1), *zip(curve.time, curve.survival, strict=True)]
        table[curve.label] = (trial.arm(arm)[0] >= years[:, None]).sum(axis=1)
    rebuilt = tsbr.reconstruct(curves, table, control=trial.labels[0]).trial
    return {
        "gbsg log HR": tsbr.cox(rebuilt, engine="python").log_hr,
        **_arms("gbsg events", [arm["events"] for arm in rebuilt.arms()]),
    }


def extrapolate() -> Values:
    """Survival gained beyond the trial"""
    days = np.linspace(0, 7300, 201)
    curve = {"time": days, "survival": np.exp(-days / 2500)}
    gain = tsbr.extrapolate(
        gbsg(), from_=1825, horizon=7300, wane="never", control_curve=curve, theta=1, covariates=[]
    ).gain
    return {
        "gbsg days gained": gain.patient_level,
        "gbsg days gained by the usual method": gain.usual,
    }


def theory() -> Values:
    """The model's formulas"""
    model = tsbr.model
    law = model.Gamma.from_variance(1)
    arm: Values = {"baseline": model.Weibull(1, 1), "frailty": law, "hr": 0.5}
    limit = model.cox_limit(
        hr=0.3, baseline=model.Weibull(0.2, 2), frailty=model.Gamma(1), censoring="uniform:10"
    )
    return {
        "conditional survival": model.conditional_survival(2, 1, **arm),
        "proportional survival": model.proportional_survival(2, **arm),
        "marginal survival": model.marginal_survival(2, **arm),
        "marginal HR": model.marginal_hazard_ratio(2, **arm),
        "bias term": model.bias_term(2, **arm),
        "matched lognormal theta": model.match_variance(law).theta,
        "Henderson Oman factor": model.henderson_oman_factor(1),
        "Henderson Oman log HR": model.henderson_oman(-0.3, 1),
        "Cox limit log HR": math.log(limit.hazard_ratio),
    }


def simulation() -> Values:
    """Simulating a trial"""
    model = tsbr.model
    populations = {
        "gamma": (model.Gamma(1), model.Weibull(0.2, 2)),
        "lognormal": (model.LogNormal(1), model.LogLogistic(0.5, 2)),
        "inverse Gaussian": (model.InverseGaussian.from_variance(1), model.Gompertz(0.2, 0.5)),
        "binary": (model.TwoPoint.from_hazard_ratio(3, 0.3), model.Cure(0.3, 0.2, 2)),
    }
    values = {}
    for name, (law, baseline) in populations.items():
        trial = tsbr.simulate_trial(
            (100, 100_000), hr=0.5, frailty=law, baseline=baseline, censoring="uniform:10", rng=1
        )
        values[f"share followed {name}"] = np.mean(trial.arm(1)[0] > 2)
    return values


def studies() -> Values:
    """Simulation studies"""
    options: Values = {"seed": 1, "jobs": 1, "progress": False}
    with TemporaryDirectory() as folder:
        Path(folder, "study.toml").write_text(_SCENARIO, encoding="utf-8")
        scenarios = tsbr.studies.read_scenarios(Path(folder, "study.toml"))
    own = tsbr.studies.run(scenarios, replicates=100, **options)
    paper = tsbr.studies.reproduce(
        "table2", frailty="gamma", method="analytic", replicates=1, **options
    )
    largest = paper.summary[paper.summary.scenario.str.contains("n=1000")]
    return {
        "bias of Cox": own.summary.bias[0],
        "bias of TSB with 1000 an arm": largest.bias.mean(),
    }


# These take an engine, and run once in Python and once in R.
IN_BOTH: tuple[Group, ...] = (
    *(kaplan_meier, cox, schoenfeld, cox_frailty, weibull_frailty),
    *(analyze, batch),
)
IN_PYTHON: tuple[Group, ...] = (
    *(reader, medians_and_log_rank, frailty_variance, band, fit, sensitivity, recovery),
    *(saved_results, design, reconstruct, extrapolate, theory, simulation, studies),
)
IN_R: tuple[Group, ...] = (crosscheck, export)
