"""Time and memory to read a simulated trial: `python benchmarks/reading.py [FORMAT ...]`.

Each read runs in a fresh process. Memory is the rise of its peak during the read (Linux only).
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

import tsbr

SIZES = (100_000, 1_000_000)


def write_rds(frame: pd.DataFrame, path: str) -> None:
    program = "saveRDS(read.csv(file('stdin')), commandArgs(TRUE))"
    text = frame.to_csv(index=False)
    subprocess.run(["Rscript", "-e", program, path], input=text, text=True, check=True)


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "semicolon.csv": lambda frame, path: frame.to_csv(path, index=False, sep=";", decimal=","),
    "parquet": lambda frame, path: frame.to_parquet(path),
    "xpt": pyreadstat.write_xport,
    "dta": pyreadstat.write_dta,
    "sav": pyreadstat.write_sav,
    "rds": write_rds,
    "xlsx": lambda frame, path: frame.to_excel(path, index=False),
}


def simulated(rows: int) -> pd.DataFrame:
    """Every id and nearly every time is distinct, which is the slow case."""
    rng = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "id": [f"S{row:07}" for row in range(rows)],
            "time": rng.exponential(500, rows).round(4),
            "event": rng.integers(0, 2, rows),
            "arm": rng.choice(["Placebo", "Drug"], rows),
            "age": rng.integers(30, 80, rows),
        }
    )


def peak_mb() -> float:
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1000


def measure(path: str) -> None:
    read, before, start = tsbr.read_trial, peak_mb(), time.process_time()
    trial = read(path)
    seconds, megabytes = time.process_time() - start, peak_mb() - before
    size = Path(path).stat().st_size / 1e6
    print(f"{Path(path).name:<20}{len(trial):>10,}{size:>9.1f}{seconds:>9.2f}{megabytes:>11.0f}")


def main(formats: list[str]) -> None:
    print(f"{'file':<20}{'rows':>10}{'file MB':>9}{'CPU s':>9}{'memory MB':>11}", flush=True)
    frames = [simulated(rows) for rows in SIZES]
    with tempfile.TemporaryDirectory() as folder:
        for name in formats:
            for frame in frames:
                path = str(Path(folder, f"trial.{name}"))
                WRITERS[name](frame, path)
                subprocess.run([sys.executable, __file__, "--read", path], check=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--read"]:
        measure(sys.argv[2])
    else:
        # rds needs R and a million-row workbook takes minutes to write, so they run on request.
        main(sys.argv[1:] or [name for name in WRITERS if name not in ("rds", "xlsx")])
