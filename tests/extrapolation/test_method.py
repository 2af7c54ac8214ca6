import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import tsbr
from benchmarks.extrapolation import CONTROL_CURVE, HORIZON, JOIN, THETA, TIMES, Population
from tsbr.extrapolation.tails import TAILS, FittedTail
from tsbr.fits.restricted_mean import restricted_means
from tsbr.model import Gamma, TwoPoint

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")
GBSG = tsbr.datasets.gbsg()
PLAIN = replace(GBSG, covariates=None)
RATE = 4.5e-4
CURVE = {"time": [0, 1e4], "survival": [1, math.exp(-RATE * 1e4)]}


def extrapolate(trial=PLAIN, **options):
    if "tail" not in options:
        options.setdefault("control_curve", CURVE)
    return tsbr.extrapolate(trial, **{"from_": 1500, "horizon": 9000} | options)


@pytest.mark.parametrize("trial", [PLAIN, GBSG], ids=["plain", "adjusted"])
@pytest.mark.parametrize("wane", [None, (2000, 4000), "never"])
def test_the_methods_agree_without_heterogeneity(trial, wane):
    gain = extrapolate(trial, theta=0, wane=wane, frailty="lognormal").gain
    assert gain.patient_level == pytest.approx(gain.usual, rel=1e-12)


@pytest.mark.parametrize("theta", [0.3, 1.2, 4])
@pytest.mark.parametrize("wane", [None, (2000, 4000)])
def test_after_waning_the_gamma_closed_form_holds(theta, wane):
    curves = extrapolate(theta=theta, wane=wane).to_frame([4000, 4321.5, 9000])
    variance = Gamma(theta).variance
    ratio = (curves.treated_survival / curves.control_survival) ** variance
    assert curves.marginal_hazard_ratio.tolist() == pytest.approx(ratio.tolist(), rel=1e-9)
    assert (ratio > 1).all()
    # Both arms now add the same conditional hazard, so this difference is fixed.
    gap = curves.control_survival**-variance - curves.treated_survival**-variance
    assert gap.tolist() == pytest.approx([gap[0]] * 3, rel=1e-6)


@pytest.mark.parametrize("discount", [0, 0.035])
@pytest.mark.parametrize("swap", [False, True])
def test_both_gains_equal_integrals_written_by_hand(discount, swap):
    trial = replace(PLAIN, treated=PLAIN.treated != swap)
    result = extrapolate(trial, theta=1, wane="never", discount=discount)
    km = tsbr.kaplan_meier(trial, engine="python")
    (control, treated), v = km.at(1500), Gamma(1).variance

    def worth(time):
        return (1 + discount) ** (-time / 365.25)

    def control_at(time):
        return control * math.exp(-RATE * (time - 1500))

    def patient_level(time):
        added = result.conditional_hazard_ratio * (control_at(time) ** -v - control**-v)
        return (treated**-v + added) ** (-1 / v)

    def usual(time):
        cox = tsbr.cox(trial, engine="python").hazard_ratio
        return treated * (control_at(time) / control) ** cox

    # Every time in this trial is a whole day.
    days = np.arange(1500) + 0.5
    in_trial = np.diff(km.at(days), axis=0)[0] @ worth(days)
    assert result.gain.in_trial == pytest.approx(in_trial)
    for found, curve in ((result.gain.patient_level, patient_level), (result.gain.usual, usual)):
        after = integrate.quad(lambda t, f=curve: worth(t) * (f(t) - control_at(t)), 1500, 9000)
        assert found == pytest.approx(in_trial + after[0], rel=1e-5)


def test_the_log_hazard_ratio_falls_linearly_and_the_marginal_one_is_that_of_the_curves():
    result = extrapolate(wane=(2000, 4000), frailty=TwoPoint(0.8, prevalence=0.3))
    shares = np.log(result.to_frame([1600, 2000, 2500, 4000]).conditional_hazard_ratio)
    assert shares.tolist() == pytest.approx(
        math.log(result.conditional_hazard_ratio) * np.array([1, 1, 0.75, 0])
    )
    around = result.to_frame([2999, 3000, 3001])
    steps = np.log(around.filter(like="survival")).diff(2).iloc[2]
    assert (steps / steps.control_survival).tolist()[1:] == pytest.approx(
        [around.marginal_hazard_ratio[1], around.usual_hazard_ratio[1]], rel=1e-4
    )


def test_with_almost_nothing_after_the_join_the_gain_is_the_restricted_means():
    gain = extrapolate(horizon=1500 + 1e-6, level=0.9, tail="weibull", wane="never").gain
    means = restricted_means(PLAIN, 1500, level=0.9)
    assert (gain.low, gain.high) == pytest.approx((means.low, means.high), rel=1e-6)


def test_the_order_of_the_rows_and_the_unit_of_time_change_nothing_else():
    order = np.random.default_rng(0).permutation(len(PLAIN))
    other = tsbr.Trial(PLAIN.time[order] / 500, PLAIN.event[order], PLAIN.treated[order])
    in_days = extrapolate(tail="gompertz", wane=(2000, 4000)).gain
    scaled = extrapolate(other, from_=3, horizon=18, tail="gompertz", wane=(4, 8)).gain
    assert [500 * value for value in vars(scaled).values()] == pytest.approx(
        list(vars(in_days).values()), rel=1e-5
    )


@pytest.mark.parametrize(
    ("law", "wane", "hazard_ratio"),
    [("gamma", (4, 4), 0.5), ("lognormal", (4, 8), 1.8), ("twopoint", (np.inf, np.inf), 0.5)],
)
def test_a_very_large_trial_gives_the_gain_of_its_simulated_patients(law, wane, hazard_ratio):
    population = Population(law, wane, hazard_ratio)
    trial = population.trial(60_000, np.random.default_rng(1))
    curve = {"time": TIMES, "survival": CONTROL_CURVE}
    options = {"wane": wane, "control_curve": curve, "theta": THETA, "frailty": law}
    result = tsbr.extrapolate(trial, from_=JOIN, horizon=HORIZON, **options)
    assert result.gain.patient_level == pytest.approx(population.gain(), rel=0.05)
    assert result.conditional_hazard_ratio == pytest.approx(hazard_ratio, rel=0.04)


def test_the_standard_error_is_close_to_the_jackknifes():
    rows = np.random.default_rng(2).choice(len(PLAIN), 70, replace=False)

    def gain(kept):
        trial = tsbr.Trial(PLAIN.time[kept], PLAIN.event[kept], PLAIN.treated[kept])
        return extrapolate(trial, from_=1000, tail="exponential", wane="never").gain

    without_each = [gain(np.delete(rows, index)).patient_level for index in range(len(rows))]
    whole = gain(rows)
    jackknife = np.std(without_each) * math.sqrt(len(rows) - 1)
    assert (whole.high - whole.low) / 3.92 == pytest.approx(jackknife, rel=0.08)


def test_measured_factors_are_a_benchmark_and_are_not_counted_twice():
    rng = np.random.default_rng(3)
    x, site, arm = rng.normal(size=20_000), rng.integers(2, size=20_000), np.arange(20_000) % 2
    life = rng.exponential(np.exp(-0.8 * x - 1.2 * site) / 0.5**arm)
    columns = pd.DataFrame({"x": x, "site": site})
    trial = tsbr.Trial(np.minimum(life, 2), life < 2, arm, covariates=columns)
    options = {"from_": 2, "horizon": 9, "wane": "never", "frailty": "lognormal", "strata": "site"}
    result = tsbr.extrapolate(trial, theta=1, **options)
    protocol = tsbr.cox(trial, covariates="x", strata="site", engine="python")
    assert result.protocol_hazard_ratio == protocol.hazard_ratio
    assert result.measured_theta == pytest.approx(math.hypot(0.8, 0.6), abs=0.03)
    assert result.conditional_hazard_ratio == pytest.approx(protocol.hazard_ratio, rel=0.01)
    assert result.summary().label[result.measured_theta] == "Measured in this trial"


def test_strata_too_small_to_measure_are_no_benchmark():
    for count, is_measured in ((14, True), (15, False)):
        trial = replace(PLAIN, covariates=pd.DataFrame({"site": np.arange(len(PLAIN)) % count}))
        assert (extrapolate(trial, strata="site").measured_theta is not None) == is_measured


@pytest.mark.r
def test_the_tails_are_those_that_r_fits(rscript):
    names = [name for name in TAILS if name != "gompertz"]
    code = f"""
    library(survival)
    for (law in c({str(names)[1:-1]})) {{
      fit <- survreg(Surv(rfstime, status) ~ 1, gbsg, subset = hormon == 0, dist = law)
      cat(format(1 - psurvreg(c(500, 9000), coef(fit), fit$scale, law), digits = 12), "")
    }}
    """
    ours = [np.exp(-FittedTail.of(GBSG, name).cumhaz(np.array([500, 9000]))) for name in names]
    assert np.ravel(ours) == pytest.approx(np.array(rscript(code).split(), float), rel=1e-5)


@pytest.mark.parametrize("growth", [-0.3, 0.4])
def test_a_gompertz_tail_finds_a_hazard_that_falls_or_grows(growth):
    with np.errstate(invalid="ignore"):
        life = np.log1p(growth * np.random.default_rng(4).exponential(size=40_000) / 0.2) / growth
    trial = tsbr.Trial(np.fmin(life, 5), life < 5, np.arange(len(life)) % 2)
    times = np.array([1, 7])
    expected = 0.2 * np.expm1(growth * times) / growth
    assert FittedTail.of(trial, "gompertz").cumhaz(times) == pytest.approx(expected, rel=0.04)
