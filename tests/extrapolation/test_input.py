import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tsbr

GBSG = tsbr.datasets.gbsg()
PLAIN = replace(GBSG, covariates=None)
DAYS = np.arange(0, 9001, 100)
# The control arm's own survival at day 1,500 is 0.508, with a standard error of 0.027.
CURVE = pd.DataFrame({"time": DAYS, "survival": 0.508 ** (DAYS / 1500)})


def extrapolate(trial=PLAIN, **options):
    with warnings.catch_warnings(action="ignore", category=tsbr.TsbrWarning):
        return tsbr.extrapolate(trial, **{"from_": 1500, "horizon": 9000} | options)


def codes(trial=PLAIN, **options):
    return [notice.code for notice in extrapolate(trial, **options).warnings]


def with_value(row, column, value):
    changed = CURVE.astype(object)
    changed.loc[row, column] = value
    return changed


def test_a_curve_means_the_same_from_any_source(tmp_path):
    (tmp_path / "de.csv").write_text(CURVE.to_csv(sep=";", decimal=",", index=False))
    CURVE.set_axis(["Time", "est"], axis=1).assign(lcl=0, ucl=1).to_csv(tmp_path / "flexsurv.csv")
    sources = [
        tmp_path / "de.csv",
        str(tmp_path / "flexsurv.csv"),
        CURVE.set_axis(["t", "median"], axis=1)[::-1],
        CURVE.set_axis(["times", "median"], axis=1)[DAYS >= 1500],
        {"time": [0, 9000], "survival": [1, 0.508**6]},
    ]
    expected = extrapolate(control_curve=CURVE).gain.patient_level
    for source in sources:
        result = extrapolate(control_curve=source)
        assert result.gain.patient_level == pytest.approx(expected, rel=1e-6)
        assert not result.warnings


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (with_value(30, "survival", 0.5), "rises, from .* at time 2900 to 0.5 at time 3000"),
        (CURVE.assign(survival=1 - CURVE.survival), "rises"),
        (CURVE[DAYS <= 8000], "ends at time 8000, before the horizon of 9000"),
        (CURVE[DAYS >= 1600], "starts at time 1600"),
        (CURVE.assign(survival=100 * CURVE.survival), "percent"),
        *((CURVE.assign(time=DAYS * k), "another unit") for k in (1 / 365, 1 / 4.3, 4.3, 30)),
        (pd.concat([CURVE, CURVE.assign(survival=CURVE.survival**0.7)]), "control arm's rows"),
        (with_value(3, "survival", None), "survival is missing.* row 4"),
        (with_value(0, "time", -1), "time is missing, negative"),
        (with_value(3, "survival", "high"), r"'high', which is not a number\.$"),
        (CURVE.rename(columns={"survival": "hazard"}), "named survival.*'hazard'"),
        (CURVE.assign(survival=0.49), "starts from 0.49 at time 0.*not the hazard"),
        (CURVE[1:].assign(survival=0.4 * (DAYS[1:] / 100) ** -0.1), "not the hazard"),
        (CURVE[:0], "0 rows"),
        ({"time": [0, 1400, 1450], "survival": [1, 0.5, 0]}, "reached 0 by time 1500"),
        ("absent.csv", "Cannot read the control curve.*absent.csv"),
    ],
)
def test_a_curve_that_cannot_be_used_is_refused(curve, message):
    with pytest.raises(tsbr.InputError, match=message):
        extrapolate(control_curve=curve)


def test_a_subset_is_named_in_the_sentence():
    trial = tsbr.Trial.from_frame(GBSG.to_frame(), control="no tamoxifen", where={"grade": 2})
    assert "in the subset with grade=2 (n = 444)" in extrapolate(trial).sentence


def test_a_curve_far_from_the_trials_is_joined_to_it_with_a_warning():
    def at_join(survival):
        return CURVE.assign(survival=survival ** (DAYS / 1500))

    assert codes(control_curve=at_join(0.57)) == codes(control_curve=at_join(0.445)) == []
    assert (
        codes(control_curve=at_join(0.585)) == codes(control_curve=at_join(0.43)) == ["far-at-join"]
    )
    own = tsbr.kaplan_meier(PLAIN, engine="python").at(1500)[0]
    found = extrapolate(control_curve=at_join(0.43)).to_frame([1500, 3000]).control_survival
    assert found.tolist() == pytest.approx([own, 0.43 * own])


def test_a_wrong_unit_shows_even_where_both_curves_have_levelled_off():
    curve = {"time": [0, 50, 9000], "survival": [1, 0.49, 0.48]}
    assert codes(control_curve=curve) == ["curve-unit"]


def test_a_curve_that_has_reached_zero_need_not_reach_the_horizon():
    curve = {"time": [0, 1500, 5000, 5001], "survival": [1, 0.49, 0.01, 0]}
    last = extrapolate(control_curve=curve, wane="never").to_frame().iloc[-1]
    assert last.filter(like="survival").max() < 1e-100


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"from_": 2600}, "followed only to time 2563.*from_ a time up to"),
        ({"from_": 0}, "from_ must be a positive number"),
        ({"horizon": 1500}, "horizon must be a number above 1500"),
        ({"wane": (1000, 3000)}, "starts at 1000, but up to 1500"),
        *(({"wane": w}, "Cannot use wane=") for w in ("4000,2000", "soon", (1, 2, 3), "nan", True)),
        ({"tail": "cubic"}, "tail must be one of exponential"),
        ({"tail": "weibull", "control_curve": CURVE}, "not both"),
        ({"theta": -1}, "theta must be"),
        ({"theta": 3, "frailty": "inverse_gaussian"}, "from 0 to 2.22"),
        ({"discount": 3.5}, "3.5% is 0.035"),
        ({"level": 95}, "0.95"),
        ({"cycle": 0}, "cycle must be"),
        ({"time_unit": "months"}, "times are in days"),
    ],
)
def test_an_option_that_cannot_be_used_is_refused(options, message):
    with pytest.raises(tsbr.InputError, match=message):
        extrapolate(**options)


def test_a_discount_needs_the_unit_of_time():
    months = tsbr.Trial(PLAIN.time / 30.4375, PLAIN.event, PLAIN.treated)
    options = {"from_": 48, "horizon": 240, "discount": 0.035}
    with pytest.raises(tsbr.InputError, match="time_unit="):
        extrapolate(months, **options)
    in_days = extrapolate(from_=1461, horizon=7305, discount=0.035).gain.patient_level
    found = extrapolate(months, time_unit="Month", **options).gain.patient_level
    assert 30.4375 * found == pytest.approx(in_days, rel=1e-5)


def test_trials_too_small_for_a_step_say_which():
    tiny = tsbr.Trial([2, 2, 1, 2, 3, 3], [1, 1, 0, 1, 0, 0], [0, 0, 0, 1, 1, 1])
    with pytest.raises(tsbr.InputError, match="'control' has reached 0 at time 2"):
        extrapolate(tiny, from_=2)
    with pytest.raises(tsbr.FitError, match=r"Weibull tail cannot be fitted.*'exponential'"):
        extrapolate(tiny, from_=1.5)
    assert "not-fitted" in codes(tiny, from_=1.5, tail="exponential", wane="never")


def test_each_doubt_is_raised_only_where_it_applies():
    assert codes(tail="weibull", wane="never") == []
    assert codes() == ["default-tail"]
    assert codes(control_curve=CURVE, from_=2500)[0] == "few-at-risk"
    assert codes(GBSG, tail="weibull", theta=0.5) == ["theta-below-measured"]
    rng, arm = np.random.default_rng(0), np.arange(600) % 2
    crossing = tsbr.Trial(1500 * rng.weibull(1 + arm), np.ones(600, bool), arm)
    assert codes(crossing, tail="weibull") == []
    assert codes(crossing, tail="weibull", wane=3000) == ["changing-hazard-ratio"]
    swapped = replace(crossing, treated=~crossing.treated)
    assert codes(swapped, from_=750, tail="exponential") == ["far-at-join"]


def test_subjects_without_a_covariate_stay_in_the_curves():
    colon = tsbr.datasets.colon()
    with pytest.warns(tsbr.TsbrWarning, match="25 of 619.*curves still use every subject"):
        adjusted = tsbr.extrapolate(colon, from_=1500, horizon=9000, tail="gompertz")
    assert adjusted.gain == extrapolate(colon, covariates=[], tail="gompertz").gain
