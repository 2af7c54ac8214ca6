"""Which comparisons a batch makes, and its tests of interaction."""

import numpy as np
import pandas as pd
import pytest

import tsbr
from tsbr.data.reader import loaded

pytestmark = [
    pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning"),
    pytest.mark.usefixtures("unanalysed"),
]


def batch(data, **options):
    return tsbr.batch(data, **{"engine": "python"} | options)


def arms(result):
    return [(row.treated, row.control, row.error) for row in result.rows]


def test_rows_run_over_values_then_arms_then_subgroups(study):
    result = batch(study, each="PARAMCD", subgroups=["SEX"])
    assert [(row.each, row.treated, row.subgroup, row.error) for row in result.rows] == [
        (each, arm, subgroup, None)
        for each in ("OS", "PFS")
        for arm in ("High", "Low")
        for subgroup in (None, "sex=F", "sex=M")
    ]
    assert [(test.subgroup, test.missing) for test in result.interactions] == [("sex", 6)] * 4
    assert "6 subjects lack sex" in result.warnings[-1].message


def test_the_control_is_never_guessed(study):
    coded = study.query("PARAMCD == 'OS'").replace({"Placebo": "B", "Low": "A", "High": "C"})
    assert "does not show which arm is the control" in batch(coded).rows[0].error
    assert arms(batch(coded, control="b")) == [("A", "B", None), ("C", "B", None)]
    assert arms(batch(coded, control="B", treated="c")) == [("C", "B", None)]
    two_placebos = coded.replace({"A": "Placebo 1", "B": "Placebo 2"})
    assert "does not show" in batch(two_placebos).rows[0].error
    factor = coded.assign(arm=pd.Categorical(coded.arm, ["C", "B", "A"]))
    assert arms(batch(factor)) == [("B", "C", None), ("A", "C", None)]


def test_each_file_has_its_own_control(small, tmp_path):
    coded = small.replace({"Placebo": "A", "High": "B"})
    for name in ("one.csv", "two.csv.gz", "three.csv"):
        coded.to_csv(tmp_path / name, index=False)
    (index := tmp_path / "index.csv").write_text("name,control,year\none.csv,A,1\ntwo,B,2\n")
    result = batch(sorted(tmp_path.iterdir()), controls=index)
    found = {row.source: row.control or row.error for row in result.rows}
    assert "no control arm for three.csv" in found.pop("three.csv")
    assert found == {"one.csv": "A", "two.csv.gz": "B"}
    assert set(result.sha256) == {"index.csv", "one.csv", "two.csv.gz"}
    named = batch({"x": coded, "y": coded}, controls={"x": "A"}, control="B")
    assert arms(named) == [("B", "A", None), ("A", "B", None)]
    index.write_text("file,control\none.csv,A\none.csv,B\n")
    with pytest.raises(tsbr.InputError, match="two controls"):
        batch(tmp_path / "one.csv", controls=index)


def test_files_of_one_name_are_told_apart_and_each_is_read_once(study, tmp_path, monkeypatch):
    paths = [tmp_path / folder / "adtte.csv" for folder in "ab"]
    for path in paths:
        path.parent.mkdir()
        study.to_csv(path, index=False)
    right, read = loaded.read_table, []
    monkeypatch.setattr(loaded, "read_table", lambda *given: read.append(given[0]) or right(*given))
    assert batch(paths, each="PARAMCD", subgroups="sex").sources == [*map(str, paths)]
    assert read == paths
    with pytest.raises(tsbr.InputError, match="given twice"):
        batch([paths[0], tmp_path / "b" / ".." / "a" / "adtte.csv"])


def test_subgroups_may_come_from_a_joined_table_that_is_not_recorded(small):
    small = small.assign(USUBJID=[f"patient-{n}" for n in range(len(small))])
    subjects = small[["USUBJID", "arm", "us"]].to_dict("list")
    result = batch(small[["USUBJID", "time", "event"]], join=subjects, subgroups="us")
    assert [row.subgroup for row in result.rows] == [None, "us=0", "us=1"]
    assert "patient-" not in str(result.to_dict())


def test_rows_without_a_value_of_each_are_counted(study):
    study = study.assign(PARAMCD=study.PARAMCD.mask(study.index < 5))
    (notice,) = batch(study, each="PARAMCD").warnings
    assert notice.message.endswith("No comparison has the 5 rows without PARAMCD.")


def test_a_failure_costs_only_its_own_row(small):
    small = small.assign(site=np.where(small.arm == "High", small.region, "Asia"))
    result = batch(small, subgroups=["sxe", "age", "site"])
    errors = {row.subgroup: row.error for row in result.rows}
    assert errors[None] is errors["site=Asia"] is None
    assert "For subgroups=, the data frame has no column 'sxe'. Did you mean 'sex'" in errors["sxe"]
    assert "put the values in groups" in errors["age"]
    assert "only one arm" in errors["site=US"]
    assert "Fewer than two subgroups" in result.interactions[0].error


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (None, {}, "Give the data"),
        ([], {}, "no data"),
        (tsbr.datasets.gbsg(), {}, "not a Trial"),
        ("a.csv", {"level": 95}, "level"),
        ("a.csv", {"subgroup": "sex"}, "The nearest is 'subgroups'"),
        ("a.csv", {"each": "SEX", "subgroups": "sex"}, "in both"),
    ],
)
def test_a_fault_of_the_whole_call_stops_it(data, options, cause):
    with pytest.raises(tsbr.InputError, match=cause):
        batch(data, **options)


@pytest.mark.r
@pytest.mark.parametrize(
    ("variable", "options", "terms"),
    [
        ("sex", {}, ""),
        ("grade", {"covariates": ["grade", "age"], "ties": "breslow"}, "+ age"),
        ("region", {"strata": "region", "covariates": "sex"}, "+ strata(region) + sex"),
        # The strata, or a covariate, determine one value of the variable and not the others.
        ("region", {"strata": "us"}, "+ strata(us)"),
        ("us", {"covariates": "region"}, "+ region"),
        ("site", {}, ""),
    ],
)
def test_the_interaction_is_coxphs(small, rscript, tmp_path, variable, options, terms):
    one_armed = (small.arm == "High") & (small.age > 68)
    small = small.assign(grade=small.age % 3, site=small.region.mask(one_armed, "Africa"))
    small.to_csv(tmp_path / "small.csv", index=False)
    (test,) = batch(small, subgroups=variable, engine="auto", **options).interactions
    ties = options.get("ties", "efron")
    printed = rscript(f"""
        library(survival); d <- read.csv("small.csv", na.strings = "")
        d$v <- factor(d${variable}); d$x <- as.numeric(d$arm == "High")
        without <- coxph(Surv(time, event) ~ x + v {terms}, d, ties = "{ties}")
        both <- update(without, . ~ . + x:v)
        added <- grepl(":", names(coef(both))) & !is.na(coef(both))
        wald <- coef(both)[added] %*% solve(vcov(both)[added, added], coef(both)[added])
        statistics <- c(2 * (both$loglik[2] - without$loglik[2]), wald)
        p <- pchisq(statistics, sum(added), lower.tail = FALSE)
        cat(sprintf("%.12f", c(both$n, sum(added), p)))""")
    expected = [*map(float, printed.split())]
    assert [test.n, test.df, test.p, test.wald_p] == pytest.approx(expected, rel=1e-6)
    assert test.confirmed
