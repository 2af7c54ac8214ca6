from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import tsbr
from tsbr.fits.cox import cox
from tsbr.fits.prognostic_strength import measured_theta


def test_strength_is_the_spread_of_the_log_hazard_without_rows_that_cannot_measure_it():
    rng = np.random.default_rng(1)
    x = rng.normal(size=4000)
    time = rng.exponential(np.exp(-0.8 * x))
    rare = np.arange(len(x)) < 40
    x[-100:] = np.nan
    trial = tsbr.Trial(time, ~rare, np.arange(len(x)) % 2)
    trial = replace(trial, covariates=pd.DataFrame({"x": x, "never_fails": rare * 1}))
    fit = cox(trial, covariates=["x", "never_fails"])
    assert measured_theta(fit, trial.event) == pytest.approx(0.8, abs=0.04)
