"""A covariate keeps its declared type, and a doubtful one draws a warning where it is fitted."""

import json

import numpy as np
import pandas as pd
import pytest

import tsbr
from tsbr.data.provenance import casts_doubt

SITES = ["701", "702", "710", "718"]


@pytest.fixture
def sites(cohort):
    return cohort.assign(SITEID=np.repeat(SITES, 15), age=np.arange(60) % 23 + 40.0)


def dataset_json(frame):
    kinds = {"SITEID": "string", "arm": "string", "age": "decimal"}
    columns = [{"name": name, "dataType": kinds.get(name, "integer")} for name in frame]
    rows = json.loads(frame.astype({"age": str}).to_json(orient="values"))
    return json.dumps({"datasetJSONVersion": "1.1.0", "columns": columns, "rows": rows}).encode()


def with_pyreadstat(function):
    return lambda frame, path: getattr(pytest.importorskip("pyreadstat"), function)(frame, path)


WRITERS = {
    "xpt": with_pyreadstat("write_xport"),
    "sav": with_pyreadstat("write_sav"),
    "dta": lambda frame, path: frame.to_stata(path, write_index=False),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
    "rds": lambda frame, path: pytest.importorskip("rdata").write_rds(
        path, frame.astype({"SITEID": object, "arm": object})
    ),
    "json": lambda frame, path: path.write_bytes(dataset_json(frame)),
}


def log_hr(trial, **model):
    return tsbr.cox(trial, engine="python", **model).log_hr


@pytest.mark.parametrize("kind", WRITERS)
def test_declared_text_stays_text(sites, tmp_path, kind):
    WRITERS[kind](sites, path := tmp_path / f"trial.{kind}")
    covariates = tsbr.read_trial(path, covariates=["SITEID", "age"]).covariates
    assert covariates["SITEID"].cat.categories.tolist() == SITES
    assert covariates["age"].tolist() == sites["age"].tolist()


def test_text_in_a_data_frame_is_fitted_as_its_indicators_are(sites):
    dummies = pd.get_dummies(sites, columns=["SITEID"], drop_first=True)
    names = [f"SITEID_{site}" for site in SITES[1:]]
    expected = log_hr(tsbr.Trial.from_frame(dummies, covariates=names), covariates=names)
    trial = tsbr.Trial.from_frame(sites, covariates="SITEID")
    assert log_hr(trial, covariates="SITEID") == pytest.approx(expected)


def test_each_of_two_joined_tables_keeps_its_own_types(sites, load):
    subjects = sites.assign(id=range(60))
    trial = load(
        subjects.drop(columns="SITEID"),
        join=subjects[["id", "SITEID"]],
        covariates=["SITEID", "age"],
    )
    assert trial.covariates.dtypes.map(str).tolist() == ["category", "float64"]


@pytest.mark.parametrize(
    "name",
    ["SITEID", "site", "Centre No", "study_center", "REGION1N", "SITEGR1", "inst", "country"],
)
def test_a_numbered_place_warns_as_a_covariate_but_not_as_strata(sites, load, name):
    trial = load(sites.rename(columns={"SITEID": name}), covariates=name)
    assert not tsbr.cox(trial, strata=name, engine="python").warnings
    with pytest.warns(tsbr.TsbrWarning, match="its 4 values look like codes"):
        (notice,) = tsbr.cox(trial, covariates=name, engine="python").warnings
    assert notice.code == "code-as-number"
    assert casts_doubt(notice)


@pytest.mark.parametrize(
    ("name", "values", "doubted"),
    [
        ("unit7", ["01", "02", "10"], True),
        ("site", [1, 2], False),
        ("site", [1.5, 2, 3], False),
        ("days_in_hospital", [1, 2, 3], False),
        ("metastatic_sites", [1, 2, 3], False),
        ("clinical_stage", [1, 2, 3], False),
    ],
)
def test_what_looks_like_a_code(cohort, load, name, values, doubted):
    trial = load(cohort.assign(**{name: np.resize(values, 60)}), covariates=name)
    assert trial.reading.doubtful_types == ((name,) if doubted else ())


def test_the_options_settle_a_type(sites, load):
    expected = log_hr(tsbr.Trial.from_frame(sites, covariates="SITEID"), covariates="SITEID")
    as_codes = load(sites, covariates="SITEID", categorical="siteid")
    as_number = load(sites, covariates="SITEID", numeric="SITEID")
    assert log_hr(as_codes, covariates="SITEID") == pytest.approx(expected)
    assert log_hr(as_number, covariates="SITEID") != pytest.approx(expected)
    with pytest.raises(tsbr.InputError, match="Choose one"):
        load(sites, covariates="SITEID", numeric="SITEID", categorical="SITEID")
    with pytest.raises(tsbr.InputError, match=r"For categorical=.*Did you mean 'SITEID'"):
        load(sites, covariates="SITEID", categorical="SITED")
    with pytest.raises(tsbr.InputError, match="'x', which is not a number"):
        load(sites.replace("701", "x"), covariates="SITEID", numeric="SITEID")


def test_a_measurement_that_is_stored_as_text_warns(sites):
    frame = sites.assign(score=np.repeat(["1", "2", "30"], 20))
    with pytest.warns(tsbr.TsbrWarning, match="3 categories.*numeric='score'") as caught:
        log_hr(tsbr.Trial.from_frame(frame, covariates="score"), covariates="score")
    assert casts_doubt(caught[0].message)
    trial = tsbr.Trial.from_frame(frame, covariates="score", numeric="score")
    assert trial.covariates["score"][::20].tolist() == [1, 2, 30]


def test_fractions_as_text_are_numbers_only_where_no_type_is_declared(cohort, tmp_path):
    frame = cohort.assign(code=np.resize(["1.1", "1.2", "2.1"], 60))
    for kind, dtype in (("xlsx", "float64"), ("dta", "category")):
        WRITERS[kind](frame, tmp_path / f"trial.{kind}")
        trial = tsbr.read_trial(tmp_path / f"trial.{kind}", covariates="code")
        assert trial.covariates["code"].dtype == dtype


def test_inspect_shows_how_each_covariate_will_be_used(sites, run, tmp_path):
    sites.loc[0, "age"] = np.nan
    sites.to_csv(path := tmp_path / "trial.csv", index=False)
    command = ("inspect", path, "--covariates", "age,SITEID")
    assert "--categorical SITEID" in run(*command).err
    done = run(*command, "--categorical", "SITEID")
    assert not done.err
    assert "a number, with one slope; 1 missing" in done.out
    assert "4 categories: '701' (the reference), '702', '710', '718'" in done.out
    assert json.loads(run(*command, "--categorical", "SITEID", "--json").out)["covariates"] == [
        {"name": "age", "kind": "number", "levels": [], "missing": 1},
        {"name": "SITEID", "kind": "categories", "levels": SITES, "missing": 0},
    ]
