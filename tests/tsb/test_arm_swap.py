"""Calling the other arm the control turns the hazard ratio over, and changes nothing else."""

import numpy as np
import pytest

import tsbr

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")
MODEL = {"theta": 1, "sigma": 0.2, "rho": 1.5}


def both_ways(hr, seed):
    trial = tsbr.simulate_trial((300, 500), hr=hr, censoring="uniform:8", rng=seed, **MODEL)
    return trial, tsbr.Trial(trial.time, trial.event, ~trial.treated)


@pytest.mark.parametrize("frailty", ["gamma", "lognormal"])
def test_every_candidate_keeps_its_coverage(frailty):
    trial, swapped = both_ways(2, seed=1)
    shared = {"theta": [0, 1, 2], "rho": 1.5, "frailty": frailty}
    shared |= {"method": "analytic", "surface": True}
    seen = set()
    for hr in (0.8, 1.5, 2, 3):
        ours = tsbr.fit(trial, hr=hr, sigma=0.2, **shared).surface.coverage.tolist()
        theirs = tsbr.fit(swapped, hr=1 / hr, sigma=0.2 * hr, **shared).surface.coverage.tolist()
        assert ours == theirs
        seen |= set(ours)
    assert len(seen) > 6


@pytest.mark.parametrize(("hr", "seed"), [(2, 2), (0.6, 3)])
@pytest.mark.parametrize(
    ("options", "tolerance"),
    [
        ({"baseline": "free", "method": "analytic"}, 0.002),
        # The Weibull grid is laid out from the control arm.
        ({"method": "analytic"}, 0.04),
        # Swapping the arms swaps their draws too, which moves the estimate as another seed does.
        ({"theta": 1, "replicates": 200, "rng": 1}, 0.15),
    ],
)
def test_the_estimate_turns_over(hr, seed, options, tolerance):
    ours, theirs = (tsbr.fit(trial, **options) for trial in both_ways(hr, seed))
    assert np.log(ours.hazard_ratio) == pytest.approx(np.log(hr), abs=0.35)
    assert np.log(ours.hazard_ratio * theirs.hazard_ratio) == pytest.approx(0, abs=tolerance)
    assert ours.theta == pytest.approx(theirs.theta, abs=5 * tolerance)
