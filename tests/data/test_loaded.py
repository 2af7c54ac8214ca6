"""Reading a file once for many trials, its checksum, and labels that look like formulas."""

import gzip
import hashlib
import io
import pickle

import pandas as pd
import pytest

import tsbr
from tsbr._util.text import csv_text
from tsbr.data.provenance import checksums
from tsbr.data.reader.loaded import Loaded

POINTS = "0,1\n6,0.7\n12,0.5\n"


def digest(path):
    return hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.fixture
def files(cohort, tmp_path):
    """Two endpoints, and a table of subjects with three arms."""
    ids = [f"S{i}" for i in range(60)]
    first = cohort.drop(columns="arm").assign(USUBJID=ids, PARAMCD="PFS")
    outcomes = pd.concat([first, first.assign(PARAMCD="OS", time=first.time + 9)])
    outcomes.to_csv(tmp_path / "adtte.csv", index=False)
    arms = ["Placebo", "Placebo", "Low", "High"] * 15
    subjects = {"USUBJID": ids, "arm": arms, "grade": [10, 2, 2, 10, None] * 12, "age": range(60)}
    pd.DataFrame(subjects).to_csv(tmp_path / "adsl.csv", index=False)
    return tmp_path / "adtte.csv", tmp_path / "adsl.csv"


def test_one_reading_gives_each_trial_that_read_trial_gives(files):
    main, joined = files
    options = {"join": joined, "control": "Placebo"}
    where = {"PARAMCD": "OS", "grade": "2"}
    expected = tsbr.read_trial(main, where=where, treated="Low", covariates="age", **options)
    loaded = Loaded.from_file(main, ["grade", "age"], where={"paramcd": ["OS", "PFS"]}, **options)
    main.unlink()
    joined.unlink()
    for data in (loaded, pickle.loads(pickle.dumps(loaded))):
        trial = data.trial(where, treated="Low", covariates="age")
        assert trial.to_frame().equals(expected.to_frame())
        assert trial.reading == expected.reading
    assert loaded.trial({"PARAMCD": "PFS"}, treated="High").covariates is None


def test_the_values_of_a_column_and_the_arms(files):
    main, joined = files
    loaded = Loaded.from_frame(pd.read_csv(main), ["grade"], join=joined, where="arm!=Low")

    def labels(column, within=None):
        return loaded.levels(column, "each", within)[0].labels(by_code=True)

    assert labels("paramcd") == ["OS", "PFS"]
    assert labels("grade") == ["2", "10"]
    assert labels(None) == ["High", "Placebo"]
    assert labels(None, {"USUBJID": "S3"}) == ["High"]
    with pytest.raises(tsbr.InputError, match="Did you mean 'grade'"):
        labels("grad")


def test_each_file_has_the_checksum_of_its_own_bytes(files, monkeypatch):
    main, joined = files
    main.write_bytes(gzip.compress(main.read_bytes()))
    options = {"join": joined, "where": "PARAMCD=OS", "control": "Placebo", "treated": "Low"}
    reading = tsbr.read_trial(main, **options).reading
    assert reading.sha256 == {"adtte.csv": digest(main), "adsl.csv": digest(joined)}
    assert f"{digest(joined)} (adsl.csv)" in dict(reading.describe())["SHA-256"]

    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(main.read_bytes())))
    piped = tsbr.read_trial("-", **options | {"join": pd.read_csv(joined)})
    assert piped.reading.sha256 == {"standard input": digest(main)}


def test_a_rebuilt_trial_has_the_checksums_of_its_curves_and_table(tmp_path):
    texts = {"placebo.csv": POINTS, "drug.csv": POINTS.replace("0.5", "0.6")}
    texts["risk.csv"] = "time,placebo,drug\n0,100,100\n12,40,50"
    for name, text in texts.items():
        (tmp_path / name).write_text(text)
    *curves, table = (tmp_path / name for name in texts)
    expected = {name: digest(tmp_path / name) for name in texts}
    assert tsbr.Trial.from_curves(curves, table).reading.sha256 == expected


def test_different_files_of_one_name_keep_their_checksums():
    found = checksums([("a.csv", "11"), ("a.csv", "22"), ("a.csv", "11"), ("frame", "")])
    assert found == {"a.csv": "11", "a.csv #2": "22"}


def test_a_trial_that_was_pickled_without_checksums_opens(cohort):
    reading = tsbr.Trial.from_frame(cohort).reading
    del reading.__dict__["sha256"]
    assert "SHA-256" not in dict(pickle.loads(pickle.dumps(reading)).describe())


@pytest.mark.parametrize("label", ["=1+2", "+chemo", "-1", "@home", "'=quoted"])
def test_a_label_like_a_formula_is_saved_as_text_and_read_back(label, tmp_path):
    points = [(0, 1), (6, 0.7), (12, 0.5)]
    table = [(0, 100), (12, 40)]
    result = tsbr.reconstruct(*({"placebo": rows, label: rows} for rows in (points, table)))
    result.save(tmp_path / "trial.csv")
    assert f",'{label}," in (tmp_path / "trial.csv").read_text()
    assert tsbr.read_trial(tmp_path / "trial.csv").labels == ("placebo", label)


def test_only_the_apostrophe_before_a_formula_is_removed(cohort, read):
    values = ["'t Hof", "'--", "-", "=x"]
    text = csv_text(cohort.assign(**{"=note": values * 15}))
    assert text.startswith("time,event,arm,'=note\n")
    assert read(text, covariates="=note").covariates["=note"].tolist() == values * 15
