"""Section 6.2's numerical example, and Section 7's analysis on the simulated stand-in for B-14."""

import copy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tsbr import datasets, engines
from tsbr.data.trial import Trial
from tsbr.model.gamma import Gamma
from tsbr.model.lognormal import LogNormal
from tsbr.studies.paper.design import THETA, Choices, Quantity, StudyPlan, StudyRow
from tsbr.studies.sample import Measure, Sample
from tsbr.studies.scenario import Scenario
from tsbr.studies.summary import mean
from tsbr.studies.tsb_estimator import Tsb
from tsbr.tsb.result import TsbFit

_B14_CENSORING = "mixture:0.1,14,21"
_B14_GRID = {"hr": "0.35:0.9:0.01", "theta": "0.2:0.6:0.02"}
_B14_GRID |= {"sigma": "0.04:0.08:0.01", "rho": "0.9:1:0.01"}
_FRAILTY_FIT = {
    "frailty_log_hr": Quantity("frailty_fit"),
    "frailty_kappa": Quantity("frailty_fit", "kappa"),
    "frailty_theta": Quantity("frailty_fit", "theta"),
    "cc_at_frailty_fit": Quantity("frailty_fit", "cc"),
}


@dataclass(frozen=True)
class FrailtyFitAndBand(Measure):
    """The Cox frailty fit, and CC at its β and θ. `band` holds the rest of that point."""

    band: Tsb
    as_published: bool

    def measure(self, sample: Sample) -> dict[str, Any]:
        if self.band.options["frailty"] == "gamma":
            fit = engines.cox_frailty(sample.trial, engine=sample.engine)
            values = {"theta": fit.theta, "kappa": Gamma(fit.theta).kappa}
        else:
            fit = engines.cox_frailty(
                sample.trial, frailty="lognormal", method="ml", engine=sample.engine
            )
            # Section 7 reads R's Var(log W) as Var(W).
            misread = LogNormal.from_variance(fit.variance).theta
            values = {"theta": misread if self.as_published else fit.theta}
        point = {"hr": np.array([fit.hazard_ratio]), "theta": np.array([values["theta"]])}
        band = copy.copy(self.band)
        band.model = replace(band.model, given={**band.model.given, **point})
        return values | {"log_hr": fit.log_hr, "cc": band.search(sample).coverage}


class _FullTsb(Tsb):
    """TSB, with all that Section 7 reports of it."""

    def values(self, result: TsbFit, sample: Sample) -> dict[str, Any]:
        more = {"sigma": result.sigma, "rho": result.rho, "plateau_size": result.plateau.size}
        variance = self.model.law.with_theta(result.theta).variance
        return super().values(result, sample) | more | {"variance": variance}


@dataclass(frozen=True)
class _CoxAndTest(Measure):
    def measure(self, sample: Sample) -> dict[str, Any]:
        test = engines.schoenfeld(sample.trial, engine=sample.engine)
        return {"log_hr": sample.fits.of("cox").log_hr, "schoenfeld_p": test.p}


def example(choices: Choices) -> StudyPlan:
    rows, baseline = [], dict[str, Any](sigma=0.2, rho=2.0)
    for frailty in choices.frailties:
        estimators: dict[str, Any] = {
            "cox": "cox",
            "frailty_fit": FrailtyFitAndBand(
                choices.tsb(frailty, **baseline), choices.as_published
            ),
            "truth": choices.tsb(frailty, hr=0.3, theta=THETA[frailty], **baseline),
        }
        rows.append(choices.row({"frailty": frailty}, estimators, n=1500, hr=0.3, **baseline))
    quantities = {
        "censored": Quantity("cox", "censored", mean),
        "cox_log_hr": Quantity("cox"),
        **_FRAILTY_FIT,
        "cc_at_truth": Quantity("truth", "cc"),
    }
    legend = (
        "Our figures are medians over trials with 1,500 subjects per arm, and the paper's are from "
        "one trial for each law. The true log HR is -1.204, and the true theta is 2 (gamma) or 0.8 "
        "(log-normal). Bands use the true baseline, and cc is their coverage coefficient."
    )
    return StudyPlan("Section 6.2: the numerical example", rows, quantities, legend)


def _standin(rng: np.random.Generator) -> Trial:
    return datasets.b14_standin()


def b14(choices: Choices) -> StudyPlan:
    rows = []
    for frailty in choices.frailties:
        band = choices.tsb(frailty, censoring=_B14_CENSORING, sigma=0.06, rho=0.98)
        estimators: dict[str, Any] = {
            "frailty_fit": FrailtyFitAndBand(band, choices.as_published),
            "tsb": choices.tsb(frailty, _FullTsb, censoring=_B14_CENSORING, **_B14_GRID),
        }
        if frailty == choices.frailties[0]:
            estimators |= {"cox": _CoxAndTest(), "henderson_oman": "henderson_oman"}
        scenario = Scenario(
            frailty, hr=0.68, generator=_standin, estimators=estimators, engine=choices.engine
        )
        rows.append(StudyRow({"frailty": frailty}, scenario))
    quantities = {
        "cox_log_hr": Quantity("cox"),
        "schoenfeld_p": Quantity("cox", "schoenfeld_p"),
        "henderson_oman_log_hr": Quantity("henderson_oman"),
        **_FRAILTY_FIT,
        "tsb_hr": Quantity("tsb", "exp(log_hr)"),
        **{f"tsb_{k}": Quantity("tsb", k) for k in ("theta", "sigma", "rho", "variance", "cc")},
        **{f"plateau_{k}": Quantity("tsb", f"plateau_{k}") for k in ("size", "low", "high")},
    }
    legend = (
        "Our figures are from one SIMULATED trial (hazard ratio 0.68, gamma frailty with theta "
        "0.34). The paper's are from the real B-14, so the two need not agree. Each replicate "
        "redraws the bands, and not the trial."
    )
    return StudyPlan("Section 7: a simulated stand-in for B-14", rows, quantities, legend)
