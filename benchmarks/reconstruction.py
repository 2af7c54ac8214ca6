"""Draw trials as figures, digitise them with error, rebuild them, and compare with the originals.

    python benchmarks/reconstruction.py FOLDER [--every K] [--keep FOLDER]

FOLDER holds index.csv (name, control, treated) and a NAME.csv (time, event, arm) for each trial.
The bundled gbsg and colon trials and 12 simulated ones are added. A figure is 800 by 500 pixels.
A click misses by a normal error of one pixel each way, and is rounded to a pixel. In the style
"image" the figure is rendered, and each column of pixels is read by colour, so that one arm can
hide the other. In every style, each end of an axis is misplaced by a normal error of half a pixel.
"""

import argparse
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import tsbr

WIDTH, HEIGHT, MARGIN = 800, 500, 10
STYLES = ("both corners", "lower corners", "traced", "40 clicks", "image")
INFORMATION = ("table and events", "table", "events", "neither")


def trials(folder: Path, every: int) -> Iterator[tuple[str, tsbr.Trial]]:
    for entry in pd.read_csv(folder / "index.csv", dtype=str)[::every].itertuples():
        path = folder / f"{entry.name}.csv"
        yield entry.name, tsbr.read_trial(path, control=entry.control, treated=entry.treated)
    yield "gbsg", tsbr.datasets.gbsg()
    yield "colon", tsbr.datasets.colon()
    for seed in range(12):
        model = {"hr": (0.4, 0.7)[seed % 2], "theta": (0, 1, 2)[seed % 3], "sigma": 0.2, "rho": 1.5}
        size = (60, 200, 500, 1500)[seed // 3]
        simulated = tsbr.simulate_trial(size, **model, censoring="mixture:0.2,4,8", rng=seed)
        yield f"simulated_{seed}", simulated


def clicks(time: np.ndarray, survival: np.ndarray, style: str, axis: float) -> np.ndarray:
    """The exact places at which a user of this style aims, as rows of time and survival."""
    falls = np.diff(survival, prepend=1) < 0
    x, y = np.append(0, time[falls]), np.append(1, survival[falls])
    last = [time[-1], y[-1]]
    if style == "lower corners":
        return np.vstack([np.column_stack([x, y]), last])
    corners = np.vstack([np.column_stack([np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]]), last])
    if style == "both corners":
        return corners
    along = corners[:, 0] / axis * WIDTH + (1 - corners[:, 1]) * HEIGHT
    places = np.linspace(0, along[-1], int(along[-1] / 4) if style == "traced" else 40)
    return np.column_stack([np.interp(places, along, corners[:, i]) for i in (0, 1)])


def read_image(curves: Sequence[Any], axis: float) -> list[np.ndarray]:
    """Draw the curves in red and blue, and find each colour's middle in each column of pixels."""
    size = np.array([WIDTH, HEIGHT]) + 2 * MARGIN
    canvas = FigureCanvasAgg(Figure(figsize=size / 100, dpi=100))
    ax = canvas.figure.add_axes((*(MARGIN / size), *(1 - 2 * MARGIN / size)))
    ax.set(xlim=(0, axis), ylim=(0, 1))
    ax.set_axis_off()
    for curve, colour in zip(curves, ("red", "blue"), strict=True):
        steps = np.append(0, curve.time), np.append(1, curve.survival)
        ax.step(*steps, where="post", color=colour, lw=1.5, clip_on=False, solid_capstyle="butt")
    canvas.draw()
    red, _, blue, _ = np.asarray(canvas.buffer_rgba()).astype(int)[::-1].T
    found = []
    for mask in (red - blue > 128, blue - red > 128):
        x = np.flatnonzero(mask.any(axis=1))
        y = mask[x] @ np.arange(size[1]) / mask[x].sum(axis=1)
        found.append(np.column_stack([x, y]) + 0.5 - MARGIN)
    return found


def digitise(
    trial: tsbr.Trial, style: str, rng: np.random.Generator
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The points, and the numbers at risk at the ticks of the time axis."""
    ticks = MaxNLocator(8, steps=[1, 2, 3, 5, 6, 10]).tick_values(0, trial.time.max())
    pixel = np.array([ticks[-1] / WIDTH, 1 / HEIGHT])
    curves = tsbr.kaplan_meier(trial, engine="python").curves
    if style == "image":
        pixels = read_image(curves, ticks[-1])
    else:
        aimed = [clicks(curve.time, curve.survival, style, ticks[-1]) / pixel for curve in curves]
        pixels = [np.round(places + rng.normal(size=places.shape)) for places in aimed]
    origin, far_end = rng.normal(scale=0.5, size=(2, 2))
    points, table = [], []
    for index, curve in enumerate(curves):
        hit = (pixels[index] - origin) / (1 + (far_end - origin) / (WIDTH, HEIGHT)) * pixel
        points.append(pd.DataFrame({"arm": curve.label, "time": hit[:, 0], "survival": hit[:, 1]}))
        at_risk = (trial.arm(index)[0] >= ticks[:, None]).sum(axis=1)
        table.append(pd.DataFrame({"arm": curve.label, "time": ticks, "at_risk": at_risk}))
    return pd.concat(points), pd.concat(table)


def verdict(trial: tsbr.Trial) -> str:
    return tsbr.analyze(trial, method="analytic", engine="python", jobs=1).verdict.code


def compare(name: str, trial: tsbr.Trial, keep: Path | None) -> Iterator[dict]:
    cox = tsbr.cox(trial, engine="python")
    code = verdict(trial)
    events, subjects = ({arm["label"]: arm[k] for arm in trial.arms()} for k in ("events", "n"))
    for style in STYLES:
        points, table = digitise(trial, style, np.random.default_rng(list(name.encode())))
        if keep:
            points.to_csv(keep / f"{name}, {style}, curves.csv", index=False)
            table.to_csv(keep / f"{name}, {style}, table.csv", index=False)
        for information in INFORMATION:
            row = {"trial": name, "style": style, "information": information}
            try:
                result = tsbr.reconstruct(
                    points,
                    table if "table" in information else None,
                    events=events if "events" in information else None,
                    subjects=subjects,
                    control=trial.labels[0],
                )
            except tsbr.InputError as error:
                print(name, style, information, error, sep=": ")
                yield row | {"refused": True}
                continue
            rebuilt = tsbr.cox(result.trial, engine="python")
            row |= {"error": abs(rebuilt.log_hr - cox.log_hr) / cox.se, "refused": False}
            row |= {"se_ratio": rebuilt.se / cox.se, "gap": result.summary().largest_gap.max()}
            row |= {"control": trial.labels[0], "log_hr": cox.log_hr, "se": cox.se}
            row |= {f"events_{i}": count for i, count in enumerate(events.values())}
            if information == "table":
                row |= {"verdict": code, "rebuilt_verdict": verdict(result.trial)}
                row["same_verdict"] = float(row["rebuilt_verdict"] == code)
            yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take every Kth trial of the folder")
    parser.add_argument("--keep", type=Path, help="write the points, tables and results here")
    options = parser.parse_args()
    warnings.simplefilter("ignore", tsbr.TsbrWarning)
    rows = pd.DataFrame(
        row
        for name, trial in trials(options.folder, options.every)
        for row in compare(name, trial, options.keep)
    )
    if options.keep:
        rows.to_csv(options.keep / "results.csv", index=False)
    figures = {
        "refused": ("refused", "sum"),
        "median_error": ("error", "median"),
        "error_90": ("error", lambda errors: errors.quantile(0.9)),
        "largest_error": ("error", "max"),
        "se_ratio": ("se_ratio", "median"),
        "median_gap": ("gap", "median"),
        "same_verdict": ("same_verdict", "mean"),
    }
    print(f"{rows.trial.nunique()} trials. Errors of Cox's log HR are in standard errors.")
    print(rows.groupby(["information", "style"], sort=False).agg(**figures).round(3).to_string())


if __name__ == "__main__":
    main()
