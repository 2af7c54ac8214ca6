"""Designs as protocols word them, against rpact, hand formulas and simulated trials."""

import numpy as np
import pytest

import tsbr
from benchmarks.design import PIECEWISE, compare
from tsbr.model import Cure

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")
PROTOCOL = {"median": 12, "accrual": 24, "follow_up": 12}


@pytest.mark.parametrize("events", [300, 331, 1_000_001])
@pytest.mark.parametrize(
    "options",
    [
        {"hr": 0.7},
        {"hr": 1.4, "theta": 1.5, "frailty": "lognormal", "allocation": 2},
        {"margin": 1.3, "hr": 0.99, "median": 1, "accrual": 1, "follow_up": 500},
    ],
)
def test_where_everyone_has_an_event_the_subjects_are_the_events(options, events):
    plan = tsbr.design(events=events, **options)
    assert plan.subjects == plan.events == events
    rows = plan.summary([0])
    assert (rows.subjects[0], rows.adjusted_subjects[0]) == (
        rows.events[0],
        rows.adjusted_events[0],
    )


def test_a_few_who_are_cured_still_add_subjects():
    plan = tsbr.design(hr=0.999, events=100_000, baseline=Cure(0.001, 1, 1))
    assert plan.subjects == pytest.approx(100_000 / 0.999, abs=3)


@pytest.mark.parametrize("effect", [{"hr": 0.7}, {"hr": 1.4}, {"margin": 1.3}])
def test_one_sided_alpha_is_half_of_two_sided(effect):
    one = tsbr.design(alpha=0.025, sided=1, theta=1, **effect, **PROTOCOL)
    two = tsbr.design(alpha=0.05, theta=1, **effect, **PROTOCOL)
    assert one.to_dict() | {"settings": None} == two.to_dict() | {"settings": None}
    for plan in (one, two):
        text = " ".join(repr(plan).split())
        assert "one-sided alpha 0.025" in text
        assert ("95% interval" in text) == ("margin" in effect)


def test_dropout_by_a_time_is_the_same_constant_hazard():
    by_time = tsbr.design(hr=0.7, dropout=(12, 0.2), subjects=100_000, **PROTOCOL)
    monthly = tsbr.design(hr=0.7, dropout=1 - 0.8 ** (1 / 12), subjects=100_000, **PROTOCOL)
    assert by_time.size == monthly.size
    assert "20% lost by time 12" in repr(by_time)


@pytest.mark.parametrize("hr", [0.5, 2])
def test_the_share_lost_is_that_of_competing_exponential_times(hr):
    plan = tsbr.design(hr=hr, dropout=(12, 0.2), allocation=3, **PROTOCOL)
    loss = -np.log(0.8) / 12
    leaving = np.log(2) / 12 * np.array([1, hr]) + loss
    still_there = (np.exp(-12 * leaving) - np.exp(-36 * leaving)) / (24 * leaving)
    expected = [0.25, 0.75] @ (loss / leaving * (1 - still_there))
    assert plan.lost_share == pytest.approx(expected, abs=1e-4)


def test_piecewise_accrual_censors_as_entry_times_drawn_by_hand_do():
    plan = tsbr.design(
        hr=0.7, subjects=700, median=12, accrual=[4, 2, 10], accrual_rates=[1, 0, 1], follow_up=3
    )
    entry = np.append(np.linspace(0, 4, 4000), np.linspace(6, 16, 10_000))
    law, levels = plan.assumptions.censoring, np.linspace(0.02, 0.98, 25)
    assert law.quantile(levels) == pytest.approx(np.quantile(19 - entry, levels), abs=0.02)
    assert plan.to_dict()["accrual"] == [
        {"until": 4, "rate": 50},
        {"until": 6, "rate": 0},
        {"until": 16, "rate": 50},
    ]


@pytest.mark.parametrize("size", [{"subjects": 500}, {"events": 120}])
def test_the_smallest_effect_has_the_power_on_each_side(size):
    options = PROTOCOL | size | {"theta": 1, "allocation": 2}
    plan = tsbr.design(power=0.8, **options)
    found = plan.detectable
    assert plan.hazard_ratio == found.below < 1 < found.above
    for hr in (found.below, found.above):
        assert tsbr.design(hr=hr, **options).power == pytest.approx(0.8)
        assert tsbr.design(hr=hr**0.99, **options).power < 0.8
        assert f"{hr:.3f}" in repr(plan)


@pytest.mark.parametrize("margin", [1.3, 1 / 1.3])
def test_with_a_margin_the_hazard_ratio_is_found_only_if_a_power_is_given_too(margin):
    assert tsbr.design(margin=margin, events=200).hazard_ratio == 1
    plan = tsbr.design(margin=margin, events=200, power=0.8)
    distance = (1.96 + 0.8416) * 2 / 200**0.5
    by_hand = margin * np.exp(-np.sign(margin - 1) * distance)
    assert plan.hazard_ratio == pytest.approx(by_hand, rel=0.002)


def test_the_smallest_effect_has_its_power_in_simulated_trials():
    row = compare("smallest effect", PIECEWISE | {"theta": 1, "subjects": 150}, trials=1500)
    assert row["simulated"] == pytest.approx(80, abs=3)
    assert row["simulated_events"] == pytest.approx(row["events"], abs=1)


@pytest.mark.r
def test_with_no_frailty_the_design_is_that_of_rpact(rscript):
    printed = rscript("""
        if (!requireNamespace("rpact", quietly = TRUE)) quit()
        protocol <- list(
          lambda2 = log(2) / 12, accrualTime = c(0, 6, 24), accrualIntensity = c(0.1, 0.3),
          dropoutRate1 = 0.2, dropoutRate2 = 0.2, dropoutTime = 12, alpha = 0.025, sided = 1
        )
        for (hr in c(0.7, 1.4)) {
          asked <- list(hazardRatio = hr, followUpTime = 6, beta = 0.2)
          size <- do.call(rpact::getSampleSizeSurvival, c(protocol, asked))
          cat(size$eventsFixed, size$nFixed, "\\n")
        }
    """)
    if not printed.strip():
        pytest.skip("R lacks rpact")
    for hr, line in zip((0.7, 1.4), printed.splitlines(), strict=True):
        events, subjects = map(float, line.split())
        plan = tsbr.design(hr=hr, **PIECEWISE)
        assert plan.events_schoenfeld == np.ceil(events)
        assert (plan.events, plan.subjects) == pytest.approx((events, subjects), rel=0.01)
        large = tsbr.design(hr=hr, **PIECEWISE | {"power": None, "subjects": 10**6})
        assert large.events / large.subjects == pytest.approx(events / subjects, rel=1e-3)
        found = tsbr.design(subjects=round(subjects), **PIECEWISE).detectable
        assert (found.below if hr < 1 else found.above) == pytest.approx(hr, abs=0.003)
