"""The Weibull model with covariates and strata, and TSB on it."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import tsbr
from tsbr.data.model_matrix import build_model_matrix
from tsbr.errors import quietly
from tsbr.likelihood.weibull import WeibullProfile
from tsbr.likelihood.weibull_shape import weibull_test
from tsbr.model import Gamma, LogNormal
from tsbr.tsb.averaged_curves import averaged_curves

MODEL = {"covariates": ["age"], "strata": "site"}
SIGMA, RHO = np.array([0.1, 0.4, 0.2]), np.array([2.0, 0.8, 1.3])


@pytest.fixture(autouse=True)
def _quiet():
    with quietly():
        yield


def simulated(n, seed, theta=1.0, sites=3):
    """Hazard ratio 0.5; age has 0.07 a year; each site has its own Weibull baseline."""
    rng = np.random.default_rng(seed)
    treated, age, site = rng.random(n) < 0.5, rng.normal(60, 10, n), rng.integers(sites, size=n)
    log_risk = np.log(0.5) * treated + 0.07 * (age - 60) + Gamma(theta).sample_log(n, rng)
    time = (rng.exponential(size=n) / SIGMA[site % 3] / np.exp(log_risk)) ** (1 / RHO[site % 3])
    end = rng.uniform(0, 15, n)
    frame = pd.DataFrame({"age": age, "site": site})
    return tsbr.Trial(np.minimum(time, end), time < end, treated, covariates=frame)


def with_odd_sites(trial):
    """Site 7 has no events, and site 8 has one arm."""
    site = trial.covariates["site"].to_numpy().copy()
    site[np.flatnonzero(trial.treated)[:25]] = 8
    site[np.flatnonzero(~trial.event)[-20:]] = 7
    return replace(trial, covariates=trial.covariates.assign(site=site))


def fitted(trial, **options):
    return tsbr.weibull_frailty(trial, **({"engine": "python"} | MODEL | options))


def test_the_fit_maximises_the_likelihood_written_out():
    trial = simulated(300, 1)
    age, site = trial.covariates["age"].to_numpy(), trial.covariates["site"].to_numpy()

    def loss(values):
        beta, slope, variance = values[:3]
        log_sigma, rho = values[3:6][site], values[6:][site]
        cumhaz = np.exp(log_sigma + beta * trial.treated + slope * (age - age.mean()) / 10)
        cumhaz *= trial.time**rho
        hazard = rho * cumhaz / trial.time / (1 + variance * cumhaz)
        return np.log1p(variance * cumhaz).sum() / variance - np.log(hazard[trial.event]).sum()

    start = [0, 0, 1, *np.log(SIGMA), *RHO]
    bounds = [(None, None)] * 2 + [(0.01, 9)] + [(None, None)] * 3 + [(0.1, 9)] * 3
    best = optimize.minimize(loss, start, bounds=bounds, tol=1e-13)
    fit = fitted(trial)
    strata = sorted(fit.baselines, key=lambda stratum: stratum.label)
    ours = [fit.log_hr, 10 * fit.coefficients["age"], fit.frailty_variance]
    ours += [np.log(stratum.sigma) for stratum in strata] + [stratum.rho for stratum in strata]
    assert ours == pytest.approx(best.x, abs=1e-3)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-5)
    assert fit.rho == pytest.approx(np.average(ours[6:], weights=[s.events for s in strata]))


def test_units_and_the_order_of_rows_change_nothing():
    trial = simulated(300, 2)
    frame = trial.covariates.assign(age=trial.covariates["age"] * 1e6 + 1e9)[::-1]
    other = tsbr.Trial(
        trial.time[::-1] * 365, trial.event[::-1], trial.treated[::-1], covariates=frame
    )
    first, second = fitted(trial), fitted(other)
    assert (first.log_hr, first.se, first.rho) == pytest.approx(
        (second.log_hr, second.se, second.rho), rel=1e-4
    )
    first, second = (tsbr.fit(t, method="analytic", **MODEL) for t in (trial, other))
    assert first.hazard_ratio == pytest.approx(second.hazard_ratio, rel=1e-3)


@pytest.mark.r
@pytest.mark.parametrize(
    ("model", "method"), [({"covariates": ["age"]}, "survreg"), (MODEL, "nlminb")]
)
@pytest.mark.parametrize("theta", [None, 0, 2])
def test_r_agrees(model, method, theta):
    trial = with_odd_sites(simulated(300, 3))
    ours = tsbr.weibull_frailty(trial, theta=theta, engine="python", **model)
    theirs = tsbr.weibull_frailty(trial, theta=theta, method="survreg", **model)
    assert theirs.method == method
    assert theirs.summary().to_numpy() == pytest.approx(ours.summary().to_numpy(), abs=2e-4)
    for name in ("loglik", "sigma", "sigma_se", "rho", "rho_se"):
        assert getattr(theirs, name) == pytest.approx(getattr(ours, name), abs=2e-4)
    for mine, other in zip(ours.baselines, theirs.baselines, strict=True):
        assert (mine.sigma, mine.rho) == pytest.approx((other.sigma, other.rho), 1e-3, nan_ok=True)


@pytest.mark.frailtypack
@pytest.mark.parametrize(
    ("sites", "method"), [(1, "frailtypack"), (2, "frailtypack"), (3, "nlminb")]
)
def test_frailtypack_agrees_and_is_spared_a_third_stratum(sites, method):
    check = tsbr.crosscheck(simulated(400, 3, sites=sites), models="weibull_gamma", **MODEL)
    assert check.fits["weibull_gamma"].r.method == method
    assert {row.outcome for row in check.rows} == {"agree"}


def test_a_stratum_without_events_adds_nothing():
    trial = with_odd_sites(simulated(300, 4))
    kept = trial.covariates["site"] != 7
    columns = (values[kept] for values in (trial.time, trial.event, trial.treated))
    fit, without = fitted(trial), fitted(tsbr.Trial(*columns, covariates=trial.covariates[kept]))
    assert (fit.log_hr, fit.loglik) == pytest.approx((without.log_hr, without.loglik), abs=1e-4)
    assert "site=7: no events" in str(fit)


@pytest.mark.parametrize("engine", ["python", pytest.param("r", marks=pytest.mark.r)])
def test_a_stratum_with_too_few_events_is_named(engine):
    def with_events_at_site_9(count):
        trial = simulated(200, 5)
        trial.covariates.loc[np.flatnonzero(trial.event)[:count], "site"] = 9
        return trial

    assert len(fitted(with_events_at_site_9(3), engine=engine).baselines) == 4
    with pytest.raises(tsbr.FitError, match=r"fewer: site=9\. Pool"):
        fitted(with_events_at_site_9(2), engine=engine)


@pytest.mark.parametrize(("events", "warned"), [(19, True), (20, False)])
def test_many_small_strata_bring_a_warning(events, warned):
    trial = simulated(600, 6)
    site = np.minimum(np.cumsum(trial.event) // events, trial.event.sum() // 20 - (not warned))
    fit = fitted(replace(trial, covariates=trial.covariates.assign(site=site)), theta=1)
    assert ("small-weibull-strata" in [notice.code for notice in fit.warnings]) == warned


def test_a_category_without_events_is_named():
    trial = with_odd_sites(simulated(300, 4))
    trial.covariates["rare"] = trial.covariates["site"] == 7
    fit = fitted(trial, covariates=["age", "rare"], strata=())
    assert [notice.code for notice in fit.warnings] == ["infinite-coefficient"]
    with pytest.raises(tsbr.FitError, match="'rare' is infinite"):
        tsbr.fit(trial, covariates=["age", "rare"], method="analytic")


def test_too_many_strata_are_refused():
    trial = simulated(800, 6)
    trial.covariates["site"] = np.cumsum(trial.event) % 101
    with pytest.raises(tsbr.FitError, match="at most 100 strata, and there are 101"):
        fitted(trial)


def test_the_shape_test_allows_for_strata():
    trial = simulated(3000, 7, theta=0, sites=2)
    matrix = build_model_matrix(trial, **MODEL)
    assert weibull_test(trial, WeibullProfile(trial, Gamma(), matrix))[1] > 0.05
    assert weibull_test(trial, WeibullProfile(trial, Gamma()))[1] < 0.001


@pytest.mark.parametrize("law", [Gamma(0), Gamma(1), Gamma(8), LogNormal(2)])
@pytest.mark.parametrize("arm", [0, 1])
def test_an_arms_curve_is_the_average_over_its_subjects(law, arm):
    trial = with_odd_sites(simulated(400, 8))
    fit = fitted(trial, frailty=law.name, theta=law.theta)
    profile = WeibullProfile(trial, law, build_model_matrix(trial, **MODEL))
    age, log_time = trial.covariates["age"].to_numpy(), np.log(np.geomspace(1e-3, 15, 40))
    own = {stratum.label: stratum for stratum in fit.baselines}
    strata = [own[f"site={site}"] for site in trial.covariates["site"]]
    sigma, rho = np.array([(s.sigma, s.rho if s.events else 1) for s in strata]).T
    shifts = np.array([0, -1.3, 0.4])
    curves = averaged_curves(
        profile, arm, np.full(3, law.theta), np.log(fit.sigma) + shifts, np.full(3, fit.rho)
    )
    for shift, cumhaz in zip(shifts, curves.cumhaz(log_time), strict=True):
        risk = sigma * np.exp(shift + fit.coefficients["age"] * (age - age.mean()))
        each = law.laplace(np.maximum(risk * np.exp(np.outer(log_time, rho)), 1e-300))
        assert np.exp(-cumhaz) == pytest.approx(
            each[:, trial.treated == arm].mean(axis=1), abs=1e-3
        )

    levels = np.array([[1e-4, 0.3, 1.0, 15.0]])
    log_times = curves.take(slice(1)).log_event_times(levels, np.array([0]))[0]
    assert curves.cumhaz(log_times[:3])[0] == pytest.approx(levels[0, :3])
    assert log_times[3] == np.inf  # Those at the site with no events never fail.


@pytest.mark.parametrize("method", ["simulation", "analytic"])
def test_the_search_and_the_band_see_the_same_curves(method):
    trial, options = (
        with_odd_sites(simulated(300, 9)),
        {"method": method, "replicates": 60, "rng": 1},
    )
    grid = {"hr": [0.2, 0.5, 1], "theta": [0, 1.5], "sigma": [0.1, 0.25], "rho": [1.3]}
    full = tsbr.fit(trial, surface=True, **grid, **options, **MODEL)
    assert full.surface["coverage"].nunique() > 5
    for point in full.surface.to_dict("records"):
        assert point.pop("coverage") == tsbr.band(trial, **point, **options, **MODEL).coverage
    assert tsbr.fit(trial, **grid, **options, **MODEL).plateau.to_dict() == full.plateau.to_dict()


@pytest.mark.parametrize("baseline", ["weibull", "free"])
def test_tsb_recovers_the_ratio_given_the_covariates(baseline):
    trial, options = simulated(6000, 10), {"theta": 1, "method": "analytic", "baseline": baseline}
    assert tsbr.fit(trial, **options, **MODEL).log_hr == pytest.approx(np.log(0.5), abs=0.07)
    assert tsbr.fit(trial, **options).log_hr > np.log(0.5) + 0.07


@pytest.mark.parametrize(
    "options", [{"baseline": "free"}, {"conditional": True, "engine": "python"}]
)
def test_incomplete_rows_are_left_out_and_counted_once(options, tmp_path):
    trial = simulated(300, 11)
    rest = tsbr.Trial(
        trial.time[9:], trial.event[9:], trial.treated[9:], covariates=trial.covariates[9:]
    )
    trial.covariates.loc[:8, "age"] = np.nan
    fit, expected = (tsbr.fit(t, method="analytic", **options, **MODEL) for t in (trial, rest))
    assert (fit.hazard_ratio, fit.arms) == (expected.hazard_ratio, expected.arms)
    assert [notice.code for notice in fit.warnings].count("missing-covariates") == 1
    fit.save(tmp_path / "fit.json")
    assert "adjusted for age; stratified by site" in repr(tsbr.load(tmp_path / "fit.json"))


def test_the_command_adjusts(run, tmp_path):
    trial, path = simulated(200, 12), tmp_path / "trial.csv"
    trial.to_frame().assign(arm=trial.treated * 1).to_csv(path, index=False)
    flags = ("--covariates", "AGE", "--strata", "Site", "--method", "analytic", "--json")
    printed = json.loads(run("fit", path, *flags).out)
    assert (printed["settings"]["covariates"], printed["settings"]["strata"]) == (["age"], ["site"])
    expected = tsbr.fit(trial, method="analytic", **MODEL).hazard_ratio
    assert printed["hazard_ratio"] == pytest.approx(expected)
