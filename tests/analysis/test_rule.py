"""A case on each side of every threshold. The numbers are written out, so that moving one fails."""

from functools import cached_property
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tsbr
from benchmarks.laws import Smooth
from benchmarks.populations import Population
from tests.analysis.trials import evidence_of, simulated, verdict
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.rule import CODES, case_of
from tsbr.likelihood.frailty_evidence import FrailtyEvidence
from tsbr.likelihood.goodness_of_fit import GoodnessOfFit
from tsbr.model import LogNormal

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")


class Gamma(SimpleNamespace):
    shown = cached_property(FrailtyEvidence.shown.fget)


def evidence(p=0.001, z=8, bounded=True, ceiling=False, fit=0.5, **findings):
    """By default, the findings of a trial that is recovered."""
    gamma = Gamma(p=p, effect_z=z, bounded=bounded, exceeds_ceiling=ceiling)
    usual = {
        "drift_p": 0.01,
        "drifts_away": False,
        "late_z": 0.0,
        "early_z": 0.0,
        "weibull_departure": (0, 0),
        "other_law_p": {"lognormal": 0.01, "twopoint": 0.01},
        "typical_risk_set": 100,
        "frailty_p": p,
    }
    return SimpleNamespace(gamma=gamma, gamma_fit=GoodnessOfFit(3, fit), **usual | findings)


@pytest.mark.parametrize(
    ("findings", "case"),
    [
        ({"p": 0.0399}, "recovered"),
        ({"p": 0.0401}, "not-shown"),
        ({"z": 5.01}, "recovered"),
        ({"z": 4.99}, "weak-effect"),
        ({"bounded": False}, "unbounded"),
        ({"ceiling": True}, "above-ceiling"),
        ({"typical_risk_set": 15.1}, "recovered"),
        ({"typical_risk_set": 14.9}, "small-strata"),
        ({"fit": 0.0501}, "recovered"),
        ({"fit": 0.0499}, "no-law-fits"),
        ({"fit": 0.01, "other_law_p": {"twopoint": 0.0501}}, "another-law-fits"),
        ({"fit": 0.01, "other_law_p": {"twopoint": 0.0499}}, "no-law-fits"),
        ({"drifts_away": True, "drift_p": 0.0499}, "grows"),
        ({"drifts_away": True, "drift_p": 0.0501, "p": 0.5}, "not-shown"),
        ({"drifts_away": True, "early_z": -1.97}, "reverses"),
        ({"drifts_away": True, "early_z": -1.95}, "grows"),
        ({"late_z": -1.97}, "reverses"),
        ({"late_z": -1.95}, "recovered"),
        ({"late_z": -3, "drift_p": 0.5}, "reverses"),
        ({"late_z": -3, "drift_p": 0.5, "z": 4.99}, "weak-effect"),
        ({"late_z": -3, "drift_p": 0.5, "p": 0.0401}, "not-shown"),
        ({"p": 0.5, "weibull_departure": (2.71, 1.01)}, "weibull-shape"),
        ({"p": 0.5, "weibull_departure": (2.70, 1.01)}, "not-shown"),
        ({"p": 0.5, "weibull_departure": (2.71, 0.99)}, "not-shown"),
        ({"z": 3, "weibull_departure": (9, 9)}, "weak-effect"),
    ],
)
def test_each_side_of_each_threshold(findings, case):
    assert case_of(evidence(**findings)) == case


def test_programs_see_four_codes():
    assert set(CODES.values()) == {"recovered", "no-evidence", "baseline-driven", "not-frailty"}
    assert [case for case, code in CODES.items() if code == "recovered"] == ["recovered"]


@pytest.mark.parametrize(
    ("plain", "away", "drift_p", "p"),
    [
        (False, False, 0.099, 0.01),
        (False, False, 0.101, 1),
        (False, True, 0.06, 1),
        (True, True, 0.9, 0.01),
    ],
)
def test_with_covariates_frailty_needs_a_trend_over_time(plain, away, drift_p, p):
    found = evidence(
        0.01,
        protocol=SimpleNamespace(matrix=SimpleNamespace(adjusted=not plain)),
        drifts_away=away,
        drift_p=drift_p,
    )
    assert Evidence.frailty_p.fget(found) == p


@pytest.mark.parametrize(("hr", "slope"), [(0.6, 0.3), (1.65, -0.3)])
@pytest.mark.parametrize("design", [{"covariate": "constant"}, {"strata": 4}])
def test_an_interaction_is_named_and_is_not_taken_for_fading(hr, slope, design):
    population = Population(Smooth(LogNormal(0)), 1500, hr, 0.15, interaction=slope, **design)
    terms = {"covariates": "x"} if "covariate" in design else {"strata": "site"}
    said, _ = verdict(population.draw(np.random.default_rng(0)), **terms)
    assert said.code != "recovered"
    assert "fades" not in said.headline
    assert "differs between high-risk and low-risk" in said.headline


@pytest.fixture(scope="module")
def small():
    return simulated(n=60, hr=0.6, sigma=0.2, rho=1)


def test_the_late_statistic_is_the_log_rank_test_of_the_last_third(small):
    times = np.sort(small.time[small.event])
    later = small.time >= times[2 * len(times) // 3]
    last_third = tsbr.Trial(small.time[later], small.event[later], small.treated[later])
    assert evidence_of(small).late_z ** 2 == pytest.approx(tsbr.log_rank(last_third).statistic)


def test_the_early_estimate_has_the_first_fifth_of_the_events():
    trial = simulated(n=500, hr=0.6, sigma=0.2, rho=1)
    assert evidence_of(trial).early.events == np.ceil(trial.event.sum() / 5)


def in_strata_of(size):
    """Everyone has an event, and the arms alternate, so the risk sets are size, ..., 3, 2."""
    order = np.tile(np.arange(size), 12)
    site = np.repeat(np.arange(12), size)
    columns = pd.DataFrame({"site": site})
    return tsbr.Trial(order + 1.0, order >= 0, (order + site) % 2 == 0, covariates=columns)


@pytest.mark.parametrize(
    ("size", "warned"), [(8, ["small-strata"]), (54, ["small-strata"]), (56, [])]
)
def test_small_strata_are_warned_of(size, warned):
    found = evidence_of(in_strata_of(size), strata="site")
    assert found.typical_risk_set == pytest.approx((size - 1) / np.sum(1 / np.arange(2, size + 1)))
    assert [notice.code for notice in found.warnings] == warned


def test_tiny_strata_are_refused_with_what_to_pool():
    with pytest.raises(tsbr.InputError, match=r"Pool the small levels of 'site' \(it has 12\)"):
        evidence_of(in_strata_of(7), strata="site")


def test_with_one_covariate_the_interaction_is_the_test_of_their_product():
    trial = simulated(n=150, hr=1.6, sigma=0.2, rho=1, covariates={"x": 0.7})
    columns = trial.covariates.assign(product=trial.covariates.x * trial.treated)
    both = tsbr.Trial(trial.time, trial.event, trial.treated, covariates=columns)
    small, large = (tsbr.cox(both, covariates=c, engine="python") for c in ("x", list(columns)))
    expected = stats.chi2.sf(2 * (large.loglik - small.loglik), 1)
    assert evidence_of(trial, "x").interaction_p == pytest.approx(expected)
