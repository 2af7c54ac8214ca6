"""Calling the other arm the control turns the hazard ratio over, and changes nothing else."""

import numpy as np
import pytest

import tsbr
from benchmarks.design import compare
from tsbr.model.frailty import LAWS

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")
PAPER = {"sigma": 0.2, "rho": 2, "censoring": "uniform:10"}


def swapped(options):
    turned = {name: 1 / options[name] for name in ("hr", "allocation", "margin") if name in options}
    return options | turned | {"sigma": options["sigma"] * options["hr"]}


@pytest.mark.parametrize("seed", range(8))
def test_a_design_is_the_same_with_the_arms_swapped(seed):
    rng = np.random.default_rng(seed)
    options = PAPER | {"hr": rng.uniform(1.2, 1.5), "theta": rng.uniform(0.3, 2)}
    options |= {"frailty": list(LAWS)[seed % 4], "allocation": rng.choice([0.4, 2, 3])}
    options |= {"margin": 2.2} if seed > 4 else {}
    plan, other = tsbr.design(**options), tsbr.design(**swapped(options))
    for ours, theirs in ((plan.unadjusted, other.unadjusted), (plan.adjusted, other.adjusted)):
        size, mirror = ours.size, theirs.size
        assert (size.events, size.control, size.treated) == pytest.approx(
            (mirror.events, mirror.treated, mirror.control), abs=1, rel=1e-3
        )
        assert size.treated / size.control == pytest.approx(options["allocation"], rel=0.04)
        assert ours.cox_hazard_ratio * theirs.cox_hazard_ratio == pytest.approx(1, abs=1e-4)
    assert plan.events_schoenfeld == other.events_schoenfeld


@pytest.mark.parametrize("allocation", [1, 3])
def test_a_very_small_trial_is_the_same_with_the_arms_swapped(allocation):
    # Its size is corrected by a simulation, whose statistic must point the way of the effect.
    options = PAPER | {"hr": 4, "power": 0.8, "allocation": allocation}
    plan, other = tsbr.design(**options), tsbr.design(**swapped(options))
    assert plan.subjects == pytest.approx(other.subjects, abs=2)


@pytest.mark.parametrize("allocation", [1, 4])
def test_a_very_small_trial_with_a_hazard_ratio_above_1_keeps_its_promise(allocation):
    options = PAPER | {"hr": 4, "power": 0.8, "allocation": allocation}
    row = compare("log-rank", options, trials=2000)
    assert row["subjects"] < 80
    assert row["simulated"] == pytest.approx(row["promised"], abs=3)


@pytest.mark.parametrize(("hr", "margin"), [(1.1, 1.6), (1 / 1.1, 1 / 1.6)])
def test_adjusting_for_all_of_the_covariate_keeps_false_claims_at_their_level(hr, margin):
    plan = tsbr.design(hr=hr, margin=margin, theta=1.5, adjusted_share=1, **PAPER)
    assert plan.unadjusted.false_claim > 0.1
    assert plan.adjusted.false_claim == pytest.approx(0.025, abs=1e-3)
    assert plan.adjusted.cox_hazard_ratio == pytest.approx(hr, abs=1e-3)
    assert plan.adjusted.size.events == pytest.approx(plan.events_schoenfeld, rel=0.03)
