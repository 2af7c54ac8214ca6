"""The plausible range's width on real trials, and how far R's range is from Python's.

    python -m benchmarks.range_agreement FOLDER

FOLDER holds two-arm trials and their index.csv. Seventy small stratified simulations are added.
R repeats the whole search each time.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import tsbr
from benchmarks.laws import drawn_law
from benchmarks.populations import Population
from tsbr.comparison.range_rows import Claim, range_rows
from tsbr.data.model_matrix import build_model_matrix
from tsbr.r.status import status
from tsbr.ranges.plausible import PlausibleRange


def real(folder):
    for entry in pd.read_csv(folder / "index.csv", dtype=str).itertuples():
        yield tsbr.read_trial(folder / f"{entry.name}.csv", control=entry.control), {}


def simulated():
    rng = np.random.default_rng(0)
    for index in range(70):
        design = {"strata": 2 + index % 5, "visits": 0.5 * (index % 3 == 0)}
        design["covariate"] = "constant" if index % 2 else ""
        size, hr = int(rng.integers(30, 120)), rng.choice([0.4, 0.8, 1, 2])
        trial = Population(drawn_law(rng, False), size, hr, 0.3, **design).draw(rng)
        yield trial, {"strata": "site", "covariates": ["x"] * (index % 2)}


def compare(trial, terms):
    fit = tsbr.cox(trial, engine="python", **terms)
    claim = Claim.of(PlausibleRange(build_model_matrix(trial, **terms), fit), 1.5, 0.95)
    gap = max(abs(row.python - row.r) for row in range_rows(claim, full=True)[0])
    return {"width": np.ptp(claim.ends) / np.ptp(fit.log_interval), "gap": gap}


if __name__ == "__main__":
    status().require()
    for name, trials in {"real": real(Path(sys.argv[1])), "simulated": simulated()}.items():
        table = pd.DataFrame([compare(*trial) for trial in trials])
        print(name, table.describe([0.5, 0.9]), sep="\n", flush=True)
