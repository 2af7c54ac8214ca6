from dataclasses import replace
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import tsbr
from tsbr import report
from tsbr.analysis.records import Tipping
from tsbr.errors import quietly
from tsbr.report.surface import profile

KINDS = {
    "forest": 1,
    "sensitivity": 1,
    "survival": 1,
    "censoring": 1,
    "schoenfeld": 1,
    "diagnostics": 3,
    "bands": 4,
}


def line(ax, label):
    (found,) = [one for one in ax.lines if one.get_label().startswith(label)]
    return np.array(found.get_xdata(), float), np.array(found.get_ydata(), float)


def svg_text(plot, path):
    report.save_figure(plot, path)
    return [node.text for node in ElementTree.parse(path).iterfind(".//{*}text")]


def search(trial, **options):
    with quietly():
        return tsbr.fit(trial, method="analytic", jobs=1, **{"surface": True} | options)


@pytest.fixture(scope="module")
def box(trial):
    return search(trial, hr="0.1:0.9:0.05", theta="1:3:0.25", sigma=[0.15, 0.2], rho=2)


@pytest.mark.parametrize(("kind", "count"), KINDS.items())
def test_a_plot_uses_the_axes_given_or_makes_its_own(analysis, kind, count):
    axs = Figure().subplots(count)
    drawn = analysis.plot(kind, ax=axs)
    assert list(np.ravel(drawn)) == list(np.ravel(axs))
    assert all(ax.lines for ax in np.ravel(axs))
    assert not plt.get_fignums()
    assert list(np.ravel(analysis.plot(kind))) == plt.gcf().axes


def test_survival_shows_kaplan_meier_and_the_numbers_at_risk(analysis):
    ax, gbsg = analysis.plot("survival"), tsbr.datasets.gbsg()
    times, drawn = line(ax, "tamoxifen")
    assert drawn == pytest.approx(tsbr.kaplan_meier(gbsg, engine="python").at(times)[1])
    counts = [str((gbsg.arm(0)[0] >= time).sum()) for time in ax.get_xticks()]
    assert [text.get_text() for text in ax.texts[1:8]] == ["no tamoxifen", *counts]
    assert ax.get_xlabel() == "Time (days)"


def test_censoring_shows_a_law_that_was_assumed(analysis):
    assumed = replace(analysis, settings=analysis.settings | {"censoring": "uniform:2659.123456"})
    drawn = line(assumed.plot("censoring"), "in use: uniform:2659")[1]
    assert drawn == pytest.approx(analysis.diagnostics.censoring_model[0])


def test_schoenfeld_draws_the_implied_curve_even_without_a_smooth(analysis):
    curves = replace(analysis.diagnostics, smooth=analysis.diagnostics.smooth * np.nan)
    ax = replace(analysis, diagnostics=curves).plot("schoenfeld")
    assert line(ax, "implied")[1] == pytest.approx(curves.implied, nan_ok=True)
    assert "too few event times" in ax.get_legend().get_texts()[0].get_text()


def test_the_band_marks_exactly_the_uncovered_times(trial):
    band = tsbr.band(trial, hr=0.6, theta=2, sigma=0.2, rho=2, method="analytic")
    missed = band.to_frame().query("not covered")
    assert 0 < len(missed) < 200
    times, values = line(band.plot(), "not covered")
    assert (times.tolist(), values.tolist()) == (missed.time.tolist(), missed.observed.tolist())


def test_axes_close_in_where_events_are_few_and_early(analysis):
    rare = tsbr.simulate_trial(500, hr=0.5, sigma=0.01, rho=1, censoring="uniform:10", rng=1)
    band = tsbr.band(rare, hr=0.5, theta=0, sigma=0.01, rho=1, method="analytic")
    assert 0.5 < band.plot().get_ylim()[0] < band.lower.min()
    curves = analysis.diagnostics
    early = replace(curves, smooth=np.where(curves.times < 500, curves.smooth, np.nan))
    assert 490 < replace(analysis, diagnostics=early).plot("schoenfeld").get_xlim()[1] < 500


def test_panels_take_their_titles_from_a_dict_and_explain_the_crosses(trial, box):
    poor = tsbr.band(trial, hr=1, theta=2, sigma=0.2, rho=2, times=[2], method="analytic")
    axs = report.plot_bands({"best": box, "poor": poor, "again": box})
    titles = [ax.get_title("left").split("\n")[0] for ax in axs]
    assert titles == ["(a) best", "(b) poor", "(c) again"]
    assert [ax.get_legend() is not None for ax in axs] == [False, True, False]


def test_forest_points_arrows_at_open_and_runaway_ends(analysis):
    row = analysis.estimates[0]
    runaway = replace(row, method="cox_gamma", hazard_ratio=1e200, low=1e99, do_not_quote="why")
    rows = [row, replace(row, method="cox", low=None), replace(runaway, high=None)]
    ax = replace(analysis, estimates=tuple(rows)).plot("forest")
    marks = [
        (one.get_marker(), one.get_ydata()[0]) for one in ax.lines if len(one.get_ydata()) == 1
    ]
    assert [mark for mark in marks if mark[1] != 2] == [("D", 0), ("<", 3), ("s", 3), (">", 4)]
    assert ax.get_xlim()[1] < 1.5
    assert "open below" in ax.texts[3].get_text()
    stray = replace(row, method="tsb_gamma_weibull", hazard_ratio=0.001, do_not_quote="why")
    ax = replace(analysis, estimates=(row, stray)).plot("forest")
    assert [one.get_marker() for one in ax.lines if list(one.get_ydata()) == [3]] == ["<"]


def test_sensitivity_shows_the_range_the_benchmarks_and_the_margin(analysis):
    ax = replace(analysis, tipping=Tipping(1.25, None, "")).plot("sensitivity")
    plausible, names = analysis.plausible, [text.get_text() for text in ax.texts]
    theta, ends = line(ax, "plausible range")
    assert (*theta, *ends) == (1.5, 1.5, plausible.low, plausible.high)
    assert line(ax, "protocol's estimate")[1][0] == analysis.protocol.hazard_ratio
    assert line(ax, "margin 1.25")[1][0] == 1.25 < ax.get_ylim()[1]
    assert {"typical known factors", "measured covariates", "plausible limit"} < set(names)
    assert ax.xaxis.get_major_formatter()(1.5) == "4.48"


def test_sensitivity_of_one_theta_with_an_open_end(analysis):
    row = replace(analysis.sensitivity[4], plausible_high=None)
    ax = replace(analysis, sensitivity=(row,)).plot("sensitivity")
    assert ax.collections[0].get_segments()[0][1, 1] == ax.get_ylim()[1]


def test_on_a_box_the_surface_is_the_highest_coverage_over_the_baseline(box):
    table = box.surface.pivot_table("coverage", "theta", "hazard_ratio", aggfunc="max")
    assert profile(box)[2] == pytest.approx(table.to_numpy())
    assert line(box.plot("coverage"), "highest")[1] == pytest.approx(table.max().to_numpy())
    ax = box.plot("contours", true_hr=0.3, true_theta=2)
    plateau = box.plateau.to_frame()
    dots = set(zip(*line(ax, "plateau"), strict=True))
    assert dots == set(zip(plateau.hazard_ratio, plateau.theta, strict=True))
    assert line(ax, "truth")[0][0] == 0.3


@pytest.mark.parametrize("baseline", ["weibull", "free"])
def test_on_the_automatic_grid_the_curve_peaks_over_the_plateau(trial, baseline):
    fit = search(trial, baseline=baseline)
    ratios, best = line(fit.plot("coverage"), "highest")
    top = ratios[best >= fit.coverage - 1e-12]
    assert (top.min(), top.max()) == pytest.approx(fit.plateau.hazard_ratio)
    assert best[0] < fit.coverage
    assert fit.plot("contours").collections


@pytest.mark.parametrize("kind", ["survival", "bands"])
def test_labels_stay_text(relabel, kind, tmp_path):
    texts = svg_text(relabel("_$5 or $9", "<b>\\x^\x1b&").plot(kind), tmp_path / "plot.svg")
    assert {" _$5 or $9 (control)", "<b>\\x^ & (treated)"} <= set(texts)


def test_long_labels_leave_room_for_the_curves(relabel):
    ax = relabel("placebo " * 60, "x" * 400).plot("survival")
    ax.figure.draw_without_rendering()
    assert ax.get_position().width > 0.8
    assert ax.get_legend().get_window_extent().width < 0.7 * ax.get_window_extent().width


def test_files_for_a_journal(box, tmp_path):
    ax = box.plot()
    for name in ("a.png", "a.PDF"):
        report.save_figure(ax, tmp_path / name)
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.width == 6.8 * 300
    pdf = (tmp_path / "a.PDF").read_bytes()
    assert b"/CIDFontType2" in pdf
    assert b"/Type3" not in pdf
    assert "Survival" in svg_text(ax.figure, tmp_path / "a.svg")


def test_refusals_name_the_remedy(analysis, trial, box, tmp_path):
    fixed = {"sigma": 0.2, "rho": 2}
    refusals = {
        "kind must be one of forest": lambda: analysis.plot("band"),
        "must hold 3 Axes; got 1": lambda: analysis.plot("diagnostics", ax=Figure().subplots()),
        "must be one Axes": lambda: analysis.plot(ax=Figure().subplots(2)),
        "a result of tsbr.analyze": lambda: report.plot_forest(box),
        "a result of tsbr.band": lambda: report.plot_band(trial),
        "a list or a dict": lambda: report.plot_bands([]),
        "No TSB search": lambda: replace(analysis, bands={}).plot("bands"),
        "surface=True": lambda: search(trial, theta=2, surface=False, **fixed).plot("coverage"),
        "one value of theta": lambda: search(trial, theta=2, **fixed).plot("contours"),
        "one hazard ratio": lambda: search(trial, hr=0.3, **fixed).plot("coverage"),
        "not its log": lambda: box.plot("coverage", true_hr=-1.2),
        "End it in .png": lambda: report.save_figure(Figure(), tmp_path / "a.jpg"),
        "Draw first": lambda: report.save_figure(box, tmp_path / "a.png"),
        "Cannot write": lambda: report.save_figure(Figure(), tmp_path / "no" / "a.png"),
    }
    for message, attempt in refusals.items():
        with pytest.raises(tsbr.InputError, match=message):
            attempt()
    assert not plt.get_fignums()
    assert not list(tmp_path.iterdir())
