"""The formulas of Sections 2 and 3, against hand-derived values, quadrature and simulation."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from tsbr import InputError, simulate_trial
from tsbr.model import (
    Cure,
    Gamma,
    Gompertz,
    LogNormal,
    Weibull,
    bias_term,
    conditional_survival,
    marginal_hazard_ratio,
    marginal_survival,
    match_variance,
    proportional_survival,
)

BASELINE = Weibull(0.2, 2)
LAWS = [Gamma(2), LogNormal(0.8)]


def test_three_models_by_hand():
    # H₀(2) = 2 and κ = 1, so L(v) = 1/(1 + v); E log W is minus Euler's constant.
    model = {"baseline": Weibull(0.5, 2), "frailty": Gamma.from_kappa(1), "hr": 0.5}
    assert marginal_survival(2, **model) == pytest.approx(1 / 2)
    assert proportional_survival(2, **model) == pytest.approx(3**-0.5)
    w = math.exp(math.pi / math.sqrt(6) - np.euler_gamma)
    assert conditional_survival(2, 1, **model) == pytest.approx(math.exp(-w))
    assert marginal_hazard_ratio(2, **model) == pytest.approx(0.5 * 3 / 2)


@pytest.mark.parametrize("law", LAWS)
def test_survival_matches_a_simulated_trial(law):
    model = {"baseline": BASELINE, "frailty": law, "hr": 0.3}
    trial = simulate_trial(40_000, return_covariate=True, rng=1, **model)
    time, z = trial.time[trial.treated], trial.covariates["z"][trial.treated]
    # A continuous time, put through its own survival function, is uniform.
    assert stats.kstest(marginal_survival(time, **model), "uniform").pvalue > 0.01
    assert stats.kstest(conditional_survival(time, z, **model), "uniform").pvalue > 0.01
    assert stats.kstest(proportional_survival(time, **model), "uniform").pvalue < 1e-6


@pytest.mark.parametrize("law", LAWS)
def test_marginal_hazard_ratio_matches_simulated_event_rates(law):
    model = {"baseline": BASELINE, "frailty": law, "hr": 0.3}
    trial = simulate_trial(400_000, rng=2, **model)
    for start in (0.9, 2.4, 4.9):
        events, exposure = [], []
        for time, _ in map(trial.arm, (0, 1)):
            events.append(np.sum((start < time) & (time < start + 0.2)))
            exposure.append(np.clip(time - start, 0, 0.2).sum())
        observed = math.log(events[1] / exposure[1] * exposure[0] / events[0])
        expected = math.log(marginal_hazard_ratio(start + 0.1, **model))
        assert abs(observed - expected) < 3.5 * math.sqrt(1 / events[0] + 1 / events[1])


@pytest.mark.parametrize("kappa", [0.06, 0.57, 1e3, 1e9])
@pytest.mark.parametrize("hr", [0.3, 2.0])
def test_gamma_bias_is_the_closed_form(kappa, hr):
    time = np.array([0, 0.1, 1, 10, 1e4])
    cumhaz = 0.2 * time**2
    found = bias_term(time, baseline=BASELINE, frailty=Gamma.from_kappa(kappa), hr=hr)
    assert found == pytest.approx(np.log((kappa + cumhaz) / (kappa + hr * cumhaz)), abs=1e-9)


@pytest.mark.parametrize("theta", [0.3, 0.8, 4])
def test_lognormal_bias_matches_quadrature(theta):
    def mean_frailty(v):
        def moment(power):
            def integrand(z):
                return math.exp(power * theta * z - v * math.exp(theta * z) - z * z / 2)

            return integrate.quad(integrand, -12, 12, points=[-3, 0, 3], epsabs=0)[0]

        return moment(1) / moment(0)

    for time in (0.5, 3, 10):
        cumhaz = 0.2 * time**2
        expected = math.log(mean_frailty(0.3 * cumhaz) / mean_frailty(cumhaz))
        found = bias_term(time, baseline=BASELINE, frailty=LogNormal(theta), hr=0.3)
        assert found == pytest.approx(expected, abs=1e-6)


def test_the_hazard_ratio_starts_at_hr_and_only_fades():
    rng, time = np.random.default_rng(3), np.linspace(0, 10, 60).reshape(3, 20)
    for law, baseline in [
        (Gamma, BASELINE),
        (LogNormal, Gompertz(0.1, 0.3)),
        (Gamma, Cure(0.4, 1, 1)),
    ]:
        for theta, log_hr in zip(rng.uniform(0.3, 5, 4), rng.normal(0, 1, 4), strict=True):
            ratio = marginal_hazard_ratio(
                time, baseline=baseline, frailty=law(theta), hr=math.exp(log_hr)
            )
            share = np.log(ratio).ravel() / log_hr
            assert ratio.shape == time.shape
            assert share[0] == pytest.approx(1, abs=1e-6)
            assert (np.diff(share) < 1e-9).all()
            assert 0 < share[-1] < 1


@pytest.mark.parametrize("law", [Gamma, LogNormal])
def test_the_ends_of_time_and_no_frailty(law):
    for theta in (0, 1):
        ends = marginal_survival([0, math.inf], baseline=BASELINE, frailty=law(theta))
        assert ends == pytest.approx([1, 0])
    assert marginal_hazard_ratio(
        [0, 5, math.inf], baseline=BASELINE, frailty=law(0), hr=0.4
    ) == pytest.approx(0.4)


@pytest.mark.parametrize(
    ("gamma", "lognormal", "variance"), [(1, 0.624, 0.701), (1.5, 0.735, 1.232), (2, 0.808, 1.766)]
)
def test_variance_matching_gives_section_5(gamma, lognormal, variance):
    matched = match_variance(Gamma(gamma))
    assert (matched.theta, matched.variance) == pytest.approx((lognormal, variance), abs=6e-4)
    assert match_variance(matched).theta == pytest.approx(gamma)
    for law in (Gamma(gamma), matched):
        draws = np.exp(law.sample_log(400_000, np.random.default_rng(4)))
        assert draws.var() == pytest.approx(variance, rel=0.04)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": -1}, "at least 0"),
        ({"time": [1, math.nan]}, "none missing"),
        ({"time": "soon"}, "must hold numbers"),
        ({"hr": -0.7}, "not a log"),
        ({"frailty": "gamma"}, r"Gamma\(theta=1\)"),
        ({"baseline": (0.2, 2)}, r"Weibull\(0.2, 2\)"),
    ],
)
@pytest.mark.parametrize("function", [marginal_survival, proportional_survival, bias_term])
def test_bad_input(function, change, message):
    with pytest.raises(InputError, match=message):
        function(**{"time": 1, "baseline": BASELINE, "frailty": Gamma(1), "hr": 0.5} | change)
