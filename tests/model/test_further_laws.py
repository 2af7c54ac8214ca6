"""The two-point and inverse Gaussian laws, against closed forms, SciPy and simulation."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import tsbr
from tsbr import InputError
from tsbr.model import InverseGaussian, TwoPoint, Weibull, cox_limit, marginal_survival

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")
MUTATION = TwoPoint.from_hazard_ratio(6, prevalence=0.3)
BOTH = pytest.mark.parametrize("law", [MUTATION, InverseGaussian.from_variance(2)], ids=repr)
MODEL = {"baseline": Weibull(0.2, 2), "censoring": "uniform:10"}


def test_a_binary_factor_by_hand():
    # With mean 1, W is 0.4 in 70% of subjects and 2.4 in 30%.
    hazard = np.array([0, 0.01, 1, 30])
    expected = 0.7 * np.exp(-0.4 * hazard) + 0.3 * np.exp(-2.4 * hazard)
    assert MUTATION.laplace(hazard) == pytest.approx(expected, rel=1e-12)
    assert MUTATION.theta == pytest.approx(np.log(6) * np.sqrt(0.21))
    assert (MUTATION.variance, MUTATION.hazard_ratio) == pytest.approx((0.84, 6))
    assert TwoPoint.from_variance(0.84, prevalence=0.3).theta == pytest.approx(MUTATION.theta)


def test_a_protective_factor_is_the_absence_of_a_harmful_one():
    law = TwoPoint.from_hazard_ratio(0.1, prevalence=0.2)
    assert (law.prevalence, law.hazard_ratio) == pytest.approx((0.8, 10))


@pytest.mark.parametrize("variance", [1e-4, 0.3, 2, 50])
def test_the_inverse_gaussian_against_scipy(variance):
    law, theirs = InverseGaussian.from_variance(variance), stats.invgauss(variance, 0, 1 / variance)
    edges = np.exp(np.linspace(-12, 12, 25) * min(law.theta, 0.8))

    def mean(function):
        def weighted(w):
            return function(w) * theirs.pdf(w)

        return sum(integrate.quad(weighted, low, high)[0] for low, high in pairwise(edges))

    assert law.variance == pytest.approx(variance, rel=1e-9)
    assert law.mean_log == pytest.approx(mean(np.log), abs=1e-6)
    assert law.theta**2 == pytest.approx(mean(lambda w: (np.log(w) - law.mean_log) ** 2), rel=1e-5)
    assert law.laplace(0.7) == pytest.approx(mean(lambda w: np.exp(-0.7 * w)), abs=1e-7)


@pytest.mark.parametrize(
    "law",
    [
        *(InverseGaussian(theta) for theta in (1e-5, 0.5, 2.22)),
        *(TwoPoint(theta, share) for theta in (1e-5, 0.5, 3) for share in (0.1, 0.8)),
    ],
    ids=repr,
)
def test_slopes_inverse_and_draws_agree_with_the_curve(law):
    cumhaz = np.geomspace(1e-9, 25, 60)
    log_h = law.conditional_log_cumhaz(cumhaz)
    assert law.marginal_cumhaz(log_h) == pytest.approx(cumhaz, rel=1e-9)
    up, down = log_h + 1e-5, log_h - 1e-5
    value, first, second = law.log_slope(log_h)
    slope = (law.marginal_cumhaz(up) - law.marginal_cumhaz(down)) / 2e-5
    assert np.exp(value) == pytest.approx(slope, rel=1e-5)
    change = (np.array(law.log_slope(up)) - law.log_slope(down)) / 2e-5
    assert change[:2] == pytest.approx(np.array([first, second]), abs=1e-5)

    log_w = law.sample_log(200_000, np.random.default_rng(1))
    z = (log_w - law.mean_log) / law.theta
    assert (z.mean(), z.var()) == pytest.approx((0, 1), abs=0.025)
    assert np.exp(-0.7 * np.exp(log_w)).mean() == pytest.approx(law.laplace(0.7), abs=0.004)


@BOTH
def test_theory_matches_a_large_simulated_trial(law):
    trial = tsbr.simulate_trial(60_000, hr=0.4, frailty=law, rng=1, **MODEL)
    limit = cox_limit(hr=0.4, frailty=law, **MODEL)
    assert tsbr.cox(trial, engine="python").log_hr == pytest.approx(limit.log_hr, abs=0.02)
    curve = marginal_survival([1, 3, 6], baseline=MODEL["baseline"], frailty=law, hr=0.4)
    observed = tsbr.kaplan_meier(trial, engine="python").at([1, 3, 6])[1]
    assert observed == pytest.approx(curve, abs=0.008)


@pytest.mark.parametrize(
    ("law", "survival_and_mean"),
    [
        (
            MUTATION,
            lambda h: (
                0.7 * np.exp(-0.4 * h) + 0.3 * np.exp(-2.4 * h),
                (0.28 + 0.72 * np.exp(-2 * h)) / (0.7 + 0.3 * np.exp(-2 * h)),
            ),
        ),
        (
            InverseGaussian.from_variance(2),
            lambda h: (np.exp((1 - np.sqrt(1 + 4 * h)) / 2), 1 / np.sqrt(1 + 4 * h)),
        ),
    ],
)
def test_the_weibull_fit_maximises_the_likelihood_written_out(law, survival_and_mean):
    trial = tsbr.simulate_trial(400, hr=0.4, frailty=law, rng=2, **MODEL)

    def loss(point):
        cumhaz = np.exp(point[0] * trial.treated + point[1]) * trial.time ** point[2]
        survival, mean = survival_and_mean(cumhaz)
        hazard = mean * cumhaz * point[2] / trial.time
        return -np.log(survival).sum() - np.log(hazard[trial.event]).sum()

    found = optimize.minimize(loss, [-0.5, -1.5, 1.8], method="Nelder-Mead", tol=1e-9)
    fit = tsbr.weibull_frailty(trial, frailty=law, theta=law.theta, engine="python")
    assert (fit.log_hr, fit.rho, fit.loglik) == pytest.approx(
        (found.x[0], found.x[2], -found.fun), abs=1e-5
    )
    assert (fit.frailty, fit.variance) == (law.name, pytest.approx(law.variance))


@BOTH
@pytest.mark.parametrize("baseline", ["weibull", "free"])
def test_tsb_finds_the_truth_under_the_right_law(law, baseline, tmp_path):
    trial = tsbr.simulate_trial(16_000, hr=0.4, frailty=law, rng=3, **MODEL)
    fit = tsbr.fit(trial, frailty=law.with_theta(0), baseline=baseline, method="analytic")
    assert fit.log_hr == pytest.approx(np.log(0.4), abs=0.1)
    assert fit.theta == pytest.approx(law.theta, abs=0.3)
    fit.save(tmp_path / "fit.json")
    assert f"{law.title} frailty" in str(tsbr.load(tmp_path / "fit.json"))


@BOTH
def test_a_law_with_its_own_theta_holds_a_simulated_search_there(law):
    trial = tsbr.simulate_trial(500, hr=0.4, frailty=law, rng=4, **MODEL)
    fit = tsbr.fit(trial, frailty=law, sigma=0.2, rho=2, replicates=200, rng=1, jobs=1)
    assert (fit.theta, fit.coverage) == (law.theta, 1)
    assert fit.plateau.hazard_ratio[0] < 0.4 < fit.plateau.hazard_ratio[1]


@BOTH
def test_a_fit_that_lacks_a_law_refuses_it_by_name(law):
    with pytest.raises(InputError, match=f"not available with the {law.title} law"):
        tsbr.cox_frailty(tsbr.datasets.gbsg(), frailty=law.name, engine="python")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: InverseGaussian(2.23), "at most 2.22"),
        (lambda: TwoPoint(1, prevalence=30), "Write 30% as 0.3"),
        (lambda: TwoPoint(11), "at most 10"),
        (lambda: TwoPoint.from_variance(1.0), "must be below 1"),
        (lambda: TwoPoint.from_hazard_ratio(-1), "must be a positive"),
        (
            lambda: tsbr.fit(tsbr.datasets.gbsg(), frailty="inverse_gaussian", theta="0:3:1"),
            "at most 2.22 under the inverse Gaussian law",
        ),
    ],
)
def test_impossible_laws_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
