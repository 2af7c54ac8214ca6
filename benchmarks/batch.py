"""Time `tsbr batch` on the public trials, against an Rscript of coxph and cox.zph on one of them.

    TSBR_TEST_DATA=FOLDER python -m benchmarks.batch [cores] [serial] [dask]

Each run is the whole command, with its start-up, R's confirmation of every row, and the files of
`--out`. The Dask cluster has one local process a core, and is started beforehand. The runs' tables
must be equal byte for byte, and must match the `coxph` results in the trials' index.
"""

import io
import os
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pandas as pd

from benchmarks.speed import BARE_COX, TSBR, time_commands
from tsbr._util.text import table
from tsbr.workers.local import resolve_jobs


def main(ways):
    folder = Path(os.environ["TSBR_TEST_DATA"]) / "trials"
    index = pd.read_csv(folder / "index.csv")
    files = [folder / f"{name}.csv" for name in index["name"]]
    rows, tables = [], set()
    for way in ways:
        with ExitStack() as stack:
            out = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            flags = {"cores": [], "serial": ["--jobs", "1"], "dask": ["--scheduler"]}[way]
            if way == "dask":
                flags.append(stack.enter_context(local_cluster()).scheduler_address)
            command = [*TSBR, "batch", *files, "--controls", folder / "index.csv", "--out", out]
            ((bare, _),) = time_commands(["Rscript", "-e", BARE_COX, files[0]])
            ((wall, _),) = time_commands([*command, *flags], runs=1)
            tables.add((out / "results.csv").read_bytes())
        rows.append([way, f"{bare:.2f} s", f"{wall:.1f} s", f"{wall / bare:.0f}"])
    print(table([f"{len(files)} trials", "Rscript", "tsbr batch", "tsbr ÷ Rscript"], rows))
    results = pd.read_csv(io.BytesIO(min(tables)))
    for name in ("log_hr", "se"):
        gap = (results[name] - index[f"cox_{name}"]).abs().max(skipna=False)
        print(f"The largest difference from coxph in {name} is {gap:.1g}.")
    if len(tables) > 1:
        sys.exit("The runs' tables differ.")
    if len(ways) > 1:
        print("The runs' tables are equal.")


def local_cluster():
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=resolve_jobs(None), threads_per_worker=1, dashboard_address="127.0.0.1:0"
    )


if __name__ == "__main__":
    main(sys.argv[1:] or ["cores", "serial", "dask"])
