import numpy as np
import pytest

import tsbr
from tsbr import InputError, model
from tsbr.model import Cure, Gompertz, LogLogistic, Mixture, ReverseKaplanMeier, Weibull
from tsbr.model.censoring import parse_censoring
from tsbr.model.product_limit import product_limit

TIMES = np.array([0.5, 1, 2, 4])


@pytest.mark.parametrize(
    ("baseline", "survival"),
    [
        (Weibull(0.2, 2), np.exp(-0.2 * TIMES**2)),
        (LogLogistic(0.3, 2), 1 / (1 + 0.3 * TIMES**2)),
        (Gompertz(0.1, 0.5), np.exp(0.2 - 0.2 * np.exp(TIMES / 2))),
        (Cure(0.4, 0.5, 1), 0.4 + 0.6 * np.exp(-TIMES / 2)),
    ],
)
def test_baselines_give_their_survival_curves(baseline, survival):
    assert np.exp(-baseline.cumhaz(TIMES)) == pytest.approx(survival)
    trial = tsbr.simulate_trial(40_000, hr=0.5, baseline=baseline, censoring="uniform:9", rng=1)
    for arm, expected in enumerate([survival, survival**0.5]):
        assert product_limit(*trial.arm(arm)).at(TIMES) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("frailty", "theta", "censored", "naive"),
    [
        ("gamma", 1, 0.360, -0.830),
        ("gamma", 0, None, np.log(0.3)),
        ("lognormal", 0.39, 0.285, -1.099),
    ],
)
def test_the_omitted_covariate_dilutes_cox_as_in_table_1(frailty, theta, censored, naive):
    model = {"hr": 0.3, "sigma": 0.2, "rho": 2, "censoring": "uniform:10", "frailty": frailty}
    trial = tsbr.simulate_trial(50_000, theta=theta, return_covariate=True, rng=2, **model)
    if censored:
        assert 1 - trial.event.mean() == pytest.approx(censored, abs=0.005)
    assert tsbr.cox(trial, engine="python").log_hr == pytest.approx(naive, abs=0.03)
    adjusted = tsbr.cox(trial, covariates=["z"], engine="python").coefficients
    assert (adjusted["treated"], adjusted["z"]) == pytest.approx((np.log(0.3), theta), abs=0.03)


def test_reverse_kaplan_meier_by_hand():
    # At time 2 the event comes first, so 1 of 3 is censored. The rest is left at the last time.
    law = ReverseKaplanMeier(np.array([4.0, 1, 2, 2, 5]), np.array([1, 0, 1, 0, 1], bool))
    assert law.survival(np.array([0.5, 1, 3, 5])) == pytest.approx([1, 0.8, 0.8 * 2 / 3, 0])
    assert law.quantile(np.array([0, 0.19, 0.21, 0.46, 0.47, 1])).tolist() == [1, 1, 2, 2, 5, 5]


def test_the_mixture_is_recovered_from_a_trial():
    trial = tsbr.simulate_trial(
        20_000, hr=0.7, sigma=0.06, rho=1, censoring="mixture:0.1,14,21", rng=3
    )
    law = Mixture.fit(trial.time, trial.event)
    assert (law.weight, law.knot, law.end) == pytest.approx((0.1, 14, 21), rel=0.05)
    assert parse_censoring(str(law)) == law


@pytest.mark.parametrize("weight", [0, 0.3, 1])
def test_mixture_quantile_inverts_its_survival(weight):
    law, share = Mixture(weight, 2, 5), np.linspace(0.01, 0.99, 50)
    assert 1 - law.survival(law.quantile(share)) == pytest.approx(share)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 2.5}, "whole number"),
        ({"n": 10**9}, "at most"),
        ({"hr": 0}, "positive"),
        ({"rho": None}, "exactly one way"),
        ({"sigma": -1}, "sigma must be a positive"),
        ({"sigma": None, "rho": None, "baseline": Cure(0.5, 1, 1)}, "give censoring"),
    ],
)
def test_bad_models(options, message):
    with pytest.raises(tsbr.InputError, match=message):
        tsbr.simulate_trial(**{"n": 50, "hr": 1, "sigma": 1, "rho": 1, "rng": 1} | options)


@pytest.mark.parametrize(
    "method",
    [
        model.Uniform(10).quantile,
        model.Mixture(0.2, 3, 9).quantile,
        model.ReverseKaplanMeier([1, 2, 3], [0, 1, 0]).survival,
        *(
            getattr(baseline, name)
            for baseline in (model.Weibull(1, 2), model.Gompertz(1, 2), model.Cure(0.3, 1, 2))
            for name in ("cumhaz", "inverse")
        ),
    ],
)
def test_a_list_is_taken_as_an_array(method):
    assert method([0.1, 0.5]).tolist() == method(np.array([0.1, 0.5])).tolist()


@pytest.mark.parametrize("make", [model.ReverseKaplanMeier, model.Mixture.fit])
def test_a_censoring_law_refuses_an_event_coded_1_and_2(make):
    with pytest.raises(InputError, match="true/false or 0/1"):
        make([1, 2, 3, 4], [2, 1, 2, 1])
