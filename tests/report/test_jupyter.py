"""Results as tables in a notebook."""

from dataclasses import replace

import pytest

import tsbr

LABEL, ESCAPED = "<b>A</b>", "&lt;b&gt;A&lt;/b&gt;"


def test_labels_are_escaped(trial, relabel):
    trial = replace(trial, labels=(LABEL, "B"))
    fit = tsbr.fit(trial, theta=2, sigma=0.2, rho=2, method="analytic", jobs=1)
    curves = tsbr.kaplan_meier(trial, engine="python")
    for result, tables in ((trial, 1), (fit, 1), (relabel(LABEL, "B"), 5), (curves, 0)):
        shown = result._repr_html_()
        assert (shown.count("<table"), ESCAPED in shown, LABEL in shown) == (tables, True, False)


def test_a_band_and_a_standard_fit_show_their_numbers(analysis):
    band = analysis.bands["tsb_gamma_free"]
    assert f"<td>{band.parameters['hazard_ratio']:.3f}</td>" in band._repr_html_()
    shown = tsbr.cox(tsbr.datasets.gbsg(), engine="python")._repr_html_()
    for part in ("Cox model", "<td>0.695</td>", "<td>0.544 to 0.888</td>", "686 subjects"):
        assert part in shown


@pytest.mark.r
def test_a_crosscheck_shows_both_engines():
    shown = tsbr.crosscheck(tsbr.datasets.gbsg(), models="cox")._repr_html_()
    assert shown.count("<td>-0.364010</td>") == 2
    assert "agree on 3 quantities" in shown
