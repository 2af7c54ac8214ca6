"""R's confirmation of the plausible range and the free-baseline likelihood."""

import subprocess

import numpy as np
import pytest

import tsbr
from tsbr.comparison.range_rows import Claim, range_rows
from tsbr.data.model_matrix import build_model_matrix
from tsbr.ranges import plausible
from tsbr.ranges.laws import starting_shapes

pytestmark = [pytest.mark.r, pytest.mark.filterwarnings("ignore::tsbr.TsbrWarning")]
COLON = {"covariates": ["age", "nodes"], "strata": ["sex", "node4"]}


def simulated(seed, n=60, **truth):
    options = {"hr": 0.7, "theta": 1.0, "sigma": 0.2, "rho": 1.5, "censoring": "uniform:8"}
    return tsbr.simulate_trial((n, n), rng=seed, **(options | truth))


def claim_of(trial, max_theta=1.5, level=0.95):
    found = plausible.PlausibleRange(build_model_matrix(trial), tsbr.cox(trial, engine="python"))
    return Claim.of(found, max_theta, level)


def disagreeing(claim, full):
    return [row.quantity for row in range_rows(claim, full=full)[0] if not row.agree]


def test_colon_with_strata_and_covariates():
    check = tsbr.crosscheck(tsbr.datasets.colon(), models="free_gamma", ties="breslow", **COLON)
    assert check.agree
    assert {"log_hr", "loglik", "plausible_low", "plausible_high"} < set(check.summary().quantity)
    assert "the whole plausible range for theta up to 1.5" in str(check)


@pytest.mark.parametrize(
    ("hr", "max_theta", "level"),
    [(0.4, 0, 0.95), (1, 0.3, 0.8), (2.5, 1.2, 0.95), (0.8, 1.8, 0.99), (1, 4, 0.95)],
)
def test_r_agrees_on_tied_times_with_and_without_its_own_search(hr, max_theta, level):
    drawn = simulated(1, hr=hr)
    trial = tsbr.Trial(np.round(drawn.time), drawn.event, drawn.treated)
    claim = claim_of(trial, max_theta, level)
    assert disagreeing(claim, True) == disagreeing(claim, False) == []


def test_a_wrong_end_is_caught_and_only_the_full_search_sees_a_forgotten_law(monkeypatch):
    claim = claim_of(trial := simulated(1), 0.5)
    shifted = claim._replace(ends=(claim.ends[0] + 0.002, claim.ends[1]))
    assert disagreeing(shifted, False) == ["plausible_low"]

    monkeypatch.setattr("tsbr.ranges.scan._ROUNDS", ())
    monkeypatch.setattr("tsbr.ranges.scan.starting_shapes", lambda: starting_shapes().take([0, 1]))
    lazy = claim_of(trial, 0.5)
    assert disagreeing(lazy, False) == []
    assert "plausible_low" in disagreeing(lazy, True)


def test_where_r_differs_nothing_says_that_it_agrees(monkeypatch):
    adjusted = tsbr.analyze(tsbr.datasets.colon(), method="analytic", **COLON)
    assert "under the laws that set its ends" in " ".join(adjusted.printout().split())

    monkeypatch.setattr("tsbr.ranges.scan.chi_square_point", lambda level: 3.2)
    wrong = tsbr.analyze(simulated(1), method="analytic")
    assert "DISAGREE" in str(wrong)
    assert "does not confirm these figures" in str(wrong)
    assert not wrong.crosscheck["agree"]
    assert "engines-disagree" in [notice.code for notice in wrong.warnings]


def test_the_exported_script_gives_the_headline(tmp_path):
    trial, asked = simulated(0, n=100, hr=2), {"max_theta": "tau:0.1", "level": 0.9}
    analysis = tsbr.analyze(trial, method="analytic", engine="python", **asked)
    protocol, quoted = analysis.protocol, analysis.plausible
    tsbr.export_r(trial, tmp_path / "analysis.R", **asked)
    done = subprocess.run(["Rscript", "analysis.R"], cwd=tmp_path, capture_output=True, text=True)
    *_, first, second = done.stdout.splitlines()
    assert f"{protocol.hazard_ratio:.3f} (90% interval {protocol.low:.3f} to" in first
    assert second.endswith(f"{quoted.max_theta:g}: {quoted.low:.3f} to {quoted.high:.3f}")
