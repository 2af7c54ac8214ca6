import numpy as np
import pytest

from tsbr import InputError, datasets
from tsbr.fits.cox import cox
from tsbr.model import Gamma, Mixture


def counts(trial):
    return [(arm["n"], arm["events"]) for arm in trial.arms()]


# Counts and estimates are from table() and coxph() on the data in R's survival 3.5-3.
def test_gbsg():
    trial = datasets.gbsg()
    assert counts(trial) == [(440, 205), (246, 94)]
    assert cox(trial).log_hr == pytest.approx(-0.3640099, abs=1e-6)
    assert list(trial.covariates) == ["age", "meno", "size", "grade", "nodes", "pgr", "er"]


def test_colon():
    assert counts(datasets.colon()) == [(315, 177), (304, 119)]
    assert cox(datasets.colon("death")).log_hr == pytest.approx(-0.3728093, abs=1e-6)
    assert datasets.colon(treated="Lev").labels == ("Obs", "Lev")
    assert datasets.colon().covariates["nodes"].isna().any()
    with pytest.raises(InputError, match="recurrence, death"):
        datasets.colon("os")


@pytest.mark.parametrize("options", [{}, {"rng": 1}, {"frailty": "lognormal"}])
def test_the_stand_in_has_b14s_design_and_says_that_it_is_simulated(options):
    trial = datasets.b14_standin(**options)
    assert [(arm["label"], arm["n"]) for arm in trial.arms()] == [
        ("placebo", 1450),
        ("tamoxifen", 1435),
    ]
    assert "SIMULATED" in dict(trial.reading.describe())["Source"]
    assert 20.5 < trial.time.max() <= 21


def test_the_bundled_stand_in_follows_its_model():
    trial, years = datasets.b14_standin(), np.array([2.0, 6, 12, 17])
    for index, hr in enumerate([1, 0.68]):
        survival = Gamma(0.34).laplace(0.06 * years**0.98 * hr)
        expected = survival * Mixture(0.1, 14, 21).survival(years)
        observed = (trial.arm(index)[0][:, None] > years).mean(axis=0)
        # Three standard errors of a proportion among 1,435.
        assert observed == pytest.approx(expected, abs=0.04)
