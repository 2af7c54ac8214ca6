"""Draw the pictures of the README and the manual: python docs/images/draw.py"""

from pathlib import Path

from matplotlib.figure import Figure

import tsbr
from tsbr.report import save_figure

HERE = Path(__file__).parent


def readme() -> Figure:
    """The README's example."""
    trial = tsbr.datasets.colon()
    analysis = tsbr.analyze(trial, covariates=["age"], strata=["node4"], engine="python", rng=1)
    simulated = tsbr.simulate_trial(
        1500, hr=0.3, theta=2, sigma=0.2, rho=2, censoring="uniform:10", rng=1
    )
    fit, cox = tsbr.fit(simulated, rng=1), tsbr.cox(simulated, engine="python")
    figure = Figure(figsize=(11, 3.8), layout="constrained")
    left, right = figure.subfigures(1, 2)
    fit.plot(ax=left.subplots())
    analysis.plot("sensitivity", ax=right.subplots())
    protocol, plausible = analysis.protocol, analysis.plausible
    left.suptitle(
        f"Simulated: truth 0.30, Cox {cox.hazard_ratio:.2f}, TSB {fit.hazard_ratio:.2f}",
        fontweight="bold",
    )
    right.suptitle(
        f"Colon cancer: Cox {protocol.hazard_ratio:.3f}, "
        f"range {plausible.low:.3f} to {plausible.high:.3f}",
        fontweight="bold",
    )
    return figure


def layout() -> Figure:
    """The example in report.md."""
    fit = tsbr.fit(tsbr.datasets.gbsg(), baseline="free", method="analytic", surface=True)
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    fit.plot(ax=left)
    fit.plot("contours", ax=right)
    return figure


if __name__ == "__main__":
    save_figure(readme(), HERE / "readme.svg")
    save_figure(layout(), HERE / "layout.png", dpi=90)
