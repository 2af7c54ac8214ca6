import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tsbr
from tsbr._util.arguments import command_line
from tsbr.fits.restricted_mean import restricted_means

SMALL = tsbr.Trial([1, 2, 3, 5, 2, 2, 4, 4], [1, 0, 1, 0, 1, 1, 1, 1], [0] * 4 + [1] * 4)


def test_means_and_errors_by_hand():
    found = restricted_means(SMALL, 4, level=0.9)
    # Control: 1, 3/4 and 3/8 from times 0, 1 and 3. Treated: 1, and 1/2 from time 2.
    assert (found.control, found.treated) == pytest.approx((1 + 1.5 + 0.375, 3))
    assert found.control_se**2 == pytest.approx(1.875**2 / 12 + 0.375**2 / 2)
    assert found.treated_se**2 == pytest.approx(2 / 8)
    margin = 1.6448536 * math.hypot(found.control_se, found.treated_se)
    assert (found.low, found.high) == pytest.approx((0.125 - margin, 0.125 + margin))
    assert (found.treated_low, found.treated_high) == pytest.approx((2.1775732, 3.8224268))
    assert restricted_means(SMALL, 4).control_high == 4
    assert found.horizon_from == "user"


@pytest.mark.parametrize(("size", "horizon"), [(300, 291), (100, 91), (45, 41), (8, 8)])
def test_default_horizon_keeps_ten_at_risk_or_a_tenth_of_a_small_arm(size, horizon):
    time = np.append(np.arange(1, size + 1), np.arange(1, 401))
    trial = tsbr.Trial(time, np.ones(len(time), bool), np.arange(len(time)) < size)
    found = restricted_means(trial)
    assert (found.horizon, found.horizon_from) == (horizon, "default")


def test_swapping_the_arms_or_changing_the_unit_changes_nothing_else():
    trial = tsbr.datasets.gbsg()
    found = restricted_means(trial)
    other = restricted_means(replace(trial, time=trial.time / 7, treated=~trial.treated))
    assert np.multiply(7, [other.horizon, other.control, -other.high]) == pytest.approx(
        [found.horizon, found.treated, found.low]
    )


def test_a_horizon_beyond_either_arm_is_refused():
    with command_line(), pytest.raises(tsbr.InputError, match=r"'treated'.*--rmst a time up to 4,"):
        restricted_means(SMALL, 4.5)


@pytest.mark.parametrize("horizon", [0, -1, math.nan, math.inf, "3", True])
def test_a_horizon_that_is_no_time_is_refused(horizon):
    with pytest.raises(tsbr.InputError, match="rmst must be a positive number"):
        restricted_means(SMALL, horizon)


def largest_gap_from_r(cases, rscript, folder):
    frames = [
        pd.DataFrame(
            {"time": trial.time, "event": trial.event * 1, "treated": trial.treated * 1}
        ).assign(case=index, horizon=found.horizon)
        for index, (trial, found) in enumerate(cases)
    ]
    pd.concat(frames).to_csv(folder / "cases.csv", index=False)
    code = """
    cases <- read.csv("cases.csv")
    for (case in split(cases, cases$case)) {
      cat(sprintf("%.17g", unlist(tsbr_restricted_means(case[1:3], case$horizon[1]))), "")
    }
    """
    theirs = np.array(rscript(code, "R/common.R", "R/restricted_mean.R").split(), dtype=float)
    ours = [(it.control, it.treated, it.control_se, it.treated_se) for _, it in cases]
    return np.abs(np.ravel(ours) - theirs).max()


@pytest.mark.r
def test_r_agrees_before_the_first_time_at_ties_and_where_a_curve_ends(rscript, tmp_path):
    cases = [(SMALL, restricted_means(SMALL, horizon)) for horizon in (0.5, 1, 1.5, 2, 3.5, 4)]
    assert largest_gap_from_r(cases, rscript, tmp_path) < 1e-12


@pytest.mark.r
def test_r_agrees_on_the_public_trials(public_data, rscript, tmp_path):
    cases = []
    for row in pd.read_csv(public_data / "trials" / "index.csv", dtype=str).itertuples():
        data = pd.read_csv(public_data / "trials" / f"{row.name}.csv", dtype={"arm": str})
        trial = tsbr.Trial(data.time, data.event, data.arm != row.control)
        last = data.groupby("arm").time.max().min()
        cases += [(trial, restricted_means(trial, horizon)) for horizon in (None, last)]
    assert largest_gap_from_r(cases, rscript, tmp_path) < 1e-8
