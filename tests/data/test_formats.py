"""Workbooks and the statistical packages' files, written by other libraries."""

import gzip
import io
import json
import random
import sys
import zlib
from functools import partial

import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest
import rdata

from tsbr import InputError, MissingComponentError

FACTORS = {"id": "category", "arm": "category"}
WRITERS = {
    "xlsx": partial(pd.DataFrame.to_excel, index=False),
    "xpt": pyreadstat.write_xport,
    "v5.xpt": partial(pyreadstat.write_xport, file_format_version=5),
    "sav": pyreadstat.write_sav,
    "zsav": partial(pyreadstat.write_sav, compress=True),
    "dta": partial(pd.DataFrame.to_stata, version=118),
    "old.dta": partial(pd.DataFrame.to_stata, version=114),
    "parquet": pd.DataFrame.to_parquet,
    "feather": pd.DataFrame.to_feather,
    "rds": lambda frame, path: rdata.write_rds(path, frame.astype(FACTORS), compression=None),
}


@pytest.fixture
def saved(tmp_path):
    def saved(frame, kind, **options):
        path = str(tmp_path / f"written.{kind}")
        WRITERS[kind](frame, path, **options)
        return (tmp_path / path).read_bytes()

    return saved


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def content(book):
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


@pytest.fixture
def rows(frame):
    return [list(frame), *frame.to_numpy().tolist()]


@pytest.mark.parametrize("kind", WRITERS)
def test_each_format_is_known_by_its_content(read, saved, frame, expect_clean, kind):
    data = saved(frame, kind)
    expect_clean(read(data))
    expect_clean(read(gzip.compress(data)))
    with pytest.raises(InputError, match="Did you mean 'time'"):
        read(data, time="tim")


@pytest.mark.parametrize("kind", WRITERS)
def test_a_truncated_file_is_refused(read, saved, frame, kind):
    data = saved(pd.concat([frame] * 40, ignore_index=True), kind)
    for size in (len(data) - 163, *random.Random(1).sample(range(30, len(data) - 163), 6)):
        with pytest.raises(InputError, match="truncated"):
            read(data[:size])


def test_a_transport_file_cut_between_records_is_refused(read, saved, frame):
    with pytest.raises(InputError, match="last row is incomplete"):
        read(saved(frame, "xpt")[:-80])


def test_a_transport_file_in_a_windows_code_page(read, saved, frame, expect_clean):
    data = saved(frame, "xpt").replace("Médicament B".encode(), "Médicament B ".encode("cp1252"))
    expect_clean(read(data), ["encoding-assumed"])
    expect_clean(read(data, encoding="windows-1252"))
    with pytest.raises(InputError, match="another encoding="):
        read(data, encoding="utf-8")


def test_value_labels_name_the_arms_and_outrank_the_codes(read, saved, frame, expect_clean):
    coded = frame.assign(arm=(frame["arm"] == "Placebo") * 1, event=1 - frame["event"])
    labels = {"arm": {0: "Médicament B", 1: "Placebo"}, "event": {0: "Dead", 1: "Alive"}}
    data = saved(coded, "sav", variable_value_labels=labels)
    expect_clean(read(data))
    expect_clean(read(data, control=1, event_value="dead"))
    expect_clean(read(saved(coded, "dta", value_labels=labels)))


def test_labels_that_contradict_zero_one_stop_the_reading(read, saved, frame):
    for options in (
        {"variable_value_labels": {"event": {0: "Progressed", 1: "Censored"}}},
        {"column_labels": {"event": "Outcome (1 = censored)"}},
    ):
        with pytest.raises(InputError, match="event_value="):
            read(saved(frame, "sav", **options))


def test_spss_codes_for_missing(read, saved, frame, expect_clean):
    frame.loc[8] = ["P9", 999, 1, "Placebo"]
    expect_clean(read(saved(frame, "sav", missing_ranges={"time": [999]})), ["rows-dropped"])


def test_parquet_keeps_a_factors_order_but_not_an_accidental_one(read, saved, frame):
    frame["arm"] = pd.Categorical(frame["arm"].str[0], ["P", "M"])
    assert read(saved(frame, "parquet")).labels == ("P", "M")
    pl.from_pandas(frame).write_parquet(buffer := io.BytesIO())
    with pytest.raises(InputError, match="Add control="):
        read(buffer.getvalue())


def test_parquet_with_damaged_text_is_refused(read, saved, frame):
    with pytest.raises(InputError, match="damaged"):
        read(saved(frame, "parquet", compression=None).replace(b"Placebo", b"Plac\xffbo"))


def test_the_sheet_is_found_or_asked_for(read, rows, expect_clean):
    notes = [["Name", "Meaning"], ["time", "days"], ["event", "death"], ["arm", "as randomised"]]
    expect_clean(read(content(workbook(Notes=notes, Empty=[], Data=rows))))
    two = content(workbook(PFS=rows[:5], OS=rows))
    with pytest.raises(InputError, match=r"'PFS', 'OS'. Choose one with sheet="):
        read(two)
    for sheet in ("os", 2, "2"):
        expect_clean(read(two, sheet=sheet))
    with pytest.raises(InputError, match="from 1 to 2"):
        read(two, sheet=0)
    with pytest.raises(InputError, match="is empty"):
        read(content(workbook(Empty=[])))


def test_a_sheet_as_people_type_it(read, rows, expect_clean):
    rows[1][1:3] = "12,5", " 1"
    typed = [["Study 7"], [], *([None, *row] for row in [*rows[:4], [], *rows[4:]])]
    book = workbook(Data=typed)
    book["Data"].merge_cells("E5:E6")
    expect_clean(read(content(book)))
    book["Data"]["C6"] = "lost"
    with pytest.raises(InputError, match=r"data row 3 \(row 6 of the sheet\), is 'lost'"):
        read(content(book))
    book["Data"]["C4"], book["Data"]["C6"] = 12.5, "1,400"
    with pytest.raises(InputError, match="decimal="):
        read(content(book))


def test_a_far_off_cell_is_refused_before_it_exhausts_memory(read, rows):
    book = workbook(Data=rows)
    book["Data"]["XFD20000"] = "stray"
    with pytest.raises(InputError, match="20,000 rows by 16,384 columns"):
        read(content(book))


@pytest.mark.parametrize(
    ("kind", "module"),
    [
        ("xlsx", "python_calamine"),
        ("sav", "pyreadstat"),
        ("rds", "rdata.parser"),
        ("parquet", "pyarrow.parquet"),
    ],
)
def test_a_missing_reader_names_the_remedy(read, saved, frame, monkeypatch, kind, module):
    data = saved(frame, kind)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingComponentError, match=r'pip install "tsbr\[files\]"'):
        read(data)


def test_a_workbooks_text_with_a_point_before_three_digits_is_asked_about(frame, read, tmp_path):
    def saved(times):
        frame.assign(time=times).to_excel(tmp_path / "t.xlsx", index=False)
        return (tmp_path / "t.xlsx").read_bytes()

    for others in ([950] * 7, ["950"] * 7):
        with pytest.raises(InputError, match="decimal="):
            read(saved(["1.890", *others]))
        assert read(saved(["1.890", *others]), decimal=",").time[0] == 1890
    assert read(saved(["1.890", *[2.5] * 7])).time[0] == 1.89


@pytest.mark.parametrize("level", [1, 4, 6, 9])
def test_dataset_json_as_a_bare_zlib_stream(frame, read, expect_clean, level):
    header = {"datasetJSONVersion": "1.1.0", "columns": [{"name": name} for name in frame]}
    lines = [header, *frame.to_numpy().tolist()]
    packed = zlib.compress("\n".join(map(json.dumps, lines)).encode(), level)
    expect_clean(read(packed))
    with pytest.raises(InputError, match="truncated"):
        read(packed[:-9])


def test_text_that_begins_like_a_zlib_stream(frame, read, expect_clean):
    expect_clean(read(frame.rename(columns={"id": "x^2"}).to_csv(index=False)))
