import hashlib
import json

import pytest

import tsbr

PLAN = """
each = "PARAMCD"
control = "Placebo"
subgroups = ["sex", "region"]
covariates = "age, us"
where = ["region!=Asia"]
level = 0.975
max-theta = 1
margin = 1.3
"""


@pytest.fixture
def plan(tmp_path):
    (path := tmp_path / "plan.toml").write_text(PLAN)
    return path


def test_the_plan_alone_gives_a_paragraph(plan, run):
    done = run("batch", "--plan", plan)
    paragraph = " ".join(done.out.split())
    assert (done.status, paragraph) == (0, tsbr.batch(plan=plan).paragraph)
    for words in (
        "the control arm (Placebo), separately for each value of PARAMCD",
        "region is not Asia",
        "97.5% Wald interval will come from a Cox model adjusted for age and us",
        "a hazard ratio of up to 2.72 per standard deviation",
        "a margin of 1.3",
        "subgroups defined by sex and region",
        hashlib.sha256(plan.read_bytes()).hexdigest(),
    ):
        assert words in paragraph
    assert "specified" not in paragraph


def test_only_a_flag_that_departs_from_the_plan_is_an_override(plan, run):
    same = ["--max-theta", "1.0", "--subgroups", "sex,region", "--where", "region!=Asia"]
    done = run("batch", "--plan", plan, "--json", *same, "--level", 0.95, "--strata", "site")
    result = json.loads(done.out)
    assert sorted(result["overrides"], key=str) == [
        {"option": "level", "planned": 0.975, "used": 0.95},
        {"option": "strata", "planned": None, "used": ["site"]},
    ]
    assert result["level"] == 0.95
    assert done.err.count("plan-overridden") == 1
    assert "level = 0.95 in place of the plan's 0.975" in done.err
    assert "except for" in result["paragraph"]


@pytest.mark.usefixtures("unanalysed")
def test_a_plans_files_lie_beside_it(small, tmp_path):
    (tmp_path / "controls.csv").write_text("file,control\ndata,High\n")
    (plan := tmp_path / "plan.toml").write_text('controls = "controls.csv"\nengine = "python"')
    result = tsbr.batch(small, plan=plan)
    assert (result.rows[0].control, result.options["controls"]) == ("High", "controls.csv")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("max_teta = 1", "unknown key, 'max_teta'. The nearest is 'max_theta'"),
        ('STRATA = "a"', "The nearest is 'strata'"),
        ("alpha = 0.05", "The nearest is 'level'"),
        ("jobs = 2", "give it in the call"),
        ("each = PARAMCD", "not TOML"),
        ('each = ["a", "b"]', "each must be one piece of text"),
        ('control = ["a"]', "control must be a single value"),
        ('keep_spellings = "false"', "true or false"),
        ("max-theta = 1\nmax_theta = 2", "one key twice"),
        ('[controls]\na = "x"\nlevel = 0.9', "written after level"),
        ('level = "high"', "level"),
        ('ties = "exact"', "efron, breslow"),
        ('where = "age>60"', "COL=VALUE"),
    ],
)
def test_a_faulty_plan_is_refused_before_any_data_are_read(plan, text, cause):
    plan.write_text(text)
    with pytest.raises(tsbr.InputError, match=cause):
        tsbr.batch("absent.csv", plan=plan)
