"""The layouts that digitisers and other tools write. Each must give the plain table's trial."""

import io
import json
import shlex
import tarfile

import openpyxl
import pandas as pd
import pytest

import tsbr
from tsbr import InputError, Trial

TIMES = [0, 5, 10.5, 16, 24]
CURVES = {"Placebo": [1, 0.8, 0.6, 0.5, 0.3], "Drug 10 mg": [1, 0.9, 0.8, 0.7, 0.55]}
TABLE = {"Placebo": [(0, 2000), (10.5, 1100), (24, 300)]}
TABLE["Drug 10 mg"] = [(0, 2000), (10.5, 1500), (24, 600)]
POINTS = {arm: list(zip(TIMES, values, strict=True)) for arm, values in CURVES.items()}
A, B = CURVES


@pytest.fixture(scope="module")
def expect():
    expected = Trial.from_curves(POINTS, TABLE)

    def expect(curves=POINTS, table=TABLE, **options):
        result = tsbr.reconstruct(curves, table, **options)
        assert result.trial.arms() == expected.arms()
        assert result.trial.time == pytest.approx(expected.time)
        return " ".join(result.assumptions)

    return expect


def text(*parts):
    return io.StringIO("\n".join(parts))


def block(arm, line="{t},{v}", rows=POINTS):
    numbered = enumerate(rows[arm], 1)
    return "\n".join(line.format(t=t, v=v, k=3 * k + k % 2, arm=arm) for k, (t, v) in numbered)


def pairs(header):
    return text(header, *map("{0},{1},{0},{2}".format, TIMES, *CURVES.values()))


@pytest.fixture
def workbook(tmp_path):
    def workbook(sheets, name="figure.xlsx"):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            page = book.create_sheet(title)
            for row in rows:
                page.append(row)
        book.save(tmp_path / name)
        return tmp_path / name

    return workbook


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("ID Time Surv", "{k} {t} {v}"),
        ("Punkt;Zeit;Anteil", "{k};{t};{v}"),
        ("", "{k}\t{t}\t{v}"),
        ("time,survival,row", "{t},{v},{k}"),
        ("", "{t},{v},-,+"),
        ("x,y,px,py", "{t},{v},{k},17"),
        ("time,surv,surv_lower,surv_upper,comment", "{t},{v},0.1,1,"),
        ("Zeit,Anteil,Remarks", "{t},{v},checked"),
        ("```\n| time | survival |\n|---|---|", "| {t} | {v} |"),
        ("time,survival\n(months),(%)", "{t},{v}"),
    ],
)
def test_row_numbers_and_extra_columns(expect, header, line):
    expect({arm: text(header, block(arm, line)) for arm in CURVES})


def test_brooms_columns_are_understood_and_a_hazard_is_refused(expect):
    def of(header, line):
        return {arm: text(header, block(arm, line)) for arm in CURVES}

    expect(of("time,n.risk,estimate,std.error,conf.high,conf.low", "{t},{k},{v},0.1,1,0"))
    expect(of("time,surv,cumhaz", "{t},{v},{t}"))
    with pytest.raises(InputError, match=r"'cumhaz' .* holds a hazard"):
        expect(of("time,cumhaz", "{t},{t}"))


def test_an_unknown_column_that_goes_unused_is_named(expect):
    curves = {arm: text("time,survival,pixel", block(arm, "{t},{v},{k}")) for arm in CURVES}
    assert "'pixel' went unused" in expect(curves)


@pytest.mark.parametrize(
    "top", ["\nx,{arm}", "{arm}", "{arm}\ntime,survival", "{arm},\nZeit,Anteil", "Time,{arm}"]
)
def test_a_section_an_arm(expect, top):
    expect(text(*(f"{top.format(arm=arm)}\n{block(arm)}" for arm in CURVES)))


def test_sections_of_text_with_spaces(expect):
    expect(text(*(f"{arm}\n{block(arm, '{t} {v}')}" for arm in CURVES)))


@pytest.mark.parametrize("between", ["time,survival", "oops"])
def test_sections_without_names_are_refused(between):
    with pytest.raises(InputError, match=r"2 sections, which need the names.*line 7"):
        tsbr.reconstruct(text("time,survival", block(A), between, block(B)), TABLE)


@pytest.mark.parametrize(
    "header",
    [
        f"{A} x,{A} y,{B} x,{B} y",
        f"time_{A},surv_{A},time_{B},surv_{B}",
        f"{A}.Time,{A}.Survival,{B}.Time,{B}.Survival",
        f"Months ({A}),Survival ({A}),Months ({B}),Survival ({B})",
        f"time,{A},time,{B}",
        f"{A},,{B},\nx1,y1,x2,y2",
    ],
)
def test_a_pair_of_columns_an_arm(expect, header):
    expect(pairs(header))


@pytest.mark.parametrize("header", ["x1,y1,x2,y2", "X,Y,X,Y", "time,survival,time.1,survival.1"])
def test_pairs_without_names_are_refused(header):
    with pytest.raises(InputError, match="2 pairs of x,y columns, which need the names"):
        tsbr.reconstruct(pairs(header), TABLE)


@pytest.mark.parametrize(
    "labels", [("Probiotic", "Placebo"), ("control", "treated"), ("S", "C"), ("A", "Drug X")]
)
def test_an_arm_whose_name_looks_like_a_title(labels):
    curves = text(",".join(["time", *labels]), *map("{},{},{}".format, TIMES, *CURVES.values()))
    table = dict(zip(labels, TABLE.values(), strict=True))
    assert Trial.from_curves(curves, table, control=labels[0]).labels == labels


def test_datasets_that_are_named_by_numbers():
    table = dict(enumerate(TABLE.values()))
    assert Trial.from_curves(pairs("0,,1,\nX,Y,X,Y"), table).labels == ("0", "1")


def test_the_curve_and_the_table_side_by_side(expect):
    def file(arm):
        risk = [*TABLE[arm], ("", ""), ("", "")]
        rows = [f"{t}\t{100 * s}\t{u}\t{n}" for (t, s), (u, n) in zip(POINTS[arm], risk)]  # noqa: B905
        return text("ts\ts\ttrisk\tnrisk", *rows)

    expect(*({arm: file(arm) for arm in CURVES} for _ in range(2)))


@pytest.mark.parametrize(
    "table",
    [
        "arm,time,at_risk\n" + "\n".join(block(arm, "{arm},{t},{v}", TABLE) for arm in TABLE),
        f"Number at risk\n,0,10.5,24\n{A},2000,1100,300\n{B},2000,1500,600",
    ],
)
def test_the_table_under_the_curves(expect, table):
    parts = ["arm,time,survival", *(block(arm, "{arm},{t},{v}") for arm in CURVES), table]
    expect(text(*parts), text(*parts))


@pytest.mark.parametrize(
    "table",
    [
        f"0 10.5 24\n{A} 2000 1100 300\n{B} 2000 1500 600",
        f"Figure 2\nTime in months 0 10.5 24\nNo. at risk\n{A} 2,000 1,100 300\n{B} 2000 1500 600",
        f"0\t10.5\t24\n{A}\t2 000\t1\u202f100\t300\n{B}\t2'000\t1 500\t600",
        f"0 10.5 24\n{A} 2000 (100) 1100 (55) 300 (15)\n{B} 2000 (100) 1500 (75) 600 (30)",
    ],
)
def test_a_table_that_is_pasted_from_a_paper(expect, table):
    expect(table=text(table))


def test_a_sheet_an_arm(expect, workbook):
    table = [["time", 0, 10.5, 24], *([arm, *(n for _, n in TABLE[arm])] for arm in TABLE)]
    book = workbook({"Notes": [["From figure 2"]], **POINTS, "Table": table})
    assert f"the points are from {A!r}, {B!r}" in expect(book, book)
    expect(book, book, sheet=[A.upper(), 3])
    expect(book, book, sheet="Table")
    expect({A: book, B: book})


def test_sheets_are_chosen_by_name(expect, workbook, run, tmp_path):
    rows = [(arm, *point) for arm in POINTS for point in POINTS[arm]]
    book = workbook({"PFS": [(arm, t, s**2) for arm, t, s in rows], "OS": rows})
    counts = [(arm, *row) for arm in TABLE for row in TABLE[arm]]
    table = workbook({"PFS at risk": counts[::3], "OS": counts}, "table.xlsx")
    expect(book, table, sheet="OS")
    with pytest.raises(InputError, match=r"twice.*sheets 'PFS', 'OS', name each with sheet="):
        tsbr.reconstruct(book, TABLE)
    with pytest.raises(InputError, match=r"sheet='DFS'. Choose from 'PFS', 'OS'"):
        tsbr.reconstruct(book, TABLE, sheet=["OS", "DFS"])
    with pytest.raises(InputError, match="Leave it out"):
        tsbr.reconstruct(POINTS, TABLE, sheet="OS")

    three = workbook({**POINTS, "Other": POINTS[A]}, "three.xlsx")
    options = ["--sheet", A, "--sheet", B, "--sheet", "OS", "--json"]
    arms = json.loads(run("reconstruct", three, "--at-risk", table, *options).out)["arms"]
    assert [(arm["label"], arm["n"]) for arm in arms] == [(A, 2000), (B, 2000)]


def test_a_webplotdigitizer_project(expect):
    found = [
        {"name": arm, "data": [{"x": 7, "y": 9, "value": point} for point in points]}
        for arm, points in {"Default Dataset": [], **POINTS}.items()
    ]
    project = json.dumps({"version": [4, 2], "datasetColl": found})
    expect(text(project))
    expect(text(json.dumps({"wpd": {"dataSeries": found}})))

    archive, member = io.BytesIO(), tarfile.TarInfo("figure/wpd.json")
    member.size = len(project)
    with tarfile.open(fileobj=archive, mode="w") as tar:
        tar.addfile(member, io.BytesIO(project.encode()))
    expect(io.BytesIO(archive.getvalue()))

    with pytest.raises(InputError, match="calibrate 2D"):
        tsbr.reconstruct(text(project.replace("value", "pixel")), TABLE)


@pytest.mark.parametrize("header", ["", "time,survival", "Zeit,Anteil", "Figure"])
@pytest.mark.parametrize("first", ["0,l", "O,1", "0,", "0;1", "#REF!,1", "0 months,1"])
def test_a_bad_first_point_is_refused(header, first):
    curves = POINTS | {A: text(header, first, block(A))}
    with pytest.raises(InputError, match=r"(not a number|missing), in line 2"):
        tsbr.reconstruct(curves, TABLE)


@pytest.mark.parametrize("header", ["", "arm,time,at_risk"])
@pytest.mark.parametrize("first", ["0,n=2000", "start,all"])
def test_a_bad_first_number_at_risk_is_refused(header, first):
    rows = [block(arm, "{arm},{t},{v}", TABLE) for arm in TABLE]
    with pytest.raises(InputError, match="is not a number, in line 2"):
        tsbr.reconstruct(POINTS, text(header, f"{A},{first}", *rows))


def test_a_first_row_of_unknown_words_is_reported(expect):
    notes = expect(POINTS | {A: text("O,l", block(A))})
    assert "line 1 of the open file ('O', 'l') were taken as titles" in notes


def test_every_public_layout_has_its_outcome(public_data, run, monkeypatch):
    monkeypatch.chdir(public_data / "curves")
    refusals = {"x1y1x2y2": "need the names of their arms", "bad_first_row": "'n=60'"}
    commands = pd.read_csv("expected.csv").command
    assert len(commands)
    for command in commands:
        done = run(*shlex.split(command)[1:], "--json")
        if causes := [cause for name, cause in refusals.items() if name in command]:
            assert (done.status, causes[0] in done.err) == (2, True), command
            continue
        arms = json.loads(done.out)["arms"]
        if "thousands" in command:
            assert [arm["n"] for arm in arms] == [2400, 2400]
        else:
            events = [45, 35] if "censored" in command else [48, 37]
            assert [(arm["n"], arm["events"]) for arm in arms] == [(60, n) for n in events], command
