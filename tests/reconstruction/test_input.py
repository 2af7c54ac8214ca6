"""What digitisers export, what is refused, and the command."""

import json

import numpy as np
import pandas as pd
import pytest

import tsbr
from tsbr import InputError, Trial
from tsbr.report.files import new_figure

TIMES = [0, 6.5, 12, 18]
CURVES = {"placebo": [1, 0.7, 0.5, 0.4], "drug": [1, 0.85, 0.7, 0.6]}
AT_RISK = {"placebo": [1200, 840, 480, 192], "drug": [1200, 1020, 672, 288]}
POINTS = {arm: list(zip(TIMES, values, strict=True)) for arm, values in CURVES.items()}
TABLE = {"time": TIMES, **AT_RISK}


def long(line, header="", values=CURVES, change=lambda value: value):
    rows = [
        line.format(arm=arm, time=time, value=change(value), row=4 * index + row + 1)
        for index, arm in enumerate(values)
        for row, (time, value) in enumerate(zip(TIMES, values[arm], strict=True))
    ]
    return "\n".join([header, *rows] if header else rows)


def wide(line, header, values=CURVES):
    return "\n".join([header, *map(line.format, TIMES, *values.values())])


@pytest.fixture
def write(tmp_path):
    def write(text, name="file.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return write


def assert_as_expected(trial):
    expected = Trial.from_curves(POINTS, TABLE)
    assert trial.arms() == expected.arms()
    assert trial.time == pytest.approx(expected.time)


@pytest.mark.parametrize(
    "text",
    [
        long("{arm},{time},{value}", "arm,time,survival"),
        long("{arm},{time},{value}"),
        long("{time}\t{value}\t{arm}"),
        long("{arm}  {time}   {value}", "group months surv"),
        long("{value},{arm},{time}", "Overall survival (%),Group,Time (months)"),
        long('"{row}","{arm}",{time},{value}', '"","arm","time","survival"'),
        long("{arm},{time},{value},0.1,", "# Figure 2\n\narm,time,survival,se,"),
        long("{arm};{time};{value}", "Arm;Zeit;Anteil").replace(".", ","),
        long("{arm},{time},{value}%", "\ufeffarm,time,survival", change=lambda s: 100 * s),
        long("{arm},{time},{value}", "arm,time,survival", change=lambda s: 1 - s),
        long("{arm},{time},{value}", "arm,time,incidence", change=lambda s: 100 - 100 * s),
        wide("{0},{1},{0},{2}", "placebo,,drug,\nX,Y,X,Y") + "\n,,18,0.6",
        wide("{0},{1},{2}", "x,placebo,drug") + "\n18,,0.6",
    ],
)
def test_one_file_of_curves(write, text):
    assert_as_expected(Trial.from_curves(write(text), TABLE))


@pytest.mark.parametrize(
    ("line", "header", "decimal"),
    [
        ("{time}, {value}", "", "."),
        ("{time}; {value}", "", ","),
        ("{time} {value}", "", ","),
        ("{time:e}\t{value:e}", "Exported curve\nx\ty", "."),
        ("{row},{time},{value}", "k,Tk,Sk", "."),
        ("{value},{time}", "survival,time", "."),
    ],
)
def test_a_file_an_arm(write, line, header, decimal):
    texts = {arm: long(line, header, {arm: CURVES[arm]}).replace(".", decimal) for arm in CURVES}
    files = [write(text, f"{arm}.txt", "utf-16") for arm, text in texts.items()]
    assert_as_expected(Trial.from_curves(files, TABLE))


@pytest.mark.parametrize(
    "text",
    [
        long("{arm},{time},{value}", "arm,time,at_risk", AT_RISK),
        long("{time};{value:,};{arm}", "time;n.risk;strata", AT_RISK),
        long("{arm},{time},{value} (30%)", "", AT_RISK).upper(),
        wide("{0},{1},{2}", "Months,placebo,drug", AT_RISK) + "\n24,,-",
        "No. at risk\n,0,6.5,12,18\nplacebo,1200,840,480,192\ndrug,1200,1020,672,288",
    ],
)
def test_tables(write, text):
    assert_as_expected(Trial.from_curves(POINTS, write(text)))


def test_data_in_memory_and_workbooks(write, tmp_path):
    frame = pd.read_csv(write(long("{arm},{time},{value}", "arm,time,survival")))
    frame.to_excel(tmp_path / "curves.xlsx", index=False)
    by_arm = [
        {arm: make(points) for arm, points in POINTS.items()} for make in (np.array, pd.DataFrame)
    ]
    for curves in (frame, frame.to_dict("list"), tmp_path / "curves.xlsx", *by_arm):
        assert_as_expected(Trial.from_curves(curves, pd.DataFrame(TABLE)))


@pytest.mark.parametrize("labels", [("0", "1"), ("t", "c"), ("6 months", "12 months")])
def test_labels_that_look_like_numbers_or_titles(write, labels):
    def renamed(text):
        return text.replace("placebo", labels[0]).replace("drug", labels[1])

    curves = write(renamed(long("{arm},{time},{value}")))
    table = write(renamed(wide("{0},{1},{2}", "time,placebo,drug", AT_RISK)), "table.csv")
    trial = Trial.from_curves(curves, table, control=labels[0])
    assert trial.time == pytest.approx(Trial.from_curves(POINTS, TABLE).time)


def test_one_file_can_hold_both_the_curves_and_the_table(write):
    rows = [
        f"{arm},{time},{count},0.02,{survival}"
        for arm in CURVES
        for time, count, survival in zip(TIMES, AT_RISK[arm], CURVES[arm], strict=True)
    ]
    both = write("\n".join(["strata,time,n.risk,std.err,surv", *rows]))
    assert_as_expected(Trial.from_curves(both, both))


def test_a_table_with_only_the_sizes_and_no_header(write):
    with pytest.warns(tsbr.TsbrWarning, match="no numbers at risk"):
        result = tsbr.reconstruct(POINTS, write("placebo,0,120\ndrug,0,90"))
    assert result.summary().n.tolist() == [120, 90]


def test_a_low_incidence_in_percent_needs_its_scale():
    curves = {0: [(0, 0), (5, 0.5), (10, 1.0)], 1: [(0, 0), (5, 0.3), (10, 0.6)]}
    table = {"time": [0, 10], "0": [1000, 990], "1": [1000, 994]}
    with pytest.raises(InputError, match="contradicts"):
        tsbr.reconstruct(curves, table)
    result = tsbr.reconstruct(curves, table, scale="percent")
    assert result.summary().events.tolist() == [10, 6]
    assert "cumulative incidence" in str(result)


def test_two_of_three_arms():
    curves = POINTS | {"other": POINTS["drug"]}
    with pytest.raises(InputError, match="Choose two with control= and treated="):
        tsbr.reconstruct(curves, TABLE)
    assert_as_expected(Trial.from_curves(curves, TABLE, control="placebo", treated="drug"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("drug,12,0.7", "drug,12,0.91", r"rises from 0.85 .*line 7 .* to 0.91 .*line 8 of file"),
        ("drug,12,0.7", "drug,12,-0.2", r"line 8 of file.csv\), which is off the scale"),
        ("drug,12,0.7", "drug,12,O.7", "'O.7' is not a number, in line 8"),
        ("drug,12,0.7", "drug,12,", "missing, in line 8"),
        ("drug,12,0.7", ",12,0.7", "no arm in line 8"),
        ("drug,0,1", "drug,-1,1", "line 6 of file.csv is -1"),
        ("drug,0,1", "drug,0,0.88", "must start from 1"),
        ("drug", "placebo", "needs two arms"),
        ("drug", "Drug A", "names the arm 'drug', but the curves are of 'placebo', 'Drug A'"),
    ],
)
def test_wrong_points_are_refused_with_their_place(write, old, new, message):
    text = long("{arm},{time},{value}", "arm,time,survival").replace(old, new)
    with pytest.raises(InputError, match=message):
        tsbr.reconstruct(write(text), TABLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12,672", "12,1021", r"rises from 1020 .*line 7 .* to 1021 at time 12 \(line 8"),
        ("12,672", "6.5,672", "changes from 1020"),
        ("12,672", "12,67.2", r"67.2 at risk at time 12 \(line 8"),
        ("18,288", "18,-1", "Give a whole number"),
        ("drug,0,1200", "drug,1,1200", "size of arm 'drug' is not known"),
        ("drug,18,288", "drug,18,288\ndrug,80,3", "one time unit"),
    ],
)
def test_wrong_tables_are_refused_with_their_place(write, old, new, message):
    text = long("{arm},{time},{value}", "arm,time,at_risk", AT_RISK).replace(old, new)
    with pytest.raises(InputError, match=message):
        tsbr.reconstruct(POINTS, write(text))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ([(0, 100), (10, 83)], r"83 at risk at time 10 \(row 2.*leaves at most 80"),
        ([(0, 100), (4, 50), (10, 45)], r"After 50 at risk at time 4 .*leaves at most 44"),
        ([(0, 100), (6, 0)], "goes on to fall"),
        ([(0, 100), (1, 40), (2, 5)], "one time unit"),
    ],
)
def test_a_table_that_the_curve_contradicts_is_refused(table, message):
    line = [(time, 1 - time / 50) for time in np.arange(0, 15, 0.01)]
    near = [(0, 100), (10, 81)]
    assert tsbr.reconstruct({0: line, 1: line}, {0: near, 1: near}).summary().n.sum() == 200
    with pytest.raises(InputError, match=message):
        tsbr.reconstruct({0: line, 1: line}, {0: near, 1: table})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": {"drug": 520}}, "520 events in 'drug', but the figure allows about"),
        ({"events": {"drug": 250}}, "the figure allows about"),
        ({"events": 5000}, "5,000 events in 'placebo' and 'drug'"),
        ({"events": {"drug": 1.5}}, "whole number"),
        ({"subjects": {"drug": 1100}}, "changes from 1200"),
        ({"subjects": 2400}, "each arm's label"),
        ({"at_risk": None}, "size of arm 'placebo' is not known"),
        ({"control": "drug", "treated": "Drug"}, "both 'drug'"),
        ({"scale": "log"}, "scale must be one of"),
        ({"curves": POINTS | {"drug": [(0, 1), (9, 1)]}}, "no change over time"),
        ({"curves": POINTS | {"drug": [(0, 0), (9, 0.4)]}}, "'drug' rises, but that of"),
        ({"curves": [[0, 1, 0, 1], [5, 0.5, 5, 0.7], [9, 0.4, 9, 0.6]]}, "what the 4 columns"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        tsbr.reconstruct(**{"curves": POINTS, "at_risk": TABLE} | options)


def test_the_plot_shows_the_points_and_the_table():
    result = tsbr.reconstruct(POINTS, TABLE)
    curves, _, at_risk = result.plot(ax=new_figure().subplots(3))
    assert curves.lines[0].get_ydata().tolist() == CURVES["placebo"]
    assert curves.lines[1].get_ydata()[-1] == pytest.approx(0.4, abs=0.002)
    assert at_risk.lines[3].get_ydata().tolist() == AT_RISK["drug"]


def test_the_command(run, write, tmp_path):
    curves = write(long("{arm},{time},{value}", "arm,time,survival"), "curves.csv")
    table = write(long("{arm},{time},{value}", "arm,time,at_risk", AT_RISK), "table.csv")
    out, plot = tmp_path / "trial.csv", tmp_path / "check.svg"
    done = run("reconstruct", curves, "--at-risk", table, "--out", out, "--plot", plot)
    assert done.status == 0
    assert "840 / 840" in done.out
    assert list(pd.read_csv(out)) == ["time", "event", "arm", "data_source"]
    assert_as_expected(tsbr.read_trial(out))
    assert "Reconstructed curves" in plot.read_text("utf-8")

    done = run("reconstruct", curves, "--at-risk", table, "--events", 1080, "--json")
    assert sum(arm["events"] for arm in json.loads(done.out)["arms"]) == 1080
    done = run("reconstruct", curves, "--at-risk", table, "--out", table)
    assert (done.status, "is the input file" in done.err) == (2, True)
    done = run("reconstruct", curves, "--subjects", 100)
    assert (done.status, "--subjects placebo=120" in done.err) == (2, True)


def test_the_command_with_a_file_an_arm_and_no_control(run, write, tmp_path):
    files = [write(long("{time},{value}", "", {arm: CURVES[arm]}), f"{arm}.csv") for arm in CURVES]
    sizes = ["--subjects", "A=100", "--subjects", "B=80", "--events", "A=50"]
    done = run("reconstruct", f"A={files[0]}", f"B={files[1]}", *sizes, "--out", tmp_path / "t.csv")
    assert done.status == 0
    assert "no-risk-table" in done.err
    assert "--control LABEL" in done.err
    saved = pd.read_csv(tmp_path / "t.csv").groupby("arm").event
    assert (saved.size().tolist(), saved.sum()["A"]) == ([100, 80], 50)
