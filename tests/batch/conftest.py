from importlib import import_module

import numpy as np
import pandas as pd
import pytest

from tsbr.batch.records import Row


@pytest.fixture(scope="session")
def study():
    """Simulated: three arms with hazard ratios on both sides of 1, and two endpoints."""
    rng, n = np.random.default_rng(7), 360
    subjects = pd.DataFrame(
        {
            "arm": np.resize(["Placebo", "Low", "High"], n),
            "sex": rng.choice(["F", "M"], n),
            "region": rng.choice(["Asia", "Europe", "US"], n),
            "age": rng.normal(60, 8, n).round(),
        }
    )
    subjects["us"] = (subjects.region == "US") * 1
    subjects.loc[:8, "sex"] = None
    risk = subjects.arm.map({"Placebo": 1, "Low": 1.5, "High": 0.6}) * np.exp(subjects.age / 30 - 2)
    parts = []
    for name, scale in (("OS", 20), ("PFS", 10)):
        time = np.ceil(rng.exponential(scale / risk))
        parts.append(subjects.assign(PARAMCD=name, time=time.clip(max=30), event=(time <= 30) * 1))
    return pd.concat(parts, ignore_index=True)


@pytest.fixture
def small(study):
    """One endpoint and two arms."""
    return study.query("PARAMCD == 'OS' and arm != 'Low'").drop(columns="PARAMCD")


@pytest.fixture
def unanalysed(monkeypatch):
    """For tests of which comparisons are made: the slow analysis of each is left out."""

    def placed(comparisons, *_):
        for position, one in enumerate(comparisons):
            warned = one.trial.warnings if one.trial else ()
            yield position, Row(**vars(one.place), error=one.error, warnings=warned)

    monkeypatch.setattr(import_module("tsbr.batch.run"), "analysed", placed)
