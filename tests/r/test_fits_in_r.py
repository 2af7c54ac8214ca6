from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tsbr import InputError, TsbrWarning, datasets, engines, simulate_trial
from tsbr.errors import FitError
from tsbr.fits.schoenfeld import TRANSFORMS
from tsbr.fits.weibull import weibull_frailty
from tsbr.model import Gompertz
from tsbr.r import fits as r

ADJUSTED = {"covariates": ["age", "site"], "strata": "sex"}
# Recorded from frailtypack 3.8.0, in years: log HR, Var(W), shape, scale, log-likelihood.
FRAILTYPACK = {
    "gbsg": (-0.767557, 5.291725, 2.709498, 2.065956, -846.99376),
    "colon": (-1.157184, 8.832997, 2.205945, 0.853836, -827.32663),
}


def awkward(seed):
    """Heavy ties, near-ties, times of 0, unequal arms, and a stratum with one arm only."""
    rng = np.random.default_rng(seed)
    trial = simulate_trial(
        (70, 130), hr=0.5, theta=1, sigma=0.4, rho=1, censoring="uniform:6", rng=rng
    )
    time = trial.time.round(1 + seed % 2) * rng.choice([1, 1 + 1e-12], 200)
    frame = pd.DataFrame({"age": rng.normal(60, 9, 200), "site": rng.choice(list("abc"), 200)})
    frame["sex"] = np.where(np.arange(200) < 9, 2, rng.integers(2, size=200))
    time[-2:] = 0
    return replace(trial, time=time, covariates=frame)


def both(fit, trial, **options):
    ours, theirs = (fit(trial, engine=engine, **options) for engine in ("python", "r"))
    assert (ours.engine, theirs.engine, type(ours)) == ("python", "r", type(theirs))
    return ours, theirs


def assert_same(ours, theirs, tolerance):
    if isinstance(ours, dict):
        for key in ours.keys() - {"engine", "versions"}:
            assert_same(ours[key], theirs[key], tolerance)
    elif ours != theirs:
        assert ours == pytest.approx(theirs, abs=tolerance)


@pytest.mark.r
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("reverse", [False, True])
def test_kaplan_meier(seed, reverse):
    ours, theirs = both(engines.kaplan_meier, awkward(seed), reverse=reverse)
    for pair in zip(ours.to_dict()["curves"], theirs.to_dict()["curves"], strict=True):
        assert_same(*pair, 1e-10)


@pytest.mark.r
@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("model", [{}, ADJUSTED])
def test_cox_and_schoenfeld(ties, model):
    fits = both(engines.cox, awkward(0), ties=ties, **model)
    assert_same(*(fit.to_dict() for fit in fits), 1e-6)
    for seed, transform in enumerate(TRANSFORMS):
        fits = both(engines.schoenfeld, awkward(seed), ties=ties, transform=transform, **model)
        assert fits[0].smooth is not None
        assert_same(*(fit.to_dict() for fit in fits), 1e-6)


@pytest.mark.r
@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("model", [{}, ADJUSTED])
@pytest.mark.parametrize(
    "law",
    [
        {"frailty": "gamma"},
        {"frailty": "lognormal"},
        pytest.param({"frailty": "lognormal", "method": "ml"}, marks=pytest.mark.coxme),
    ],
)
def test_cox_frailty_at_a_fixed_variance(ties, model, law):
    for variance in (0, 0.3, 2):
        fits = both(engines.cox_frailty, awkward(0), variance=variance, ties=ties, **law, **model)
        assert_same(*(fit.to_dict() for fit in fits), 1e-4)


@pytest.mark.r
def test_plain_calls_in_r_give_the_same_numbers(rscript):
    printed = rscript("""
        library(survival)
        gbsg$id <- seq_len(nrow(gbsg))
        fit <- coxph(Surv(rfstime, status) ~ hormon + age + strata(grade), gbsg)
        normal <- coxph(Surv(rfstime, status) ~ hormon + frailty(id, dist = "gauss"), gbsg)
        test <- cox.zph(fit, "rank")$table["hormon", "chisq"]
        cat(sprintf("%.12f", c(coef(fit)[1], test, coef(normal))))
    """)
    trial, model = datasets.gbsg(), {"covariates": "age", "strata": "grade", "engine": "r"}
    found = [
        engines.cox(trial, **model).log_hr,
        engines.schoenfeld(trial, transform="rank", **model).chisq,
        engines.cox_frailty(trial, frailty="lognormal", engine="r").log_hr,
    ]
    assert found == pytest.approx([float(word) for word in printed.split()], abs=1e-7)


@pytest.mark.parametrize("name", FRAILTYPACK)
@pytest.mark.parametrize(
    "options",
    [
        {"engine": "python"},
        pytest.param({"method": "survreg"}, marks=pytest.mark.r),
        pytest.param({"method": "frailtypack"}, marks=pytest.mark.frailtypack),
    ],
)
def test_weibull_gamma_gives_the_recorded_values(name, options):
    days = getattr(datasets, name)()
    fit = engines.weibull_frailty(days, **options)
    scale = fit.sigma ** (-1 / fit.rho) / 365.25
    loglik = fit.loglik + days.event.sum() * np.log(365.25)
    found = fit.log_hr, fit.variance, fit.rho, scale, loglik
    assert found == pytest.approx(FRAILTYPACK[name], abs=1e-4)
    assert fit.method == options.get("method", "maximum likelihood")
    errors = [[f.se, f.theta_se, f.sigma_se, f.rho_se] for f in (fit, weibull_frailty(days))]
    assert errors[0] == pytest.approx(errors[1], rel=5e-3)


@pytest.mark.r
@pytest.mark.parametrize("theta", [0, 0.7, 20])
def test_weibull_gamma_at_a_fixed_theta(theta):
    ours, theirs = both(engines.weibull_frailty, awkward(1), theta=theta)
    for name in ("log_hr", "se", "loglik", "rho", "sigma"):
        assert getattr(theirs, name) == pytest.approx(getattr(ours, name), rel=1e-5)


@pytest.mark.frailtypack
def test_weibull_lognormal():
    trial = simulate_trial(
        100, hr=0.5, frailty="lognormal", theta=0.8, sigma=0.2, rho=2, censoring="uniform:10", rng=1
    )
    ours, theirs = both(engines.weibull_frailty, trial, frailty="lognormal")
    assert ours.theta > 0.3
    assert (theirs.log_hr, theirs.loglik) == pytest.approx((ours.log_hr, ours.loglik), abs=1e-3)


@pytest.mark.r
def test_a_failed_frailtypack_gives_way_to_survreg_with_a_warning(monkeypatch):
    found, real = r.status(), r.session.call

    def call(helper, **arguments):
        if arguments["method"] == "frailtypack":
            raise FitError("No convergence.")
        return real(helper, **arguments)

    monkeypatch.setitem(found.versions, "frailtypack", "3.8.0")
    monkeypatch.setattr(r.session, "call", call)
    with pytest.warns(TsbrWarning, match="No convergence. R's survreg"):
        assert engines.weibull_frailty(awkward(0), engine="r").method == "survreg"
    with pytest.raises(FitError, match="No convergence"):
        engines.weibull_frailty(awkward(0), method="frailtypack")


@pytest.mark.frailtypack
def test_frailtypack_gives_way_at_a_variance_of_zero():
    trial = simulate_trial(200, hr=0.5, baseline=Gompertz(0.05, 0.5), censoring="uniform:10", rng=1)
    with pytest.warns(TsbrWarning, match="survreg fitted the model instead"):
        fit = engines.weibull_frailty(trial, engine="r")
    assert (fit.variance, fit.se) == pytest.approx((0, weibull_frailty(trial).se))


@pytest.mark.r
def test_what_r_cannot_hold_is_refused():
    with pytest.raises(InputError, match="only for gamma"):
        engines.weibull_frailty(awkward(0), frailty="lognormal", theta=1, engine="r")
