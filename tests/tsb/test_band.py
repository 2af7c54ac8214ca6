import numpy as np
import pytest
from scipy import stats

import tsbr
from tests.tsb import literal
from tsbr.tsb.arm import covered

# Subjects an arm, frailty law, θ, σ, ρ, and the censoring mixture.
SETTINGS = {
    "ordinary": (200, "gamma", 2.0, 0.2, 2.0, (1.0, 10, 10)),
    "log-normal": (150, "lognormal", 0.8, 0.4, 1.0, (0.1, 4, 7)),
    "small arms": (12, "gamma", 1.0, 0.4, 1.0, (0.3, 2, 8)),
    "heavy censoring": (120, "lognormal", 3.0, 0.01, 1.5, (0.8, 2, 6)),
    "no frailty": (60, "gamma", 0.0, 0.3, 0.7, (0.5, 3, 9)),
}
TIMES = np.array([0.3, 1.0, 2.5, 5.0])


def simulate(name, hr=0.6):
    n, law, theta, sigma, rho, mixture = SETTINGS[name]
    model = {"hr": hr, "theta": theta, "sigma": sigma, "rho": rho, "frailty": law}
    model["censoring"] = "mixture:{},{},{}".format(*mixture)
    return tsbr.simulate_trial(n, rng=4, **model), model


def assert_same_law(ours, theirs):
    """Each edge at each time, and the band's mean width, which depends on their joint law."""
    ours, theirs = (
        np.column_stack([edges.reshape(len(edges), -1), np.ptp(edges, axis=1).mean(axis=1)])
        for edges in (np.array(ours), np.array(theirs))
    )
    p = stats.ks_2samp(ours.round(9), theirs.round(9), method="asymp").pvalue
    assert p.min() > 1e-4
    error = np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / len(ours))
    assert np.all(np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) <= 4 * error + 1e-9)


@pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")
@pytest.mark.parametrize("name", SETTINGS)
def test_bands_have_the_distribution_of_the_literal_algorithm(name):
    n, law, theta, sigma, rho, mixture = SETTINGS[name]
    trial, model = simulate(name)
    rng, ours, theirs = np.random.default_rng(1), [], []
    for seed in range(400):
        band = tsbr.band(trial, times=TIMES, replicates=25, rng=seed, **model)
        ours.append([band.lower[1], band.upper[1]])
        censor = literal.mixture(*mixture)
        curves = literal.simulated_curves(n, 0.6, theta, sigma, rho, law, censor, TIMES, 25, rng)
        theirs.append([curves.min(0), curves.max(0)])
    assert_same_law(ours, theirs)


def test_reverse_kaplan_meier_censoring_has_the_literal_distribution():
    # By hand: of 8 at risk 2 are censored at 1, and of the 4 left at time 3, 2 more.
    time = np.tile([1, 1, 2, 2, 3, 3, 6, 6], 10).astype(float)
    event = np.tile([0, 0, 1, 1, 0, 0, 1, 1], 10).astype(bool)
    trial = tsbr.Trial(time, event, np.arange(80) >= 40)

    def censor(shape, rng):
        return rng.choice([1.0, 3.0, 6.0], shape, p=[0.25, 0.375, 0.375])

    rng, ours, theirs = np.random.default_rng(2), [], []
    for seed in range(400):
        model = {"hr": 1, "theta": 1, "sigma": 0.3, "rho": 1}
        band = tsbr.band(trial, times=TIMES, replicates=25, rng=seed, **model)
        ours.append([band.lower[0], band.upper[0]])
        curves = literal.simulated_curves(40, 1, 1, 0.3, 1, "gamma", censor, TIMES, 25, rng)
        theirs.append([curves.min(0), curves.max(0)])
    assert_same_law(ours, theirs)


def test_coverage_has_the_literal_distribution():
    trial, model = simulate("ordinary")
    grid, rng = np.linspace(0.2, 7, 20), np.random.default_rng(3)
    model |= {"hr": 0.9, "times": grid, "replicates": 30}
    ours = [tsbr.band(trial, rng=seed, **model).coverage for seed in range(200)]
    censor = literal.mixture(1, 10, 10)
    theirs = [
        literal.coverage(trial, 0.9, 2, 0.2, 2, "gamma", censor, grid, 30, rng) for _ in range(200)
    ]
    assert 0.3 < np.mean(theirs) < 0.97
    assert stats.ks_2samp(ours, theirs, method="asymp").pvalue > 1e-3


def test_observed_curves_are_kaplan_meier():
    trial = tsbr.datasets.colon()
    band = tsbr.band(trial, hr=1, theta=0, sigma=0.001, rho=1, method="analytic")
    for arm in (0, 1):
        expected = literal.kaplan_meier(*trial.arm(arm), band.times)[0]
        assert band.observed[arm] == pytest.approx(expected, abs=1e-12)
    assert band.to_frame()["covered"].mean() == band.coverage


def test_an_edge_counts_as_covered_whatever_the_rounding():
    edge, observed = np.cumprod(1 - 1 / np.arange(70, 1, -1)), np.arange(69, 0, -1) / 70
    assert (edge != observed).sum() > 10
    assert covered(observed, edge, edge).all()
    assert not covered(observed + 1e-8, edge, edge).any()


@pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")
@pytest.mark.parametrize("name", ["ordinary", "log-normal", "heavy censoring"])
def test_analytic_edges_are_near_the_median_simulated_edge(name):
    trial, model = simulate(name)
    analytic = tsbr.band(trial, method="analytic", times=TIMES, **model)
    bands = [tsbr.band(trial, rng=seed, times=TIMES, **model) for seed in range(15)]
    width = analytic.upper - analytic.lower
    # The approximation is for the default grid, which ends while 10 are still at risk.
    followed = np.array([(trial.arm(arm)[0] >= TIMES[:, None]).sum(1) >= 10 for arm in (0, 1)])
    assert followed.sum() >= 6
    for edge in ("lower", "upper"):
        median = np.median([getattr(band, edge) for band in bands], axis=0)
        error = np.abs(getattr(analytic, edge) - median)
        assert np.all((error < 0.12 * width + 1 / len(trial))[followed])


def test_band_refuses_a_range_or_a_missing_parameter():
    trial, _ = simulate("ordinary")
    with pytest.raises(tsbr.InputError, match="one value of hr"):
        tsbr.band(trial, hr=[0.5, 0.6], theta=1, sigma=0.2, rho=2)
    with pytest.raises(tsbr.InputError, match="one value of sigma"):
        tsbr.band(trial, hr=0.5, theta=1)


def test_with_no_censoring_the_analytic_edges_are_the_binomial_extremes():
    model, n = {"hr": 2, "theta": 0, "sigma": 1, "rho": 1}, 200
    times = np.linspace(0.1, 0.9, 50)
    trial = tsbr.simulate_trial(n, rng=1, **model)
    band = tsbr.band(trial, method="analytic", times=times, **model)
    # The median of the most extreme of 1,000 draws, in subjects who are still alive.
    alive, level = stats.binom(n, np.exp(-np.outer([1, 2], times))), 0.5 ** (1 / 1000)
    assert np.mean(np.floor(n * band.upper) == alive.ppf(level)) > 0.85
    assert np.mean(np.ceil(n * band.lower) == alive.isf(level)) > 0.85
