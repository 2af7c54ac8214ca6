"""The interval for any θ, the sensitivity table and the test of fit."""

from functools import cache

import numpy as np
import pytest
from scipy import interpolate, optimize, special, stats

import tsbr
from tests.analysis.trials import QUICK, evidence_of, holds, simulated, two_periods, verdict
from tsbr.analysis.any_theta import any_theta_interval
from tsbr.analysis.rule import case_of
from tsbr.analysis.sensitivity import one_factor
from tsbr.likelihood.bounds import Candidate, furthest
from tsbr.model import Gamma, InverseGaussian, TwoPoint

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(80)
PREVALENCES = (0.1, 0.3, 0.5, 0.7, 0.9)
# Those who fail at each of four visits, and those who outlive the last, in each arm.
FADING = ((90, 70, 55, 40, 145), (45, 45, 45, 40, 225))


def trial_of(counts):
    time = np.concatenate([np.repeat(np.arange(1, 6), arm) for arm in counts])
    return tsbr.Trial(time, time < 5, np.repeat([False, True], np.sum(counts, axis=1)))


def survival_under(law, theta):
    """Survival as a function of the conditional cumulative hazard. A number is a prevalence."""
    if law == "gamma" and theta:
        kappa = optimize.brentq(lambda k: special.polygamma(1, k) - theta**2, 1e-3, 1e6)
        return lambda h: (1 + h / kappa) ** -kappa
    if law == "inverse Gaussian":
        variance = InverseGaussian(theta).variance
        return lambda h: np.exp((1 - np.sqrt(1 + 2 * variance * h)) / variance)
    if law in ("gamma", "lognormal"):
        values, weights = np.exp(theta * NODES), WEIGHTS / WEIGHTS.sum()
    else:
        gap = theta / np.sqrt(law * (1 - law))
        values, weights = np.exp([-gap / 2, gap / 2]), np.array([1 - law, law])
    return lambda h: np.exp(-h[..., None] * values) @ weights


@cache
def profile(counts, law, theta):
    """The multinomial log-likelihood on a grid of β, each with its best baseline."""
    survival, betas, values = survival_under(law, theta), np.linspace(-2.2, 1.1, 34), []
    start = np.full(4, -1.5)

    def loss(steps, beta):
        curves = survival(np.outer(np.exp([0, beta]), np.cumsum(np.exp(steps))))
        return -np.sum(counts * np.log(-np.diff(curves, prepend=1, append=0) + 1e-300))

    for beta in betas:
        found = optimize.minimize(loss, start, beta, method="L-BFGS-B", bounds=[(-9, 25)] * 4)
        start = found.x
        values.append(-found.fun)
    fine = np.linspace(betas[0], betas[-1], 6601)
    return fine, interpolate.CubicSpline(betas, values)(fine)


def best(counts, law, theta):
    return profile(counts, law, theta)[1].max()


def above(floors, counts):
    """The extreme β whose likelihood passes the floor of any model."""
    inside = np.concatenate(
        [(p := profile(counts, *model))[0][p[1] >= floor] for model, floor in floors.items()]
    )
    return inside.min(), inside.max()


@pytest.mark.parametrize(
    ("counts", "widest"),
    [
        (tuple(tuple(8 * count for count in arm) for arm in FADING), "lognormal"),
        # About what a six-fold factor in 30% of subjects gives at a hazard ratio of 0.5.
        (((336, 828, 885, 667, 284), (177, 544, 789, 715, 775)), "binary"),
    ],
)
def test_the_interval_for_any_theta_on_a_grid(counts, widest):
    evidence = evidence_of(trial_of(counts))
    gammas = [("gamma", theta / 10) for theta in range(0, 25, 2)]
    floor = max(best(counts, *model) for model in gammas) - 3.8415 / 2
    lognormals = [("lognormal", theta / 10) for theta in range(5, 16)]
    binaries = [(law, theta) for law in PREVALENCES for theta in (0.5, 0.75, 1, 1.3, 1.7)]
    binary_floor = max(floor, max(best(counts, *model) for model in binaries) - 5.9915 / 2)
    floors = dict.fromkeys(gammas + lognormals, floor)
    gamma_alone, smooth = above(dict.fromkeys(gammas, floor), counts), above(floors, counts)
    floors |= {("inverse Gaussian", theta): floor for theta in (1, 1.3, 1.5)}
    expected = above(floors | dict.fromkeys(binaries, binary_floor), counts)
    assert evidence.gamma.profile.log_hr_interval(3.8415) == pytest.approx(gamma_alone, abs=0.01)
    assert any_theta_interval(evidence) == pytest.approx(expected, abs=0.01)
    # That law must matter here, or dropping it would go unseen.
    inner, outer = (gamma_alone, smooth) if widest == "lognormal" else (smooth, expected)
    assert outer[0] < inner[0] - 0.02


@pytest.fixture(scope="module")
def level():
    """A trial with no effect, as a non-inferiority trial hopes to be."""
    return simulated(n=400, hr=1, sigma=0.2, rho=1, seed=4)


@pytest.fixture(scope="module")
def gbsg():
    return tsbr.analyze(tsbr.datasets.gbsg(), margin=1.1, factor="30%,3", **QUICK)


def test_no_theta_takes_a_superior_treatment_to_the_margin(gbsg):
    assert gbsg.to_dict()["tipping"]["theta"] is None
    assert "also rules out the margin" in gbsg.sentence


def test_the_table_has_the_benchmarks_and_its_ranges_are_nested(gbsg):
    named = {row.label: row for row in gbsg.sensitivity if row.label}
    measured = gbsg.theta.measured
    assert {label: row.theta for label, row in named.items()} == {
        "Nothing omitted": 0,
        "A typical set of prognostic factors": 0.6,
        "The strongest known set of factors": 1.2,
        "The plausible limit": 1.5,
        "The most seen in repeated events": 1.8,
        "The measured covariates": measured,
        "Twice the measured covariates": 2 * measured,
        "Three times the measured covariates": 3 * measured,
    }
    limit, lows = named["The plausible limit"], [row.plausible_low for row in gbsg.sensitivity]
    assert (limit.plausible_low, limit.plausible_high) == (gbsg.plausible.low, gbsg.plausible.high)
    assert lows[0] == pytest.approx(gbsg.protocol.low)
    assert lows == sorted(lows, reverse=True)


def test_one_named_factor_gives_back_the_truth():
    law = TwoPoint.from_hazard_ratio(8, prevalence=0.3)
    trial = simulated(n=40_000, hr=0.5, frailty=law, sigma=0.2, rho=1)
    evidence = evidence_of(trial)
    found = one_factor(evidence, 0.3, 8)
    assert (found.hazard_ratio, found.theta) == pytest.approx((0.5, law.theta), rel=0.025)
    assert evidence.cox.hazard_ratio > 0.58
    assert holds(verdict(trial)[1], 0.5)


def test_a_strong_frailty_leaves_the_limit_alone_and_is_said_to_pass_it():
    trial = simulated(seed=2, hr=0.3, theta=3, sigma=0.5, rho=2)
    analysis = tsbr.analyze(trial, **QUICK)
    assert (analysis.plausible.max_theta, analysis.plausible.max_theta_from) == (1.5, "default")
    assert "a stronger factor than the limit allows" in analysis.sentence
    assert "Warning: If an omitted factor explains" in str(analysis)
    assert f"estimated at {analysis.estimate.hazard_ratio:.3f}" in analysis.sentence
    assert f"{analysis.early.hazard_ratio:.3f}" in str(analysis)
    # One θ in one analysis: the table's row, `theta`, and the curve that the plot draws.
    row = analysis.summary().loc["tsb_gamma_free"]
    assert analysis.theta.estimate == row.theta
    assert analysis.diagnostics.implied[0] == pytest.approx(row.log_hr, abs=0.02)


def test_an_effect_that_stops_is_seldom_recovered():
    evidence = [evidence_of(two_periods(0.4, 0.9, seed, n=1500)) for seed in range(8)]
    assert all(each.gamma.shown for each in evidence)
    assert sum(case_of(each) == "recovered" for each in evidence) <= 2


def test_the_test_of_fit_keeps_its_level():
    model = {"n": 300, "hr": 0.4, "frailty": Gamma(1), "sigma": 0.2, "rho": 2}
    p = np.array([evidence_of(simulated(seed, **model)).gamma_fit.p for seed in range(60)])
    assert stats.kstest(p, "uniform").pvalue > 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_theta": -1}, "max_theta= must be a number from 0 to 20"),
        ({"max_theta": np.nan}, "max_theta= must be"),
        ({"level": 95}, "write 97.5% as 0.975"),
        ({"margin": 1}, "other than 1"),
        ({"margin": -0.2}, "positive"),
        ({"factor": (30, 3)}, "Write 30% as 0.3"),
        ({"factor": "often"}, "a prevalence and a hazard ratio"),
        ({"ties": "exact"}, "efron, breslow"),
    ],
)
def test_bad_questions_name_the_remedy(level, options, message):
    with pytest.raises(tsbr.InputError, match=message):
        tsbr.analyze(level, **options, **QUICK)


def test_the_interval_for_any_theta_reaches_an_inverse_gaussian_covariate():
    trial = simulated(n=60_000, hr=0.5, frailty=InverseGaussian(1.5), sigma=0.2, rho=2)
    assert holds(verdict(trial)[1], 0.5)


@pytest.mark.parametrize(("early", "late"), [(0.4, 0.9), (1, 0.5)])
def test_the_test_of_fit_is_the_same_with_the_arms_swapped(early, late):
    """An effect that stops counts in full, and a delayed one through the two-sided part."""
    trial = two_periods(early, late, 0, n=1500)
    ours, mirrored = (
        evidence_of(tsbr.Trial(trial.time, trial.event, treated)).gamma_fit
        for treated in (trial.treated, ~trial.treated)
    )
    assert mirrored.statistic == pytest.approx(ours.statistic, abs=0.01)
    assert max(ours.p, mirrored.p) < 0.05


@pytest.mark.parametrize(("hr", "side"), [(0.15, -1), (1 / 0.15, 1)])
def test_a_skewed_interval_is_followed_past_its_quadratic_approximation(hr, side):
    profile = evidence_of(simulated(3, n=15, hr=hr, sigma=0.15 / hr**0.5, rho=1)).gamma.profile
    candidate, bound = Candidate(profile, 0.5, 3.84), profile.log_hr_bound(0.5, 3.84, side)
    assert side * bound > candidate.reach(side, 1.05)
    assert furthest([candidate], side, bound - 0.01 * side) == (bound, candidate)
