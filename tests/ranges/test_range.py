"""The plausible range, against values derived by hand, an exact optimiser, and its own promises."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import tsbr
from benchmarks.laws import Binary, PositiveStable, Smooth, drawn_law
from benchmarks.populations import Population
from benchmarks.range_optimiser import deviance
from tests.analysis.trials import two_periods
from tsbr.data.model_matrix import build_model_matrix
from tsbr.fits.cox import cox
from tsbr.model import Gamma, LogNormal
from tsbr.ranges.limit import checked_max_theta
from tsbr.ranges.plausible import PlausibleRange

DESIGNS = [
    {"hr": 0.5},
    {"hr": 1.1, "visits": 0.5, "allocation": 3},
    {"hr": 2.0, "covariate": "waning", "strata": 2},
    {"hr": 0.9, "covariate": "curved"},
]


def range_of(trial):
    columns = [] if trial.covariates is None else list(trial.covariates)
    terms = {
        "covariates": [c for c in columns if c == "x"],
        "strata": [c for c in columns if c != "x"],
    }
    return PlausibleRange(build_model_matrix(trial, **terms), cox(trial, **terms))


def ends(found, theta=1.5, level=0.95):
    return np.array([end.log_hr for end in found.ends(theta, level)])


def swapped(trial):
    return replace(trial, treated=~trial.treated)


@pytest.fixture(scope="module", params=range(len(DESIGNS)))
def trial(request):
    rng = np.random.default_rng(request.param)
    return Population(drawn_law(rng, False), 200, rate=0.2, **DESIGNS[request.param]).draw(rng)


@pytest.fixture(scope="module")
def found(trial):
    return range_of(trial)


def test_ranges_are_nested_in_theta_and_in_level(found):
    thetas, levels = [0, 0.01, 0.4, 0.5, 0.7, 1, 1.49, 1.5, 1.8], [0.5, 0.8, 0.95, 0.99, 0.9999]
    reach = np.array([[ends(found, t, level) * [-1, 1] for level in levels] for t in thetas])
    assert (np.diff(reach, axis=0) >= 0).all()
    assert (np.diff(reach, axis=1) > 0).all()
    assert reach[0, 2] * [-1, 1] == pytest.approx(found.fit.log_interval)
    assert reach[-1, 2].sum() > 1.3 * reach[0, 2].sum()


def test_swapping_the_arms_mirrors_the_range(trial, found):
    mirrored = range_of(swapped(trial))
    assert -ends(mirrored)[::-1] == pytest.approx(ends(found), abs=1e-6)
    assert mirrored.tipping_theta(1 / 1.9, 0.95) == pytest.approx(found.tipping_theta(1.9, 0.95))


def test_the_order_of_rows_and_the_unit_of_time_change_nothing(trial, found):
    order = np.random.default_rng(0).permutation(len(trial))
    columns = None if trial.covariates is None else trial.covariates.iloc[order]
    parts = 365.25 * trial.time[order], trial.event[order], trial.treated[order]
    assert ends(range_of(tsbr.Trial(*parts, covariates=columns))) == pytest.approx(ends(found))


def test_a_margin_is_reached_exactly_when_it_is_in_the_range(found):
    for theta in (0.3, 1.2, 1.5):
        for end, side in zip(ends(found, theta), (-1, 1), strict=True):
            if side * end > 0:
                inside, outside = (np.exp(end + side * step) for step in (-1e-6, 1e-6))
                assert found.tipping_theta(inside, 0.95) <= theta
                assert (found.tipping_theta(outside, 0.95) or np.inf) > theta


def test_the_bins_keep_coxs_score_and_information():
    trial = Population(Smooth(Gamma(1)), 300, 1.6, 0.3, allocation=2, visits=1).draw(
        np.random.default_rng(0)
    )
    found = range_of(trial)
    bins, odds = found.scan.bins, found.scan.bins.odds * found.fit.hazard_ratio
    assert bins.treated_events.sum() == pytest.approx(bins.events @ (odds / (1 + odds)))
    assert bins.events @ (odds / (1 + odds) ** 2) == pytest.approx(found.fit.se**-2)


def test_the_exact_deviance_is_zero_where_gamma_frailty_in_closed_form_gives_the_counts():
    """With κ = 1, S = 1/(1 + H). This holds the optimiser's own likelihood to a value by hand."""
    bins = range_of(two_periods(0.7, 0.7, 0, 300)).scan.bins

    def survival(h):
        return 1 / (1 + np.outer([1, 0.4], h))

    mixture = [1 - bins.treated_share, bins.treated_share]
    baseline = [
        optimize.brentq(lambda h, end=end: (mixture @ survival(h))[0] - np.exp(-end), 0, 99)
        for end in bins.ends
    ]
    control, treated = np.diff(-np.log(survival(baseline)), prepend=0)
    odds = bins.odds * treated / control
    exact = replace(bins, treated_events=bins.events * odds / (1 + odds))
    values = np.linspace(-14, 3, 200)
    shares = np.exp(values - np.exp(values))
    at = [
        deviance(exact, np.log([hr]), shares[None] / shares.sum(), values[None])
        for hr in (0.4, 0.5)
    ]
    assert at[0] < 1e-6 < 1 < at[1]


def test_the_law_that_sets_an_end_is_within_the_limit_and_exactly_at_the_cutoff(found):
    end = next(e for e in found.ends(1.5, 0.95) if e.source and "shares" in e.source)
    shares, values = np.array([end.source["shares"]]), np.array([end.source["log_hazards"]])
    assert shares.sum() == pytest.approx(1)
    assert 1 < np.sqrt(np.sum(shares * values**2)) <= 1.5 + 1e-9
    exact = deviance(found.scan.bins, np.array([end.log_hr]), shares, values)
    best = found.scan.up_to(1.5)[-1].best_by_side[np.sign(end.log_hr)]
    assert exact - best == pytest.approx(1.645**2, abs=0.3)


@pytest.mark.parametrize(
    ("law", "size", "hr", "rate"),
    [
        (Binary(0.02, 300), 30_000, 0.5, 0.002),
        (Binary(0.2, 42), 10_000, 1.7, 0.012),
        (PositiveStable(0.65), 10_000, 0.5, 0.1),
        (Smooth(Gamma(1.5)), 10_000, 2, 0.4),
    ],
    ids=str,
)
def test_a_large_trials_range_holds_the_truth_that_cox_misses(law, size, hr, rate):
    found = range_of(Population(law, size, hr, rate).draw(np.random.default_rng(0)))
    low, high = ends(found)
    assert abs(found.fit.log_hr - np.log(hr)) > 4 * found.fit.se
    assert low < np.log(hr) < high
    assert found.misfit(1.5) is None


@pytest.mark.parametrize("hr", [0.5, 2])
def test_an_end_that_excludes_1_allows_for_a_waning_covariate(hr):
    found = range_of(two_periods(hr, hr, 1, 20_000, (1.5, 0.2)))
    side = 1 if hr < 1 else -1
    near = found.end(1.5, 0.95, side)
    own = found.fit.log_interval[side > 0]
    assert side * found.fit.log_hr + 0.02 < side * np.log(hr) < side * near.log_hr < 0
    assert side * near.log_hr > side * own + 0.02
    assert found.fit.log_hr * found.waning_share == pytest.approx(np.log(hr), abs=0.015)
    assert near.source == {"covariates": "waning"}


@pytest.mark.parametrize(("times", "share"), [(1.9, 1 / 1.9), (2.1, 0.5), (0.9, 1)])
def test_the_allowance_is_held_between_a_half_and_1(times, share):
    found = range_of(two_periods(0.5, 0.5, 1, 300, (1.5, 0.2)))
    fit = replace(found.fit, log_hr=times * found.fit.log_hr * found.waning_share)
    assert PlausibleRange(found.matrix, fit).waning_share == pytest.approx(share, abs=0.005)


@pytest.mark.parametrize(
    ("within", "beyond", "misfit"),
    [
        (13, 2.9, "stronger"),
        (13, 3.1, None),
        (19.6, 15, None),
        (19.7, 15, "none"),
        (40, 19.7, "none"),
    ],
)
def test_each_side_of_the_limits_on_misfit(within, beyond, misfit, monkeypatch):
    found = range_of(Population(Smooth(Gamma(0)), 100, 0.7, 0.2).draw(np.random.default_rng(0)))
    monkeypatch.setattr(found, "_best", {1.5: within, 3: beyond}.get)
    assert found.misfit(1.5) == misfit


def test_a_stronger_factor_and_a_reversal_are_told_apart():
    strong = Population(Binary(0.5, 150), 3000, 0.4, 0.02).draw(np.random.default_rng(0))
    assert [range_of(strong).misfit(theta) for theta in (1.5, 3)] == ["stronger", None]
    assert range_of(two_periods(0.4, 3, 0, 2000)).misfit(1.5) == "none"


def test_a_limit_on_another_scale():
    # Gamma frailty of variance 1 is exponential, so log W is Gumbel and Kendall's tau is 1/3.
    for given in ("variance:1", "Variance = 1.0", "tau:0.333333333"):
        assert checked_max_theta(given) == pytest.approx(np.pi / np.sqrt(6))
    assert [checked_max_theta(given) for given in (None, "2", "tau:0")] == [1.5, 2, 0]
    for given, words in {"tau:30": "from 0 to 0.9", "sd:1": "variance:1", True: "number"}.items():
        with pytest.raises(tsbr.InputError, match=words):
            checked_max_theta(given)


def test_public_trials_get_a_range_of_a_useful_width(public_data):
    widths = []
    for row in pd.read_csv(public_data / "trials/index.csv").itertuples():
        found = range_of(
            tsbr.read_trial(public_data / f"trials/{row.name}.csv", control=row.control)
        )
        widths.append(np.ptp(ends(found)) / np.ptp(found.fit.log_interval))
    assert 1 < min(widths) < np.median(widths) <= 2
    assert max(widths) <= 4.5


@pytest.mark.parametrize("hr", [0.4, 2.5])
def test_a_visit_at_which_half_fail_is_not_taken_for_a_constant_hazard_ratio(hr):
    population = Population(Binary(0.5, 16), 3000, hr, 0.12 / hr**0.5, visits=1)
    low, high = ends(range_of(population.draw(np.random.default_rng(0))))
    assert low < np.log(hr) < high


def test_unequal_arms_mix_into_the_pooled_curve():
    population = Population(Binary(0.4, 20), 2000, 0.25, 0.06, allocation=8)
    found = range_of(population.draw(np.random.default_rng(0)))
    end = found.end(1.5, 0.95, -1)
    law = np.array([end.source["shares"]]), np.array([end.source["log_hazards"]])
    exact = deviance(found.scan.bins, np.array([end.log_hr]), *law)
    assert exact - found.scan.up_to(1.5)[-1].best == pytest.approx(1.645**2, abs=1)


@pytest.mark.parametrize("side", [-1, 1])
def test_strong_laws_that_fit_noise_do_not_rule_out_the_other_sign(side):
    population = Population(Smooth(LogNormal(10)), 500, 1.3, rate=1).with_events(0.7)
    trial = population.draw(np.random.default_rng(0))
    trial = trial if side > 0 else swapped(trial)
    found = range_of(trial)
    assert side * found.end(10, 0.95, side).log_hr > np.log(1.3)
    # In this trial, a law of the wrong sign fits far better than any of the right one.
    best = found.scan.up_to(10)[-1].best_by_side
    assert best[side] - best[-side] > 2.71
