import hashlib
import json
import pickle

import numpy as np
import pandas as pd
import pytest

import tsbr
from tsbr.report.files import new_figure

TRIAL = tsbr.Trial.from_frame(tsbr.datasets.gbsg().to_frame().iloc[:, :3], time_unit="days")
OPTIONS = {"from_": 1500, "horizon": 7300, "tail": "weibull"}
FLAGS = ["--from", 1500, "--horizon", 7300, "--control", TRIAL.labels[0]]


@pytest.fixture
def file(tmp_path):
    TRIAL.to_frame().to_csv(path := tmp_path / "trial.csv", index=False)
    return path


def test_the_command_gives_pythons_result_with_its_curves_and_plot(run, file, tmp_path):
    out, plot = tmp_path / "curves.csv", tmp_path / "curves.svg"
    flags = ["--tail", "weibull", "--wane", "2000,4000", "--theta", 0.9, "--frailty", "lognormal"]
    flags += ["--discount", 0.03, "--time-unit", "days", "--level", 0.9, "--cycle", 28]
    done = run("extrapolate", file, *FLAGS, *flags, "--out", out, "--plot", plot, "--json")
    options = {"wane": (2000, 4000), "theta": 0.9, "frailty": "lognormal", "discount": 0.03}
    result = tsbr.extrapolate(TRIAL, level=0.9, cycle=28, **OPTIONS, **options)
    saved = json.loads(done.out)
    assert (done.status, done.err) == (0, "")
    assert saved["gain"] == pytest.approx(vars(result.gain))
    assert (saved["settings"]["from"], saved["reading"]["source"]) == (1500, "trial.csv")
    assert [row["theta"] for row in saved["benchmarks"]] == [0, 0.6, 0.9, 1.2, 1.5]
    curves = pd.read_csv(out)
    assert curves.time.tolist() == [*range(0, 7300, 28), 7300]
    # A spreadsheet's own sum over the cycles finds the same gain.
    gap = (curves.treated_survival - curves.control_survival) / 1.03 ** (curves.time / 365.25)
    area = (gap.rolling(2).mean() * curves.time.diff()).sum()
    assert area == pytest.approx(result.gain.patient_level, rel=0.005)
    assert "Treated, usual method" in plot.read_text("utf-8")


def test_the_command_names_its_own_flags_and_keeps_the_users_curve(run, file, tmp_path):
    (curve := tmp_path / "mine.csv").write_text(text := "time,survival\n0,1\n9000,0.015\n")
    done = run("extrapolate", file, *FLAGS, "--control-curve", curve, "--out", curve)
    assert (done.status, curve.read_text()) == (2, text)
    saved = json.loads(run("extrapolate", file, *FLAGS, "--control-curve", curve, "--json").out)
    assert "the curve in mine.csv" in saved["sentence"]
    assert (
        saved["settings"]["control_curve_sha256"] == hashlib.sha256(curve.read_bytes()).hexdigest()
    )
    assert "Give --from a time up to" in run("extrapolate", file, *FLAGS, "--from", 5000).err
    assert "not choose it for you" in run("extrapolate", file, *FLAGS).err


@pytest.mark.parametrize(
    ("wane", "words"),
    [
        (None, "effect stops then"),
        ("never", "never wanes"),
        (2000, "holds until 2,000 days and then stops"),
        ((2000, 4000), "wanes to 1 between 2,000 days and 4,000 days"),
    ],
)
def test_the_sentence_has_the_gains_and_every_assumption(wane, words):
    result = tsbr.extrapolate(TRIAL, wane=wane, discount=0.035, level=0.9, **OPTIONS)
    gain = result.gain
    for part in (
        f"{gain.patient_level:.0f} days (90% CI {gain.low:.0f} to {gain.high:.0f})",
        f"or {gain.patient_level / 365.25:#.3g} years, discounted at 3.5% a year",
        "after 1,500 days the control arm follows a fitted Weibull tail",
        words,
        "theta = 1.2 under gamma frailty",
        f"gives {gain.usual:.0f}.",
    ):
        assert part in result.sentence
    assert str(pickle.loads(pickle.dumps(result))) == str(result)
    assert "all heterogeneity, measured or not" in str(result)


def test_the_sentence_says_that_a_trial_was_reconstructed():
    curves = {"placebo": [(0, 1), (6, 0.7), (12, 0.5)], "drug": [(0, 1), (6, 0.85), (12, 0.7)]}
    table = {"time": [0, 12], "placebo": [100, 50], "drug": [100, 70]}
    trial = tsbr.Trial.from_curves(curves, table)
    result = tsbr.extrapolate(trial, from_=12, horizon=60, tail="exponential")
    assert "reconstructed from published curves" in result.sentence
    assert result.to_dict()["reading"]["reconstructed"]


def test_the_table_has_the_gain_that_each_theta_and_law_would_give():
    table = tsbr.extrapolate(TRIAL, wane="never", theta=3, **OPTIONS).summary()
    other = tsbr.extrapolate(TRIAL, wane="never", theta=0.6, frailty="twopoint", **OPTIONS).gain
    assert table.twopoint[0.6] == other.patient_level
    assert (table.usual == other.usual).all()
    assert table.inverse_gaussian.isna().tolist() == [False] * 4 + [True]


def test_cycles_land_on_round_times_and_none_lies_beyond_the_horizon():
    years = tsbr.Trial(TRIAL.time / 365.25, TRIAL.event, TRIAL.treated)
    result = tsbr.extrapolate(years, from_=3.3, horizon=21, tail="weibull")
    assert result.to_frame().time.tolist() == [tenths / 10 for tenths in range(211)]
    with pytest.raises(tsbr.InputError, match="from 0 to the horizon"):
        result.to_frame([22])


def test_the_plotted_marginal_hazard_ratio_passes_above_one():
    result = tsbr.extrapolate(TRIAL, wane=(2000, 3000), **OPTIONS)
    _, ratio = result.plot(ax=new_figure().subplots(1, 2))
    lines = {line.get_label(): line.get_data() for line in ratio.lines}
    time, marginal = lines["Marginal"]
    assert time[np.argmax(marginal)] == pytest.approx(3000)
    assert 1 < marginal.max() < ratio.get_ylim()[1]
    assert lines["Marginal, usual method"][1].max() == 1
