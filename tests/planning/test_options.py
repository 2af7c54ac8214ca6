"""What a design refuses, prints and draws, and the command."""

import json

import pytest

import tsbr
from tsbr import InputError, TsbrWarning
from tsbr.model import Cure, Gamma, LogLogistic, TwoPoint, Weibull
from tsbr.report.files import new_figure

PROTOCOL = {"hr": 0.7, "theta": 1, "median": 36, "accrual": 24, "follow_up": 12}
FLAGS = "design --hr 0.7 --theta 1 --median 36 --accrual 24 --follow-up 12"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hr": None}, "Give the hazard ratio to detect"),
        ({"hr": 1}, "cannot be 1"),
        ({"hr": -0.36}, "hr= must be a number from 0.01 to 100"),
        ({"hazard_ratio": 0.7}, "not both"),
        ({"power": 90}, "such as 0.8 for 80%"),
        ({"power": 0.04}, "between 0.05 and 1"),
        ({"alpha": float("nan")}, "alpha= must be"),
        ({"power": 0.8, "subjects": 400}, "power= and subjects= determine each other"),
        ({"events": 1.5}, "whole number"),
        ({"allocation": 0}, "allocation= must be"),
        ({"adjusted_share": 50}, "from 0 to 1"),
        ({"margin": 1}, "test of superiority"),
        ({"margin": 1.3, "hr": 1.3}, "at or beyond"),
        ({"margin": 0.8}, "at or beyond"),
        ({"sigma": 0.2}, "median= and sigma= each set"),
        ({"median": None}, "Give the control arm's survival"),
        ({"median": 0}, "positive number"),
        ({"median": None, "survival": (0.6, 5)}, "a time above 0, then the share"),
        ({"median": None, "baseline": "weibull"}, "one from tsbr.model"),
        ({"median": None, "baseline": Weibull(1, 1), "rho": 2}, "leave rho= out"),
        ({"censoring": "uniform:10"}, "Give either censoring="),
        ({"follow_up": None}, "Give both accrual= and follow_up="),
        ({"accrual": 0, "follow_up": 0}, "One of them may be 0"),
        ({"dropout": 5}, "dropout= must be"),
        ({"dropout": (12, 20)}, "a time above 0, then the share that is lost"),
        ({"dropout": (0.2, 12)}, "a time above 0, then the share that is lost"),
        ({"dropout": "12,0.2"}, "the pair 12 and 0.2"),
        ({"accrual": [6, 18]}, "takes as many relative rates"),
        ({"accrual": [6, 18], "accrual_rates": [0, 0]}, "not all 0"),
        ({"accrual": [0, 6, 24], "accrual_rates": [1, 2]}, "each period's length"),
        ({"accrual": [6, 18], "accrual_rates": [1, -2]}, "accrual_rates= must be"),
        ({"sided": 3}, "sided= must be"),
        ({"sided": 1, "alpha": 0.5}, "between 0 and 0.5"),
        ({"hr": None, "subjects": 400, "events": 200}, "subjects= and events= determine"),
        ({"hr": None, "subjects": 4}, "No hazard ratio from 0.01 to 100 has 90% power"),
        ({"median": 1e14}, "same time unit"),
        ({"theta": "1"}, "theta must be a number"),
        ({"theta": 3, "frailty": "inverse_gaussian"}, "at most 2.22"),
        ({"frailty": Gamma(2)}, "already carries its theta"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(InputError, match=message):
        tsbr.design(**PROTOCOL | change)


@pytest.mark.parametrize(
    ("quiet", "warned", "code"),
    [
        ({"subjects": 70}, {"subjects": 60}, "few-events"),
        ({"median": 3000}, {"median": 4000}, "rare-events"),
        ({"dropout": 0.026}, {"dropout": 0.029}, "implausible-dropout"),
    ],
)
def test_warnings(quiet, warned, code):
    assert not tsbr.design(**PROTOCOL | quiet).warnings
    with pytest.warns(TsbrWarning):
        assert [notice.code for notice in tsbr.design(**PROTOCOL | warned).warnings] == [code]


def test_each_row_of_the_table_is_the_design_at_that_theta():
    plan = tsbr.design(**PROTOCOL | {"theta": 0.8})
    rows = plan.summary()
    assert rows.index.tolist() == [0, 0.5, 0.8, 1, 1.5, 2]
    assert rows.events[0] == plan.events_without_frailty
    other = PROTOCOL | {"theta": 2}
    assert rows.subjects[2] == tsbr.design(**other).subjects
    assert rows.power[2] == pytest.approx(tsbr.design(events=rows.events[0], **other).power)
    given = tsbr.design(subjects=900, **PROTOCOL).summary([2])
    assert given.power[2] == pytest.approx(tsbr.design(subjects=900, **other).power)


def test_the_table_stops_where_the_law_does():
    rare = TwoPoint(0.5, prevalence=0.005)
    assert tsbr.design(hazard_ratio=0.7, frailty=rare).summary().index.max() == 1


def test_the_text_and_the_plot():
    plan = tsbr.design(**PROTOCOL)
    assert repr(plan).startswith(f"{plan.events} events in {plan.subjects:,} subjects")
    assert f"{plan.events_without_frailty} events" in plan._repr_html_()
    events, _, ratio = plan.plot(ax=new_figure().subplots(3))
    assert events.lines[-1].get_xydata().tolist() == [[1, plan.events]]
    assert ratio.lines[0].get_ydata()[0] == pytest.approx(0.7)

    plan = tsbr.design(**PROTOCOL | {"hr": 1, "margin": 1.3})
    claims = plan.plot(ax=new_figure().subplots(3))[2]
    assert claims.lines[-1].get_ydata() == [plan.non_inferiority.false_claim]
    assert "against a nominal 2.5%" in " ".join(repr(plan).split())


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        (
            "--frailty lognormal --sigma 0.2 --rho 2 --censoring uniform:10 --alpha 0.1",
            {"frailty": "lognormal", "baseline": Weibull(0.2, 2), "censoring": "uniform:10"}
            | {"alpha": 0.1},
        ),
        (
            "--survival 5,0.6 --accrual 2 --follow-up 3 --dropout 0.1 --allocation 3:2 "
            "--margin 1.2 --power 0.8",
            {"survival": (5, 0.6), "accrual": 2, "follow_up": 3, "dropout": 0.1}
            | {"allocation": "3:2", "margin": 1.2, "power": 0.8},
        ),
        (
            "--median 12 --accrual 6,18 --accrual-rates 1,2 --follow-up 9 --dropout 12,0.2 "
            "--alpha 0.025 --sided 1",
            {"median": 12, "accrual": [6, 18], "accrual_rates": [1, 2], "follow_up": 9}
            | {"dropout": (12, 0.2), "alpha": 0.025, "sided": 1},
        ),
        (
            "--frailty twopoint --prevalence 0.2 --baseline cure:0.3,1,2 --subjects 500",
            {"frailty": TwoPoint(prevalence=0.2), "baseline": Cure(0.3, 1, 2), "subjects": 500},
        ),
        (
            "--baseline loglogistic:1,2 --events 300 --allocation 2 --adjusted-share 0.2",
            {"baseline": LogLogistic(1, 2), "events": 300, "allocation": 2, "adjusted_share": 0.2},
        ),
    ],
)
def test_the_command_gives_what_python_does(run, flags, options):
    printed = json.loads(run(*f"design --hr 0.7 --theta 1 --json {flags}".split()).out)
    assert printed == tsbr.design(hr=0.7, theta=1, **options).to_dict()
    assert {"events", "subjects", "events_without_frailty", "schema", "warnings"} <= set(printed)


def test_the_command_draws(run, tmp_path):
    done = run(*FLAGS.split(), "--plot", tmp_path / "design.svg")
    assert (done.status, "Without heterogeneity" in done.out) == (0, True)
    assert "Events for 90% power" in (tmp_path / "design.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--allocation 1,5", "--allocation 2:1"),
        ("--allocation 1:0", "--allocation 2:1"),
        ("--survival 0.6", "--survival 5,0.6"),
        ("--dropout 20%", "--dropout 12,0.2"),
        ("--accrual long", "--accrual 6,18"),
        ("--baseline cure:0.3", "cure:CURED,SIGMA,RHO"),
        ("--prevalence 0.3", "needs --frailty twopoint"),
        ("--censoring uniform:3", "--accrual and --follow-up"),
    ],
)
def test_the_command_refuses(run, flags, message):
    done = run(*f"{FLAGS} {flags}".split())
    assert (done.status, message in done.err) == (2, True)
