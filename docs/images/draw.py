"""Draw the pictures of the README and the manual: python docs/images/draw.py"""

from pathlib import Path

from matplotlib.figure import Figure

import tsbr
from tsbr.report import save_figure

HERE = Path(__file__).parent


def readme() -> Figure:
    truth = 0.3
    trial = tsbr.simulate_trial(
        1500, hr=truth, theta=2, sigma=0.2, rho=2, censoring="uniform:10", rng=1
    )
    analysis = tsbr.analyze(trial, engine="python", rng=1)
    cox, quoted = analysis.summary().hazard_ratio["cox"], analysis.estimate
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    left, right = figure.subplots(1, 2)
    analysis.plot("schoenfeld", ax=left)
    analysis.bands[quoted.source].plot(ax=right)
    left.set_title(f"The effect seems to fade, and Cox gives {cox:.2f}", loc="left")
    interval = f"{quoted.low:.2f} to {quoted.high:.2f}"
    right.set_title(f"tsbr gives {quoted.hazard_ratio:.2f} (95% interval {interval})", loc="left")
    figure.suptitle(
        f"A simulated trial with a hazard ratio of {truth:.2f} and one omitted covariate",
        fontweight="bold",
    )
    return figure


def layout() -> Figure:
    """The example in plots.md."""
    fit = tsbr.fit(tsbr.datasets.gbsg(), baseline="free", method="analytic", surface=True)
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    fit.plot(ax=left)
    fit.plot("contours", ax=right)
    return figure


if __name__ == "__main__":
    save_figure(readme(), HERE / "readme.png", dpi=130)
    save_figure(layout(), HERE / "layout.png", dpi=90)
