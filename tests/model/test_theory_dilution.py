"""The limit of Cox's estimate, and Henderson and Oman's factor."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import special

from tsbr import InputError, cox, datasets, simulate_trial
from tsbr.model import (
    Cure,
    Gamma,
    Gompertz,
    LogLogistic,
    LogNormal,
    ReverseKaplanMeier,
    Weibull,
    cox_limit,
    henderson_oman,
    henderson_oman_factor,
)
from tsbr.model.censoring import Censoring

UNIT = Weibull(1, 1)


@dataclass(frozen=True)
class KoziolGreen(Censoring):
    """For the baseline H₀(t) = t."""

    alpha: float

    def survival(self, time):
        return np.exp(-self.alpha * time)

    def quantile(self, probability):
        with np.errstate(divide="ignore"):
            return -np.log1p(-probability) / self.alpha


@pytest.mark.parametrize("kappa", [1, 2, 7])
@pytest.mark.parametrize("censored", [0.05, 0.5, 0.8])
def test_factor_is_the_printed_formula(kappa, censored):
    alpha = censored / (1 - censored)
    b = kappa * alpha
    top = kappa * alpha**2 * special.expn(kappa, b) + (1 - alpha) * math.exp(-b)
    printed = top / ((kappa + 1) * special.expn(kappa + 1, b))
    assert henderson_oman_factor(kappa, censored) == pytest.approx(printed, rel=1e-9)


@pytest.mark.parametrize("kappa", [0.1, 0.57, 12.5])
@pytest.mark.parametrize("censored", [0, 0.3, 0.9])
def test_factor_is_the_limit_of_the_cox_score_near_no_effect(kappa, censored):
    law = KoziolGreen(censored / (1 - censored)) if censored else None
    limit = cox_limit(hr=1, baseline=UNIT, frailty=Gamma.from_kappa(kappa), censoring=law)
    assert limit.factor == pytest.approx(henderson_oman_factor(kappa, censored), abs=1e-5)
    assert limit.log_hr == 0


@pytest.mark.parametrize("censored", [0, 1e-12, 0.4, 1 - 1e-12])
def test_factor_is_stable_at_extreme_kappa(censored):
    kappas = [1e-300, 1e-100, 1e-8, 0.01, 1, 1e3, 1e8, 1e300, math.inf]
    factors = np.array([henderson_oman_factor(kappa, censored) for kappa in kappas])
    assert factors[0] > 0
    assert (np.diff(factors) >= 0).all()
    assert factors[-1] == 1
    # For large κ the density is exponential with rate κ(1 + α), so 1 − ν is about (1 − p₀)/κ.
    assert (1 - factors[5]) * 1e3 == pytest.approx(1 - censored, abs=2e-3)


@pytest.mark.parametrize("censored", [0, 0.4])
def test_the_correction_recovers_a_small_simulated_effect(censored):
    law = KoziolGreen(censored / (1 - censored)) if censored else None
    model = {"baseline": UNIT, "frailty": Gamma.from_kappa(1), "censoring": law}
    fit = cox(simulate_trial(100_000, hr=0.8, rng=1, **model), engine="python")
    assert fit.log_hr > math.log(0.8) + 0.06
    assert henderson_oman(fit.log_hr, 1, censored) == pytest.approx(math.log(0.8), abs=0.025)


def _gbsg_censoring():
    trial = datasets.gbsg()
    return ReverseKaplanMeier(trial.time / 365.25, trial.event)


@pytest.mark.parametrize(
    ("baseline", "frailty", "censoring", "hr"),
    [
        (Weibull(0.2, 2), Gamma(2), "uniform:10", 0.3),
        (Weibull(0.4, 1), LogNormal(1.5), None, 3.0),
        (Gompertz(0.05, 0.2), LogNormal(0.8), "mixture:0.1,14,21", 0.5),
        (LogLogistic(0.3, 2), Gamma(1), _gbsg_censoring(), 0.4),
        (Cure(0.4, 0.5, 1.2), Gamma(3), "uniform:30", 0.2),
    ],
)
def test_limit_matches_a_large_simulated_trial(baseline, frailty, censoring, hr):
    model = {"baseline": baseline, "frailty": frailty, "censoring": censoring, "hr": hr}
    trial = simulate_trial((40_000, 80_000), rng=2, **model)
    fit, limit = cox(trial, engine="python"), cox_limit(treated_share=2 / 3, **model)
    assert abs(fit.log_hr - limit.log_hr) < 3.5 * fit.se
    assert abs(limit.log_hr - math.log(hr)) > 10 * fit.se
    assert limit.censored == pytest.approx(1 - trial.event.mean(), abs=0.005)


def test_no_frailty_means_no_dilution():
    limit = cox_limit(hr=0.2, baseline=UNIT, frailty=Gamma(0), censoring="uniform:1")
    assert limit.hazard_ratio == pytest.approx(0.2, rel=1e-6)
    # With rate r and C uniform on (0, 1), the share censored is (1 − exp(−r))/r.
    assert limit.censored == pytest.approx((-math.expm1(-1) - math.expm1(-0.2) / 0.2) / 2, abs=1e-6)


def test_properties_of_the_limit():
    rng = np.random.default_rng(3)
    for law, theta in [(Gamma, 0.2), (Gamma, 20), (LogNormal, 0.8), (LogNormal, 10)]:
        hr, share = math.exp(rng.normal()), rng.uniform(0.1, 0.9)
        model = {"frailty": law(theta), "censoring": "uniform:3"}
        limit = cox_limit(hr=hr, baseline=UNIT, treated_share=share, **model)
        swapped = cox_limit(hr=1 / hr, baseline=Weibull(hr, 1), treated_share=1 - share, **model)
        assert 0 < limit.factor < 1
        assert swapped.log_hr == pytest.approx(-limit.log_hr, abs=1e-6)
        uncensored = [
            cox_limit(hr=hr, baseline=baseline, frailty=law(theta), treated_share=share).factor
            for baseline in (UNIT, Gompertz(0.1, 2))
        ]
        assert uncensored[0] == pytest.approx(uncensored[1])
        assert uncensored[0] < limit.factor


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"treated_share": 1}, "between 0 and 1"),
        ({"censoring": "km"}, "Write uniform:A"),
        ({"censoring": "uniform:1e-20"}, "same time unit"),
        ({"hr": 0}, "positive"),
    ],
)
def test_bad_input_to_the_limit(change, message):
    with pytest.raises(InputError, match=message):
        cox_limit(**{"hr": 0.5, "baseline": UNIT, "frailty": Gamma(1)} | change)


@pytest.mark.parametrize(("kappa", "censored"), [(0, 0), (math.nan, 0), (1, 1), (1, -0.1)])
def test_bad_input_to_the_factor(kappa, censored):
    with pytest.raises(InputError, match=r"(kappa|censored) must be a"):
        henderson_oman_factor(kappa, censored)
