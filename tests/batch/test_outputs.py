import dataclasses
import hashlib
import json

import pandas as pd
import pytest

import tsbr
from tsbr.report.batch_forest import pages

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")


def test_every_output_names_its_inputs_and_a_failure_sets_the_status(small, run, tmp_path):
    data, plan, out = tmp_path / "small.csv", tmp_path / "plan.toml", tmp_path / "new" / "out"
    small.replace({"High": "=1+2<b>$"}).to_csv(data, index=False)
    plan.write_text('engine = "python"\nmax_theta = 1')
    flags = ["--plan", plan, "--out", out, "--max-theta", 0.5, "--jobs", 1]
    done = run("batch", tmp_path / "absent.csv", data, *flags)
    assert done.status == 2
    assert "Rows analysed: 1 of 2" in done.out
    assert "Nothing is adjusted for multiplicity" in done.out
    assert "warning (not-analysed): [absent.csv]" in done.err

    texts = [
        (out / name).read_text("utf-8") for name in ("results.csv", "results.json", "report.html")
    ]
    for text in [done.out, *texts, (out / "forest.pdf").read_text("latin-1")]:
        assert all(hashlib.sha256(file.read_bytes()).hexdigest() in text for file in (data, plan))
        assert "max_theta" in text
    table = pd.read_csv(out / "results.csv")
    assert (table.treated[1], table.overrides[1]) == ("'=1+2<b>$", "max_theta")
    assert "=1+2&lt;b&gt;$" in texts[2]
    failed, made = json.loads(texts[1])["rows"]
    assert (failed["protocol"], failed["plausible"], made["error"]) == (None, None, None)
    assert made["plausible"]["max_theta"] == 0.5


def test_an_input_is_never_overwritten(small, run, tmp_path):
    small.to_csv(data := tmp_path / "results.csv", index=False)
    done = run("batch", data, "--out", tmp_path, "--engine", "python")
    assert (done.status, done.out) == (2, "")
    assert "never overwritten" in done.err


def test_the_forest_plot_draws_each_interval_inside_its_range_and_fits_on_pages(small):
    result = tsbr.batch(small, subgroups="sex", engine="python", max_theta=1, jobs=1)
    (figure,) = pages(result)
    drawn = [list(line.get_xdata()) for line in figure.axes[0].lines]
    for row in result.rows:
        for one in (row.protocol, row.plausible):
            assert [one.low, one.high] in drawn

    many = dataclasses.replace(result, rows=result.rows * 20)
    labels = [[text.get_text() for text in page.axes[0].texts] for page in pages(many)]
    assert [page.count("High vs Placebo") for page in labels] == [14, 6]
    assert [page.count("sex=M") for page in labels] == [14, 6]


def test_a_forest_plot_of_one_row_keeps_all_its_words_apart_and_on_the_page(small):
    result = tsbr.batch(small, engine="python", max_theta=0.5, level=0.975, time_unit="days")
    (figure,) = pages(result)
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].texts]
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
    assert result.summary().loc[0, ["time_unit", "data"]].tolist() == ["days", "observed"]
