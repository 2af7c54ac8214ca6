"""The band over the observed curves."""

import numpy as np
from matplotlib.axes import Axes

from tsbr.model.frailty import frailty_law
from tsbr.report.style import ARM_COLOURS, ARM_LINES, axes, literal
from tsbr.text import number
from tsbr.tsb.band import Band

_SYMBOLS = {"hazard_ratio": "HR", "theta": "θ", "sigma": "σ", "rho": "ρ"}


def plot_band(band: Band, *, ax: Axes | None = None) -> Axes:
    """Each arm's band and its Kaplan-Meier values at the grid times; crosses mark the misses."""
    ax = axes(ax)
    for arm, role in enumerate(("control", "treated")):
        colour = ARM_COLOURS[arm]
        ax.fill_between(band.times, band.lower[arm], band.upper[arm], color=colour, alpha=0.2, lw=0)
        label = f"{literal(band.labels[arm])} ({role})"
        ax.plot(band.times, band.observed[arm], color=colour, ls=ARM_LINES[arm], label=label)
    ax.fill_between([], [], color="grey", alpha=0.3, lw=0, label="band")
    missed = ~band.covered
    if missed.any():
        times = np.broadcast_to(band.times, missed.shape)[missed]
        ax.plot(times, band.observed[missed], "kx", ms=4.5, mew=1, label="not covered")
    values = [f"{_SYMBOLS[k]} = {number(v)}" for k, v in band.parameters.items() if v is not None]
    law = frailty_law(band.settings["frailty"]).title
    baseline = "free" if band.settings["baseline"] == "free" else "Weibull"
    title = f"{law.capitalize()} frailty, {baseline} baseline: CC = {band.coverage:.3f}"
    ax.set_title(f"{title}\n{', '.join(values)}", loc="left", fontsize="medium")
    ax.set(xlabel="Time", ylabel="Survival", xlim=(0, None), ylim=(0, 1.02))
    ax.legend(frameon=False)
    return ax
