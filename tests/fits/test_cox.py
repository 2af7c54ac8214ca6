import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight

from tsbr import InputError, Trial, datasets, simulate_trial
from tsbr.errors import FitError
from tsbr.fits.cox import cox
from tsbr.fits.kaplan_meier import kaplan_meier
from tsbr.fits.risk_sets import merge_near_ties
from tsbr.fits.schoenfeld import TRANSFORMS, schoenfeld


def make(time, event, treated, **covariates):
    frame = pd.DataFrame(covariates) if covariates else None
    return Trial(
        np.array(time, float), np.array(event, bool), np.array(treated, bool), covariates=frame
    )


def tied(seed, n=60):
    rng = np.random.default_rng(seed)
    trial = simulate_trial(n, hr=0.6, theta=1, sigma=0.3, rho=1, censoring="uniform:8", rng=rng)
    columns = {"age": rng.normal(60, 9, 2 * n), "site": rng.choice(list("abc"), 2 * n)}
    return make(trial.time.round(seed % 3), trial.event, trial.treated, **columns)


# Unsorted. Both arms lose one subject at time 1, and a control dies at 2 with 2 + r at risk.
BY_HAND = make([3, 1, 2, 1, 3], [0, 1, 1, 1, 0], [1, 0, 0, 1, 0])


@pytest.mark.parametrize(
    ("ties", "likelihood"),
    [
        ("breslow", lambda r: r / ((3 + 2 * r) ** 2 * (2 + r))),
        ("efron", lambda r: r / ((3 + 2 * r) * (2.5 + 1.5 * r) * (2 + r))),
    ],
)
def test_cox_maximises_the_likelihood_written_by_hand(ties, likelihood):
    fit = cox(BY_HAND, ties=ties)
    below, at, above = (math.log(likelihood(math.exp(fit.log_hr + h))) for h in (-1e-4, 0, 1e-4))
    assert fit.loglik == pytest.approx(at, abs=1e-12)
    assert fit.null_loglik == pytest.approx(math.log(likelihood(1)), abs=1e-12)
    assert above - below == pytest.approx(0, abs=1e-11)
    assert fit.se == pytest.approx(1e-4 / math.sqrt(2 * at - above - below), rel=1e-5)


def test_kaplan_meier_by_hand():
    trial = make([2, 1, 2, 4, 3, 5], [1, 1, 0, 1, 1, 0], [0, 0, 0, 0, 1, 1])
    control = kaplan_meier(trial).curves[0]
    assert control.at([0, 1, 2, 3.9, 4, 9]) == pytest.approx([1, 3 / 4, 1 / 2, 1 / 2, 0, 0])
    assert control.se[:2] == pytest.approx([3 / 4 * math.sqrt(1 / 12), 1 / 4])
    assert control.median == 3
    # The subject who dies at 2 is not at risk of being censored at 2.
    assert kaplan_meier(trial, reverse=True).at([2]).tolist() == [[1 / 2], [1]]


def test_schoenfeld_by_hand():
    fit = schoenfeld(BY_HAND, ties="breslow", transform="identity")
    r = math.exp(fit.log_hr)
    first, second = 2 * r / (3 + 2 * r), r / (2 + r)
    early, late = 2 * first * (1 - first), second * (1 - second)
    raw = np.array([-first, 1 - first, -second])
    assert fit.residuals == pytest.approx(fit.log_hr + 3 * raw / (early + late))
    assert fit.chisq == pytest.approx(second**2 * (1 / early + 1 / late))
    assert fit.smooth is None
    assert [notice.code for notice in fit.warnings] == ["no-smooth"]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_cox_matches_statsmodels(seed, ties):
    trial = tied(seed)
    x = np.column_stack([trial.treated, trial.covariates["age"] - 60])
    site = pd.factorize(trial.covariates["site"])[0]
    theirs = PHReg(trial.time, x, trial.event, strata=site, ties=ties).fit()
    ours = cox(trial, ties=ties, covariates="age", strata="site")
    assert list(ours.coefficients.values()) == pytest.approx(theirs.params, abs=1e-7)
    assert list(ours.standard_errors.values()) == pytest.approx(theirs.bse, abs=1e-7)
    assert ours.loglik == pytest.approx(theirs.llf, abs=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_kaplan_meier_matches_statsmodels(seed):
    trial = tied(seed)
    for arm, curve in enumerate(kaplan_meier(trial).curves):
        theirs = SurvfuncRight(*trial.arm(arm))
        assert curve.at(theirs.surv_times) == pytest.approx(theirs.surv_prob)
        assert curve.se[curve.events > 0] == pytest.approx(theirs.surv_prob_se, nan_ok=True)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_order_and_unit_do_not_matter_and_swapping_arms_flips_the_sign(seed, unit):
    trial = tied(seed)
    order = np.random.default_rng(seed).permutation(len(trial))
    other = make(trial.time[order] * unit, trial.event[order], ~trial.treated[order])
    assert cox(other).log_hr == pytest.approx(-cox(trial).log_hr, abs=1e-9)
    for transform in TRANSFORMS:
        chisq = schoenfeld(trial, transform=transform).chisq
        assert schoenfeld(other, transform=transform).chisq == pytest.approx(chisq, abs=1e-7)


def test_one_huge_time_does_not_tie_the_rest():
    time = np.array([0.1 + 0.2, 0.3, 1, 2, 3, 1e30])
    assert merge_near_ties(time).tolist() == [0.3, 0.3, 1, 2, 3, 1e30]


def test_incomplete_rows_are_counted_and_keep_their_place():
    trial = datasets.colon()
    fit = cox(trial, covariates=["nodes"])
    nodes = trial.covariates["nodes"]
    assert fit.n == nodes.count() < len(trial)
    assert f"{nodes.isna().sum()} of {len(trial)}" in fit.warnings[0].message
    expected = fit.coefficients["nodes"] * (nodes - nodes.mean())
    assert fit.linear_predictor == pytest.approx(expected.to_numpy(), nan_ok=True)
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["engine"] == "python"


def test_categories_are_coded_against_their_first_level():
    trial = tied(1)
    site = trial.covariates["site"]
    frame = pd.DataFrame(
        {
            "site": pd.Categorical(site, ["c", "unused", "a", "b"]),
            "a": site == "a",
            "b": site == "b",
        }
    )
    trial = replace(trial, covariates=frame)
    coded, manual = cox(trial, covariates="site"), cox(trial, covariates=["a", "b"])
    assert list(coded.coefficients) == ["treated", "site=a", "site=b"]
    assert list(coded.coefficients.values()) == pytest.approx(list(manual.coefficients.values()))


def test_separated_arms_are_flagged():
    trial = make([1, 2, 3, 4, 5, 6], [1] * 6, [0, 0, 0, 1, 1, 1])
    assert [notice.code for notice in cox(trial).warnings] == ["infinite-coefficient"]
    assert "hazard ratio" in str(cox(trial))
    with pytest.raises(FitError, match="cannot be tested"):
        schoenfeld(trial)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ties": "exact"}, "efron, breslow"),
        ({"covariates": "weight"}, "no covariate 'weight'"),
        ({"covariates": "same"}, "only one value"),
        ({"covariates": ["age", "months"]}, "'months' is determined"),
        ({"covariates": "site", "strata": "site"}, "is determined"),
        ({"strata": "arm"}, "No stratum holds both"),
        ({"covariates": "day"}, "Convert it"),
        ({"covariates": "id"}, "120 categories"),
        ({"covariates": "empty"}, "An arm has no events"),
        ({"covariates": "huge"}, "infinite values"),
    ],
)
def test_bad_models_are_refused(options, message):
    trial = tied(0)
    frame = trial.covariates.assign(
        same=1,
        months=lambda frame: 12 * frame.age,
        arm=trial.treated,
        day=pd.date_range("2020", periods=120),
        id=[f"p{i}" for i in range(120)],
        empty=np.where(trial.treated, np.nan, trial.time),
        huge=np.where(trial.event, np.inf, 0),
    )
    with pytest.raises(InputError, match=message):
        cox(replace(trial, covariates=frame), **options)
