"""The sentence is true, and carries what a referee would ask."""

import re
import sys
from dataclasses import replace

import numpy as np
import pytest

import tsbr
from tests.analysis.trials import QUICK, simulated, two_periods
from tsbr.analysis.result import later_parts_of
from tsbr.analysis.text import checks
from tsbr.analysis.text.phrases import between, figure, strength

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")


@pytest.fixture(scope="module")
def level():
    """A trial with no effect, as a non-inferiority trial hopes to be."""
    return simulated(n=400, hr=1, sigma=0.2, rho=1, seed=4)


@pytest.fixture(scope="module")
def analysis(level):
    return tsbr.analyze(level, margin=1.3, **QUICK)


def test_it_has_the_figures_and_the_assumptions(analysis):
    protocol, plausible = analysis.protocol, analysis.plausible
    first, second = analysis.sentence.split(". ")
    assert f"{protocol.low:.3f} to {protocol.high:.2f}, p = " in first
    assert f"{protocol.events} events in 800 subjects" in first
    assert f"was {plausible.low:.3f} to {plausible.high:.2f}" in second
    for words in ("any distribution", "up to 4.48 per standard", "default limit", "a constant"):
        assert words in second


def test_the_tipping_point_is_where_the_range_reaches_the_margin(level, analysis):
    theta = analysis.tipping.theta
    assert analysis.protocol.high < 1.3 < analysis.plausible.high
    assert "which met the non-inferiority margin of 1.3" in analysis.sentence
    assert (
        f"not rule out the margin (the conclusion tips at {strength(theta)})" in analysis.sentence
    )
    lower = tsbr.analyze(level, margin=1.3, max_theta=0.999 * theta, **QUICK)
    assert (lower.tipping.theta, lower.plausible.high) == pytest.approx((theta, 1.3), abs=1e-3)
    assert "also rules out the margin" in lower.sentence
    assert "set by the analyst" in lower.sentence
    assert " to 1.30," not in lower.sentence


def test_a_margin_on_the_end_of_the_range_is_not_ruled_out(level, analysis):
    on_end = tsbr.analyze(level, margin=analysis.plausible.low, **QUICK)
    assert on_end.tipping.theta == pytest.approx(1.5)
    assert "does not rule out" in on_end.sentence
    assert "takes a lower hazard to be worse" in on_end.tipping.message
    assert "did not meet" in tsbr.analyze(level, margin=1.01, **QUICK).sentence


def test_swapping_the_arms_mirrors_every_figure(level, analysis):
    mirror = tsbr.analyze(replace(level, treated=~level.treated), margin=1 / 1.3, **QUICK)
    for name in ("protocol", "plausible", "early"):
        ours, theirs = getattr(analysis, name), getattr(mirror, name)
        assert (1 / theirs.high, 1 / theirs.low) == pytest.approx((ours.low, ours.high))
    for ours, theirs in zip(analysis.sensitivity, mirror.sensitivity, strict=True):
        assert ours.plausible_low * theirs.plausible_high == pytest.approx(1)
        assert ours.low * theirs.high == pytest.approx(1, abs=1e-3)
    assert mirror.tipping.theta == pytest.approx(analysis.tipping.theta)
    assert [c.p for c in mirror.checks] == pytest.approx([c.p for c in analysis.checks], abs=0.02)


def test_the_level_sets_every_interval():
    trial = simulated(n=1200, hr=0.3, theta=2, sigma=0.2, rho=2)
    usual, strict = (tsbr.analyze(trial, level=x, factor=(0.3, 3), **QUICK) for x in (0.95, 0.99))

    def intervals(a):
        rows = [row for row in a.estimates if row.interval]
        parts = [a.protocol, a.plausible, a.estimate, a.early, a.factor, *rows, *a.sensitivity]
        return np.array([(-part.low, part.high) for part in parts if part.low and part.high])

    assert (intervals(strict) > intervals(usual)).all()
    assert strict.verdict.code == usual.verdict.code == "recovered"
    fit = tsbr.cox(trial, engine="python")
    assert np.log(strict.protocol.high) == pytest.approx(fit.log_hr + 2.575829 * fit.se)
    assert "95%" not in strict.printout(full=True)
    assert strict.to_dict()["level"] == 0.99


def test_a_subset_and_bare_labels_are_named(level):
    frame = level.to_frame().assign(
        trt=level.treated.astype(int), sex=["F", "M"] * 400, PARAMCD="OS"
    )
    where = {"sex": "F", "PARAMCD": "OS"}
    trial = tsbr.Trial.from_frame(frame.drop(columns="arm"), arm="trt", where=where)
    analysis = tsbr.analyze(trial, **QUICK)
    assert "Subset: sex=F." in str(analysis).splitlines()[0]
    assert analysis.sentence.startswith(
        "In the subset with sex=F (n = 400), the hazard ratio for OS with trt = 1 versus trt = 0 "
    )


def test_hazards_that_are_not_proportional_are_said_to_be(analysis):
    crossing = tsbr.analyze(two_periods(0.5, 2, 0), **QUICK)
    for result in (crossing, analysis):
        assert ("No such factor fits" in " ".join(str(result).split())) == (result is crossing)
    sentence = crossing.sentence
    assert "However, hazards were not proportional (Schoenfeld test, p < 0.001)" in sentence
    assert "no factor within the limit fitted" in sentence
    assert len(sentence.split(". ")) == 3


@pytest.mark.parametrize(
    ("n", "events", "small"),
    [(50, (25, 5), False), (49, (24, 6), True), (60, (24, 5), True), (60, (30, 4), True)],
)
def test_too_few_subjects_or_events_get_a_caveat(n, events, small):
    treated = np.arange(n) % 2 == 1
    event = np.arange(n) // 2 < np.where(treated, events[1], events[0])
    analysis = tsbr.analyze(tsbr.Trial(1.0 + np.arange(n), event, treated), **QUICK)
    assert ("too few for either interval" in analysis.sentence) == small
    assert ("Warning: There are too few" in str(analysis)) == small


@pytest.mark.parametrize(("on_a_screen", "times"), [(True, 1), (False, 2)])
def test_a_screen_shows_a_warning_once(run, tmp_path, monkeypatch, on_a_screen, times):
    simulated(n=20, hr=0.7, sigma=0.2, rho=1).to_frame().to_csv(
        file := tmp_path / "small.csv", index=False
    )
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: on_a_screen)
    outcome = run("analyze", file, "--engine", "python")
    assert (outcome.out + outcome.err).count("too few subjects or events") == times


def test_the_test_of_fit_does_not_vouch_for_an_effect_that_grows(analysis):
    def finding(pattern, p):
        found = replace(later_parts_of(analysis).found, pattern=pattern)
        return checks.of_fit(found, (1.0, p)).finding

    assert [finding("fades", 0.5), finding("grows", 0.01)] == ["not rejected", "no"]
    assert "looks for an effect that stops" in finding("grows", 0.5)


def test_figures_are_plain_and_never_round_onto_1_or_the_margin():
    assert [figure(x) for x in (0.5, 0.99996, 12.34, 354.2, 3e6, 2e-7)] == [
        *("0.500", "1.00", "12.3", "354", "more than 1,000", "less than 0.001")
    ]
    assert between(0.49, 0.99996) == "0.490 to 0.99996"
    assert between(1.0004, 1.6796, 1.68) == "1.0004 to 1.6796"
    assert not re.search(r"\de", strength(20) + strength(6.9) + between(None, None))


def test_restricted_means_are_shown_on_request_or_where_hazards_are_not_proportional(
    level, analysis
):
    assert "mean event-free time" not in str(analysis)
    asked = tsbr.analyze(level, rmst=4, **QUICK)
    assert f"up to time 4): {asked.rmst.difference:#.3g} (95%" in str(asked)
    assert asked.to_dict()["rmst"].keys() >= {"horizon", "control", "treated", "difference", "low"}
    assert "The horizon is the default" in " ".join(
        str(tsbr.analyze(two_periods(0.5, 2, 0), **QUICK)).split()
    )
    with pytest.raises(tsbr.InputError, match="followed only to time"):
        tsbr.analyze(level, rmst=11, **QUICK)
