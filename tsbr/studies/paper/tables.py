"""Tables 1 to 3, and the contours of Figure 3."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np

from tsbr.model.baselines import Weibull
from tsbr.model.gamma import Gamma
from tsbr.model.lognormal import LogNormal
from tsbr.studies.paper.design import (
    BASELINES,
    CENSORING,
    HAZARD_RATIOS,
    THETA,
    Choices,
    Quantity,
    StudyPlan,
)
from tsbr.studies.paper.shared_bands import SharedBandsTsb, expected_times
from tsbr.studies.summary import iqr, mean, quantile

_TABLE1 = {
    "adjusted": "cox_adjusted",
    "omitted": "cox",
    "ph": "cox_gamma",
    "me": "cox_lognormal_ml",
    "ho": "henderson_oman",
}
_PLATEAU = {"cc": Quantity("tsb", "cc")} | {
    end: Quantity("tsb", f"plateau_{end}") for end in ("low", "high")
}
# The paper does not give these grids. Each is the same in every row, and not centred on the truth.
# Even steps in log HR keep the plateau's median from leaning towards 1.
_TABLE2_HR = "0.01:5:0.01"
_TABLE3_HR = np.exp(np.arange(-110, 31) / 50)
_TABLE3_THETA = "0:1.6:0.04"
_CONTOUR_HR = np.exp(np.arange(-45, 11) / 25)
_CONTOUR_THETA = {"gamma": "1:3:0.05", "lognormal": "0:1.6:0.04"}


def table1(choices: Choices) -> StudyPlan:
    rows, slow_rows = [], []
    for frailty, (sigma, rho), hr, theta_gamma in product(
        choices.frailties, BASELINES, (*HAZARD_RATIOS, 1.0), (1.0, 1.5, 2.0)
    ):
        keys = {"frailty": frailty, "sigma": sigma, "rho": rho, "hr": hr}
        theta, slow = theta_gamma, ["cox_gamma", "cox_lognormal_ml", "henderson_oman"]
        if frailty == "lognormal":
            theta, slow = LogNormal.from_variance(Gamma(theta_gamma).variance).theta, slow[:2]
        row = partial(choices.row, keys | {"theta_gamma": theta_gamma}, n=500, theta=theta)
        rows.append(row(["cox_adjusted", "cox"]))
        slow_rows.append(row(slow))
    quantities = {"censored": Quantity("cox", "censored", mean)}
    for name, estimator in _TABLE1.items():
        quantities[name] = Quantity(estimator)
        quantities[f"{name}_iqr"] = Quantity(estimator, statistic=iqr)
    legend = (
        "The figures are medians of log HR over trials with 500 subjects per arm, from Cox's model "
        "with the covariate (adjusted) and without it (omitted), from Cox's model with gamma (ph) "
        "and log-normal (me) frailty, and from Henderson and Oman's correction (ho)."
    )
    return StudyPlan("Table 1: what frailty models recover", rows, quantities, legend, slow_rows)


def table2(choices: Choices) -> StudyPlan:
    rows = []
    for frailty, (sigma, rho), n, hr in product(
        choices.frailties, BASELINES, (100, 250, 500, 1000), HAZARD_RATIOS
    ):
        search = choices.tsb(frailty, hr=_TABLE2_HR, theta=THETA[frailty], sigma=sigma, rho=rho)
        keys = {"frailty": frailty, "sigma": sigma, "rho": rho, "n": n, "hr": hr}
        rows.append(choices.row(keys, search))
    quantities = {
        **_PLATEAU,
        "midpoint": Quantity("tsb", "(plateau_low + plateau_high) / 2"),
        "width": Quantity("tsb", "log(plateau_high / plateau_low)"),
    }
    legend = (
        "Our figures are medians of the highest coverage coefficient (cc), and of the plateau's "
        "ends, midpoint and width, log(high/low). The paper has one trial for each row. Its "
        "log-normal table is in a supplement, and is not shown here."
    )
    return StudyPlan("Table 2: the hazard ratio alone is searched", rows, quantities, legend)


def table3(choices: Choices) -> StudyPlan:
    rows = []
    for n, (sigma, rho), hr in product((500, 1000, 1500), BASELINES, HAZARD_RATIOS):
        options: dict[str, Any] = {
            "hr": _TABLE3_HR,
            "theta": _TABLE3_THETA,
            "sigma": sigma,
            "rho": rho,
        }
        if choices.band_seed is not None:
            # The three hazard ratios have the same control arm, and so the same times and bands.
            law = choices.law("lognormal")(THETA["lognormal"])
            times = expected_times(n, law, Weibull(sigma, rho), CENSORING)
            seed = np.random.SeedSequence(choices.band_seed, spawn_key=(n, round(rho)))
            options |= {"kind": SharedBandsTsb, "times": times, "rng": seed}
        search = choices.tsb("lognormal", **options)
        keys = {"frailty": "lognormal", "sigma": sigma, "rho": rho, "n": n, "hr": hr}
        rows.append(choices.row(keys, {"tsb": search}))
    quantities = {
        column + suffix: Quantity("tsb", column, partial(quantile, level=level))
        for column in ("log_hr", "theta")
        for suffix, level in (("", 0.5), ("_q1", 0.25), ("_q3", 0.75))
    }
    legend = "The figures are medians and quartiles of the estimates. The true theta is 0.8."
    if choices.band_seed is not None:
        legend += (
            " The trials of a row share their bands, and the standard errors leave out the Monte "
            "Carlo error of those bands."
        )
    return StudyPlan("Table 3: the hazard ratio and theta are searched", rows, quantities, legend)


def contours(choices: Choices) -> StudyPlan:
    rows = []
    for frailty, (sigma, rho), hr in product(choices.frailties, BASELINES, HAZARD_RATIOS):
        search = choices.tsb(
            frailty, hr=_CONTOUR_HR, theta=_CONTOUR_THETA[frailty], sigma=sigma, rho=rho
        )
        keys = {"frailty": frailty, "sigma": sigma, "rho": rho, "hr": hr}
        rows.append(choices.row(keys, search, n=1500))
    quantities = {
        "tsb_hr": Quantity("tsb", "exp(log_hr)"),
        "tsb_theta": Quantity("tsb", "theta"),
        **_PLATEAU,
    }
    legend = (
        "The figures are medians over trials with 1,500 subjects per arm, and cc is the highest "
        "coverage coefficient. The true theta is 2 (gamma) or 0.8 (log-normal). The surface is "
        "that of each row's first trial. The paper shows contours, and prints no numbers."
    )
    return StudyPlan(
        "Figure 3: CC over the hazard ratio and theta", rows, quantities, legend, surface="tsb"
    )
