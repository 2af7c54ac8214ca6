"""Any input to a parser of ours gives a result or an InputError, and a saved trial reads back.

The examples are the same in every run. For a long search, set TSBR_EXAMPLES to a few thousand.
"""

import io
import os
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, example, given, settings
from hypothesis import strategies as st

import tsbr
from tsbr import InputError, Trial
from tsbr._util.text import csv_cell, csv_text
from tsbr.data.files.header import find_header
from tsbr.data.reader.cells import MISSING, key, tidy
from tsbr.data.reader.numbers import to_numbers
from tsbr.data.reader.options import ReadOptions
from tsbr.tsb.grid.ranges import parse_range

pytestmark = pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")
seeded = settings(
    max_examples=int(os.environ.get("TSBR_EXAMPLES", "25")),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

ODD_NUMBERS = ["1e999", "1e308", "1e-320", "-0", "inf", "nan", "²", "٣", "9" * 5000, "1_0", "1,234"]
WORDS = ["", " ", "NA", ".", "-", "#", "total", "time", "event", "arm", "x", "y", "(days)", '"']
NUMBERS = st.one_of(
    st.integers(-2, 40).map(str),
    st.floats().map(repr),
    st.sampled_from(ODD_NUMBERS),
    st.text("0123456789.,+-e '%()", max_size=8),
)
DATES = st.one_of(
    st.builds(date.strftime, st.dates(), st.sampled_from(["%Y-%m-%d", "%d/%m/%y", "%d%b%Y"])),
    st.from_regex(
        r"\d{1,4}[-/. ](\d{1,2}|mar|mai)[-/. ]\d{1,4}(T\d\d:\d\d(\+\d\d)?)?", fullmatch=True
    ),
)
CELLS = st.one_of(NUMBERS, st.sampled_from(WORDS), st.text(max_size=5), DATES)
DELIMITERS = st.sampled_from([",", ";", "\t", "|", " "])

TRIAL = ["id,time,event,arm,age,start date"]
TRIAL += [f"{i},{i + 0.5},{i % 3 > 0:d},{i % 2},{50 + i % 4},2020-01-1{i}" for i in range(8)]
CURVES = [
    ["arm,time,survival", "0,0,1", "0,6,0.7", "0,12,0.5", "1,0,1", "1,6,0.8", "1,12,0.7"],
    ["time,0,1", "0,100,100", "6,70,80", "12,50,70"],
    ["0,,1,", "X,Y,X,Y", "0,1,0,1", "6,0.7,6,0.8", "12,0.5,12,0.7"],
    ["x,0", "0,1", "6,0.7", "12,0.5", "x,1", "0,1", "6,0.8", "12,0.7"],
]
TABLES = [
    ["arm,time,at_risk", "0,0,30", "0,6,18", "0,12,9", "1,0,30", "1,6,21", "1,12,0"],
    ["time,0,6,12", "0,30 (0),18 (3),9 (7)", "1,30 (0),21 (3),12 (9)"],
]


@st.composite
def spoilt(draw, *samples):
    """A good file with a few of its cells or rows changed, which gets further than noise does."""
    rows = [line.split(",") for line in draw(st.sampled_from(samples))]
    for _ in range(draw(st.integers(0, 3))):
        at = draw(st.integers(0, len(rows) - 1))
        column = draw(st.integers(0, len(rows[at])))
        match draw(st.sampled_from(["cell", "cell", "cut", "insert", "repeat", "end"])):
            case "cell":
                rows[at][column : column + 1] = [draw(CELLS)]
            case "cut":
                del rows[at][column:]
            case "insert":
                rows.insert(at, draw(st.lists(CELLS, max_size=4)))
            case "repeat":
                rows.append(rows[at][:])
            case "end":
                del rows[at + 1 :]
    delimiter, ending = draw(DELIMITERS), draw(st.sampled_from(["\n", "\r\n", "\r"]))
    return ending.join(map(delimiter.join, rows)).encode("utf-8", "replace")


def result_or_refusal(function, *arguments, **options):
    try:
        return function(*arguments, **options)
    except InputError:
        return None


@seeded
@given(
    st.one_of(spoilt(TRIAL), st.binary(max_size=60)),
    st.sampled_from([{}, {"id": "id"}, {"covariates": ["age", "start date"]}, {"count": "age"}]),
)
@example("\n".join([*TRIAL, f"8,1,{'9' * 5000},0,50,"]).encode(), {})
def test_any_text_table(content, options):
    if trial := result_or_refusal(tsbr.read_trial, io.BytesIO(content), **options):
        reading = trial.reading
        assert reading.count or reading.rows - reading.merged - reading.dropped == len(trial)


@seeded
@given(st.lists(st.lists(CELLS, max_size=4), max_size=4))
def test_the_header_is_found_under_any_titles(titles):
    titles = [row for row in titles if "arm" not in row]
    rows = [*titles, ["Time", "event", "ARM"], ["1", "1", "a"]]
    assert find_header(rows, ReadOptions()) == (len(titles), 3)


@seeded
@given(st.lists(CELLS, min_size=1, max_size=4), DELIMITERS, st.sampled_from([None, ".", ","]))
def test_any_numbers(cells, delimiter, decimal):
    if found := result_or_refusal(to_numbers, pd.Series(cells), str, delimiter, decimal):
        assert np.isnan(found[0]).tolist() == [key(cell) in MISSING for cell in cells]


@seeded
@given(st.lists(st.integers(0, 10**9), min_size=1, max_size=4), st.booleans(), st.booleans())
def test_written_numbers_read_back(cents, is_grouped, is_european):
    texts = [f"{cent / 100:{',' if is_grouped else ''}.2f}" for cent in cents]
    texts = [text.translate(str.maketrans(".,", ",.") if is_european else {}) for text in texts]
    assert to_numbers(pd.Series(texts), str, ";", None)[0].tolist() == [c / 100 for c in cents]


def dated(origins, ends, **options):
    columns = {"origin": origins, "time": ends, "event": [1, 1], "arm": [0, 1]}
    return Trial.from_frame(columns, origin="origin", **options)


@seeded
@given(st.lists(st.one_of(DATES, DATES, CELLS), min_size=4, max_size=4))
@example(["1e999", "1e999", "0", "1e999"])
@example(["3000", "3000", "0", "1e308"])
def test_any_dates(cells):
    if trial := result_or_refusal(dated, cells[:2], cells[2:]):
        assert len(trial) == 2


@seeded
@given(
    st.lists(st.dates(date(1970, 1, 1), date(2068, 1, 1)), min_size=3, max_size=3, unique=True),
    st.sampled_from(
        [
            ("%Y-%m-%d", None),
            ("%d%b%Y", None),
            ("%B %d, %Y", None),
            ("%Y%m%d", None),
            ("%d.%m.%y", "dmy"),
            ("%m/%d/%Y", "mdy"),
        ]
    ),
)
def test_written_dates_read_back(days, style):
    origin, *ends = days = sorted(days)
    texts = [day.strftime(style[0]) for day in days]
    trial = dated([texts[0]] * 2, texts[1:], date_order=style[1])
    assert trial.time.tolist() == [(end - origin).days for end in ends]


@seeded
@given(
    st.sampled_from(["hr", "theta", "times"]),
    st.lists(st.one_of(NUMBERS, st.sampled_from(["1e-999999", "1e9999999", "sNaN"])), max_size=4),
    st.sampled_from(":,"),
)
def test_any_range(name, parts, mark):
    if (values := result_or_refusal(parse_range, name, mark.join(parts))) is not None:
        assert np.isfinite(values).all()
        assert len(values)
        assert (np.diff(values) > 0).all()


@seeded
@given(st.integers(1, 300), st.integers(1, 50), st.integers(0, 60))
def test_a_range_has_each_step_and_both_ends(low, step, count):
    hundredths = low + step * np.arange(count + 1)
    values = parse_range("hr", f"{low / 100}:{hundredths[-1] / 100}:{step / 100}")
    assert values.tolist() == (hundredths / 100).tolist()


@seeded
@given(st.one_of(spoilt(*CURVES), st.binary(max_size=40)), st.booleans(), spoilt(*TABLES))
@example(b"", True, b"time,0,1e-155,12\n0,30,18,9\n1,30,21,12")
def test_any_curves_and_table(curves, is_table_alone_spoilt, table):
    if is_table_alone_spoilt:
        curves = "\n".join(CURVES[0]).encode()
    if result := result_or_refusal(tsbr.reconstruct, io.BytesIO(curves), io.BytesIO(table)):
        assert result.at_risk().published.equals(result.at_risk().rebuilt)


@seeded
@given(st.text(st.sampled_from("'=+-@ \ta1"), max_size=5))
def test_any_cell_is_inert_and_reads_back(cell):
    text = csv_text(pd.DataFrame({"n": [1], "cell": [cell]}))
    written = text.removeprefix("n,cell\n1,").removesuffix("\n")
    assert csv_cell(written) == cell
    assert not written.lstrip().startswith(tuple("=+-@")) or not written.strip("-")


LABELS = st.one_of(
    st.text(min_size=1, max_size=8), st.text("'=+-@#,;\" a1", min_size=1, max_size=5)
)


@seeded
@given(
    st.lists(st.tuples(st.floats(0, 1e12), st.booleans(), st.booleans()), max_size=6),
    st.lists(
        # The reader trims a label, and takes blanks and NA as missing.
        LABELS.filter(lambda label: tidy(label) == label and key(label) not in MISSING),
        min_size=2,
        max_size=2,
        unique_by=key,
    ),
)
def test_a_trial_that_is_written_and_read_again_is_the_same(rows, labels):
    trial = Trial(*zip(*rows, (1.5, True, False), (2, True, True), strict=True), labels)
    again = tsbr.read_trial(io.StringIO(csv_text(trial.to_frame())), control=labels[0])
    pd.testing.assert_frame_equal(again.to_frame(), trial.to_frame(), check_exact=True)
