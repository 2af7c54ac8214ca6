"""Cross-check every trial in a folder, and print the largest difference in each quantity.

    python benchmarks/r_agreement.py FOLDER [--every K] [--models A,B] [--rows FILE.csv]

FOLDER holds index.csv (name, control, treated) and a NAME.csv (time, event, arm) for each trial.
The exit status is 1 if any disagreement is unexplained.
"""

import argparse
import sys
import warnings
from pathlib import Path

import pandas as pd

import tsbr


def compare(folder: Path, every: int, models: list[str] | None) -> pd.DataFrame:
    tables = []
    for entry in pd.read_csv(folder / "index.csv", dtype=str)[::every].itertuples():
        path = folder / f"{entry.name}.csv"
        trial = tsbr.read_trial(path, control=entry.control, treated=entry.treated)
        check = tsbr.crosscheck(trial, models=models)
        table = check.summary().assign(trial=entry.name)
        tables.append(table)
        if not check.agree or check.skipped:
            print(entry.name, check.skipped, table[~table.agree].to_string(), sep="\n", flush=True)
    print(check.versions)
    return pd.concat(tables, ignore_index=True)


def report(rows: pd.DataFrame) -> None:
    rows = rows.assign(gap=(rows.python - rows.r).abs())
    outcomes = rows[rows.outcome != "agree"].groupby(["trial", "model"]).outcome.min()
    rows = rows.join(outcomes.rename("overall"), on=["trial", "model"]).fillna({"overall": "agree"})
    by_outcome = rows.groupby(["model", "overall"], sort=False)
    print(
        "\nTrials, by outcome:",
        by_outcome.trial.nunique().unstack(fill_value=0).to_string(),
        sep="\n",
    )
    gaps = rows.groupby(["model", "overall", "quantity"]).gap.max()
    print("\nLargest difference:", gaps.to_string(float_format="{:.1e}".format), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="use every K-th trial")
    parser.add_argument("--models", type=lambda text: text.split(","))
    parser.add_argument("--rows", type=Path, help="save every row here")
    options = parser.parse_args()
    warnings.simplefilter("ignore", tsbr.TsbrWarning)
    rows = compare(options.folder, options.every, options.models)
    if options.rows:
        rows.to_csv(options.rows, index=False)
    report(rows)
    sys.exit(0 if rows.agree.all() else 1)


if __name__ == "__main__":
    main()
