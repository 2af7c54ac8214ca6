"""Designs against formulas worked by hand, R, and simulated trials."""

import numpy as np
import pytest
from scipy.stats import norm

import tsbr
from benchmarks.design import compare, z_value
from tsbr.model import Gamma, TwoPoint, Weibull, cox_limit, marginal_survival
from tsbr.model.frailty import LAWS
from tsbr.planning.accrual import Accrual

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")
PAPER = {"sigma": 0.2, "rho": 2, "censoring": "uniform:10"}
PROTOCOL = {"median": 36, "accrual": 24, "follow_up": 12}
END = {"censoring": "uniform:12"}


def schoenfeld(effect, power=0.9, alpha=0.05, share=0.5):
    return ((norm.isf(alpha / 2) + norm.ppf(power)) / np.log(effect)) ** 2 / share / (1 - share)


@pytest.mark.parametrize("setting", [PAPER, PROTOCOL, {}])
@pytest.mark.parametrize(("power", "alpha"), [(0.9, 0.05), (0.8, 0.01)])
def test_with_no_frailty_the_events_are_schoenfelds(setting, power, alpha):
    plan = tsbr.design(hr=0.7, power=power, alpha=alpha, **setting)
    expected = schoenfeld(0.7, power, alpha)
    assert plan.events == plan.events_without_frailty == pytest.approx(expected, rel=0.02)
    assert plan.events_schoenfeld == np.ceil(expected)
    assert plan.cox_hazard_ratio == pytest.approx(0.7)


@pytest.mark.parametrize(("hr", "allocation"), [(0.7, 2), (1.4, 1 / 3)])
def test_schoenfelds_events_allow_for_unequal_arms(hr, allocation):
    expected = schoenfeld(hr, share=allocation / (1 + allocation))
    assert tsbr.design(hr=hr, allocation=allocation).events_schoenfeld == np.ceil(expected)


def test_a_small_effect_with_no_censoring_is_diluted_by_henderson_and_omans_factor():
    # With Var(W) = 1, log HR is halved, so four times the events are needed.
    plan = tsbr.design(hr=0.98, frailty=Gamma.from_variance(1), allocation=2)
    assert plan.events == pytest.approx(4 * schoenfeld(0.98, share=2 / 3), rel=0.01)


def test_the_share_with_an_event_is_that_of_exponential_times_and_even_accrual():
    plan = tsbr.design(hr=0.7, subjects=300_000, allocation=2, dropout=0.01, **PROTOCOL)
    hazard = np.log(2) / 36 * np.array([1, 0.7])
    leaving = hazard - np.log(0.99)
    still_there = (np.exp(-12 * leaving) - np.exp(-36 * leaving)) / (24 * leaving)
    expected = np.array([100_000, 200_000]) @ (hazard / leaving * (1 - still_there))
    assert plan.events == pytest.approx(expected, rel=1e-3)
    assert (plan.size.control, plan.size.treated) == (100_000, 200_000)


@pytest.mark.parametrize(("accrual", "follow_up", "dropout"), [(3, 4, 0.1), (3, 0, 0), (0, 4, 0.1)])
def test_accrual_draws_follow_the_protocol(accrual, follow_up, dropout):
    law, rng = Accrual((accrual,), (1,), follow_up, dropout), np.random.default_rng(0)
    until_end = follow_up + accrual * rng.random(50_000)
    lost = rng.exponential(-1 / np.log1p(-dropout), 50_000) if dropout else np.inf
    levels = np.linspace(0.05, 1, 20)
    expected = np.quantile(np.minimum(until_end, lost), levels)
    assert law.quantile(levels) == pytest.approx(expected, abs=0.08)


@pytest.mark.parametrize("frailty", [*LAWS, TwoPoint(prevalence=0.1)])
def test_every_law(frailty):
    plan = tsbr.design(hr=0.6, theta=1.2, frailty=frailty, survival=(5, 0.7), rho=1.5, **END)
    law, used = plan.assumptions.frailty, plan.to_dict()["settings"]["baseline"]
    model = {"baseline": Weibull(used["sigma"], 1.5), "frailty": law}
    assert marginal_survival(5, **model) == pytest.approx(0.7)
    limit = cox_limit(hr=0.6, **model, **END)
    assert plan.cox_hazard_ratio == pytest.approx(limit.hazard_ratio, abs=2e-4)
    assert plan.events / plan.subjects == pytest.approx(1 - limit.censored, abs=0.002)
    assert plan.events_without_frailty < plan.adjusted.size.events < plan.events
    assert plan.summary().events.is_monotonic_increasing or law.name == "twopoint"


@pytest.mark.parametrize("frailty", LAWS)
def test_adjusting_for_all_of_the_covariate_undoes_the_dilution(frailty):
    whole, none = (
        tsbr.design(hr=0.7, theta=1.5, frailty=frailty, adjusted_share=share, **PAPER)
        for share in (1, 0)
    )
    assert whole.adjusted.cox_hazard_ratio == pytest.approx(0.7, abs=1e-3)
    assert whole.adjusted.size.events == pytest.approx(schoenfeld(0.7), rel=0.03)
    assert none.adjusted.size == none.size


@pytest.mark.parametrize("seed", range(8))
def test_size_and_power_are_inverses(seed):
    rng = np.random.default_rng(seed)
    options = PROTOCOL | {"hr": rng.choice([0.5, 0.8, 1.3]), "theta": rng.uniform(0, 2)}
    options |= {"frailty": list(LAWS)[seed % 4], "allocation": rng.choice([0.5, 1, 3])}
    options |= {"margin": 1.6} if seed % 3 == 0 else {}
    power = rng.uniform(0.5, 0.95)
    plan = tsbr.design(power=power, **options)
    assert power <= plan.power < power + 0.01
    assert tsbr.design(subjects=plan.subjects, **options).power == pytest.approx(plan.power)
    enough, too_few = (tsbr.design(events=plan.events - less, **options) for less in (0, 1))
    assert too_few.power < power <= enough.power
    assert enough.events == plan.events


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("log-rank", {"hr": 0.5, "theta": 2, "frailty": "twopoint", **PAPER}),
        ("log-rank", {"hr": 0.35, "theta": 1, "allocation": 0.25, **PROTOCOL}),
        ("adjusted", {"hr": 0.45, "theta": 1.5, "frailty": "lognormal", **PAPER}),
        ("non-inferiority", {"margin": 1.6, "hr": 0.8, "theta": 1, "allocation": 3, **PAPER}),
        ("false claim", {"margin": 1.5, "theta": 2, **PAPER}),
    ],
)
def test_the_promise_is_kept_in_simulated_trials(kind, options):
    row = compare(kind, options | {"power": 0.8}, trials=1200)
    assert row["simulated"] == pytest.approx(row["promised"], abs=3)


def test_a_very_small_trial_is_corrected_by_simulation():
    # The large-sample law alone promises 4 points too much.
    row = compare("log-rank", {"hr": 0.3, "power": 0.5, **PAPER}, trials=6000)
    assert row["simulated"] == pytest.approx(row["promised"], abs=2)


@pytest.mark.r
def test_the_simulations_tests_are_those_of_r(rscript, tmp_path):
    trial = tsbr.simulate_trial((40, 70), hr=0.6, theta=1, return_covariate=True, rng=1, **PAPER)
    trial.to_frame().to_csv(tmp_path / "trial.csv")
    printed = rscript(f"""
        library(survival)
        d <- read.csv({str(tmp_path / "trial.csv")!r}); y <- Surv(d$time, d$event)
        fit <- coxph(y ~ arm + z, d); null <- c(0, coef(coxph(y ~ z, d)))
        cat(survdiff(y ~ arm, d)$chisq, coxph(y ~ arm + z, d, init = null, iter.max = 0)$score,
            (coef(fit)[1] - log(1.3))^2 / vcov(fit)[1, 1])
    """)
    z = trial.covariates.z.to_numpy()
    ours = [z_value(trial, *test) ** 2 for test in ((None, None), (z, None), (z, 1.3))]
    assert ours == pytest.approx([float(number) for number in printed.split()], rel=1e-3)


@pytest.mark.parametrize("margin", [1.3, 1 / 1.3])
def test_non_inferiority(margin):
    plain = tsbr.design(margin=margin, **PAPER)
    assert plain.events == pytest.approx(schoenfeld(1.3), rel=0.01)
    assert plain.non_inferiority.false_claim == pytest.approx(0.025, abs=1e-4)

    # Equal arms are not diluted, so the size stays; it is the margin that is.
    plan = tsbr.design(margin=margin, theta=1, **PAPER)
    risk, model = plan.non_inferiority, {"baseline": Weibull(0.2, 2), "censoring": "uniform:10"}
    limit = cox_limit(hr=margin, frailty=Gamma(1), **model)
    assert plan.events == pytest.approx(plain.events, rel=0.01)
    assert risk.diluted_margin == pytest.approx(limit.hazard_ratio, abs=2e-4)
    assert risk.diluted_margin_events == pytest.approx(schoenfeld(limit.hazard_ratio), rel=0.01)
    by_hand = norm.cdf((1 - limit.factor) * (1.96 + 1.2816) - 1.96)
    assert risk.false_claim == pytest.approx(by_hand, abs=0.015)
