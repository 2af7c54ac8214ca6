import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize

import tsbr
from tsbr.data.model_matrix import build_model_matrix
from tsbr.likelihood.frailty_evidence import FrailtyEvidence
from tsbr.likelihood.free_baseline import FreeProfile
from tsbr.likelihood.life_table import LifeTable
from tsbr.likelihood.profile import CHI2_95
from tsbr.model import Gamma, LogLogistic, LogNormal, TwoPoint
from tsbr.tsb.grid.free import build_free_grid


@pytest.fixture(scope="module")
def visits():
    """Events seen only at six visits."""
    trial = tsbr.simulate_trial(
        300, hr=0.5, theta=1, sigma=0.3, rho=1, censoring="uniform:9", rng=1
    )
    time = np.where(trial.event, np.ceil(trial.time), np.floor(trial.time) + 0.5)
    return tsbr.Trial(np.minimum(time, 6.5), trial.event & (time <= 6), trial.treated)


def test_life_table_by_hand():
    trial = tsbr.Trial.from_arrays(
        [3, 1, 0.5, 2, 2, 3, 5], [1, 1, 0, 0, 1, 1, 0], [0, 0, 0, 0, 1, 1, 1]
    )
    table = LifeTable.of(trial)
    assert table.ends.tolist() == [1, 2, 3]
    assert table.events.tolist() == [[1, 0, 1], [0, 1, 1]]
    assert table.at_risk.tolist() == [[3, 2, 1], [3, 3, 2]]


def test_without_frailty_it_is_the_complementary_log_log_model(visits):
    rows = [
        (visit, treated, event and time == visit)
        for time, event, treated in zip(visits.time, visits.event, visits.treated, strict=True)
        for visit in range(1, int(time) + 1)
    ]
    visit, treated, failed = np.array(rows, float).T
    design = np.column_stack([treated, visit[:, None] == np.arange(1, 7)])
    family = sm.families.Binomial(sm.families.links.CLogLog())
    glm = sm.GLM(failed, design, family).fit(method="newton")
    ours = FreeProfile(LifeTable.of(visits), Gamma()).at(0)
    assert (ours.log_hr, ours.se, ours.loglik) == pytest.approx(
        (glm.params[0], glm.bse[0], glm.llf), abs=1e-5
    )


def test_at_kappa_1_it_is_the_proportional_odds_model(visits):
    def loss(point):
        odds = np.append(0, np.cumsum(np.exp(point[1:])))
        survival = 1 / (1 + np.outer(np.exp(point[0] * visits.treated), odds))
        rows, last = np.arange(len(visits)), visits.time.astype(int)
        before, after = survival[rows, last - 1], survival[rows, last]
        return -np.log(np.where(visits.event, before - after, after)).sum()

    found = optimize.minimize(loss, np.zeros(7))
    ours = FreeProfile(LifeTable.of(visits), Gamma()).at(Gamma.from_kappa(1).theta)
    assert (ours.log_hr, ours.loglik) == pytest.approx((found.x[0], -found.fun), abs=1e-4)


@pytest.mark.parametrize("law", [Gamma, LogNormal])
def test_with_no_effect_the_likelihood_is_flat_in_theta(law):
    profile = FreeProfile(LifeTable.of(tsbr.datasets.gbsg()), law())
    assert np.ptp([profile.at(theta, 0.0).loglik for theta in (0, 0.5, 3, 20)]) < 1e-6


def test_only_the_order_of_the_times_matters_and_the_arms_are_symmetric():
    trial = tsbr.datasets.colon()
    mirrored = tsbr.Trial(np.sqrt(trial.time), trial.event, ~trial.treated)
    first, second = (FreeProfile(LifeTable.of(t), Gamma()) for t in (trial, mirrored))
    assert second.best.log_hr == pytest.approx(-first.best.log_hr, abs=1e-4)
    low, high = first.log_hr_interval(CHI2_95)
    assert second.log_hr_interval(CHI2_95) == pytest.approx((-high, -low), abs=1e-3)


@pytest.mark.parametrize("law", [Gamma, LogNormal])
def test_a_large_trial_gives_back_the_truth(law):
    model = {"frailty": law(1.2), "baseline": LogLogistic(0.3, 2), "censoring": "uniform:10"}
    trial = tsbr.simulate_trial(300_000, hr=0.3, rng=1, **model)
    best = FreeProfile(LifeTable.of(trial), law()).best
    assert (best.log_hr, best.theta) == pytest.approx((np.log(0.3), 1.2), abs=0.06)


@pytest.mark.parametrize("hr", [1.0, 0.3])
def test_the_frailty_test_keeps_its_level_with_and_without_an_effect(hr):
    model = {"hr": hr, "sigma": 0.4, "rho": 1, "censoring": "uniform:10"}
    trials = [tsbr.simulate_trial(250, rng=seed, **model) for seed in range(120)]
    evidence = [FrailtyEvidence(FreeProfile(LifeTable.of(trial), Gamma())) for trial in trials]
    assert 0.1 <= np.mean([each.p < 0.2 for each in evidence]) <= 0.29
    if hr == 1:
        # Half a chi-square alone would reject far too often here.
        assert np.mean([each.profile.frailty_statistic > 0.708 for each in evidence]) > 0.33
        assert np.median([each.cutoff(0.95) for each in evidence]) > 5


def test_likelihood_score_and_information_by_hand_on_three_intervals():
    """Gamma frailty with κ = 1, β = 0 and H₀ = 1/3, 1 and 3, so that S = 3/4, 1/2 and 1/4.

    Then Λ′ = 1 − S, Λ″ = S(1 − S), and q = 1/4, 1/3 and 1/2. Every subject's term is log(1/4).
    """
    trial = tsbr.Trial([1, 2, 3, 2, 4], [1, 1, 1, 1, 0], [0, 0, 0, 1, 1])
    profile, law = FreeProfile(LifeTable.of(trial), Gamma()), Gamma.from_kappa(1)
    found = profile.derivatives(law, np.log([1, 1 / 3, 1, 3]))
    # The cells are the control arm's three intervals, and then the treated arm's.
    regressors = np.column_stack([np.repeat([0, 1], 3), np.tile(np.eye(3), (2, 1))])
    beside = np.diag(found.beside, 1)
    information = np.diag(found.diagonal - found.curvature) + beside + beside.T
    information = regressors.T @ information @ regressors
    assert found.loglik == pytest.approx(-5 * np.log(4))
    assert found.score @ regressors == pytest.approx([-1 / 2, -3 / 4, 1, 0])
    assert np.diag(information) == pytest.approx([5 / 8, 33 / 16, 3, 9 / 8])
    assert np.diag(information, 1)[1:] == pytest.approx([-3 / 2, -3 / 4])


@pytest.mark.parametrize("law", [Gamma(), LogNormal(), TwoPoint(prevalence=0.3)])
def test_strata_and_covariates_against_a_plain_search_over_subjects(visits, law):
    rng = np.random.default_rng(2)
    age, site = rng.normal(size=len(visits)) - 0.2 * visits.time, rng.integers(0, 2, len(visits))
    columns = pd.DataFrame({"age": age, "site": site})
    trial = tsbr.Trial(visits.time, visits.event, visits.treated, covariates=columns)

    def loss(point):
        baseline = np.cumsum(np.exp(point[2:]).reshape(2, 6), axis=1)[site]
        cumhaz = baseline * np.exp(point[0] * trial.treated + point[1] * age)[:, None]
        survival = np.column_stack([np.ones(len(trial)), law.with_theta(0.8).laplace(cumhaz)])
        rows, last = np.arange(len(trial)), trial.time.astype(int)
        before, after = survival[rows, last - 1], survival[rows, last]
        return -np.log(np.where(trial.event, before - after, after) + 1e-300).sum()

    found = optimize.minimize(loss, np.append([0, 0], np.full(12, -1.5)))
    table = LifeTable.of(trial, matrix=build_model_matrix(trial, "age", "site"))
    ours = FreeProfile(table, law).at(0.8)
    assert (ours.log_hr, ours.loglik) == pytest.approx((found.x[0], -found.fun), abs=1e-4)


def test_the_adjusted_grid_interpolates_its_curves_closely():
    trial = tsbr.datasets.colon()
    matrix, times = build_model_matrix(trial, ["age", "node4"], "sex"), np.arange(1, 9) * 300.0
    given = {"theta": np.array([2.0])}
    quick = build_free_grid(trial, Gamma(), given, times, lambda share: None, matrix)
    exact = build_free_grid(
        trial, Gamma(), given | {"hr": quick.hr}, times, lambda share: None, matrix
    )
    for arm in ("control", "treated"):
        curves = [np.exp(-getattr(grid, arm).cumhaz(np.log(times))) for grid in (quick, exact)]
        assert curves[0] == pytest.approx(curves[1], abs=1e-3)
