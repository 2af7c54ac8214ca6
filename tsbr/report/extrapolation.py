"""Survival and the hazard ratio beyond the trial."""

from collections.abc import Iterable

from matplotlib.axes import Axes

from tsbr.extrapolation.result import Extrapolation
from tsbr.report import style

MOSAIC = [[0, 1]]
SIZE = (9.0, 4.0)


def plot_extrapolation(result: Extrapolation, *, ax: Iterable[Axes] | None = None) -> list[Axes]:
    """Both arms' survival, and the marginal hazard ratio, by each method. `ax` is two Axes."""
    style.require(result, Extrapolation, "the result of tsbr.extrapolate")
    axs = [style.axes(one) for one in style.panels(ax, MOSAIC, SIZE[1])]
    survival, ratio = axs
    settings, labels = result.settings, [arm["label"] for arm in result.arms]
    curves = result.plot_frame().set_index("time")
    after = curves[curves.index >= settings.from_]

    survival.plot(curves.control_survival, **style.arm_style(labels, 0))
    survival.plot(curves.treated_survival, **style.arm_style(labels, 1))
    survival.plot(after.usual_treated_survival, ":", color="black", label="Treated, usual method")
    survival.set(ylabel="Survival", ylim=(0, 1.02))
    style.title(survival, "Kaplan-Meier (shaded), then extrapolated")

    ratio.axhline(1, color=style.GREY, lw=0.6)
    ratio.plot(curves.marginal_hazard_ratio, color=style.VERMILION, label="Marginal")
    ratio.plot(curves.conditional_hazard_ratio, "-.", color=style.GREEN, label="In each patient")
    ratio.plot(curves.usual_hazard_ratio, ":", color="black", label="Marginal, usual method")
    ratios = curves.filter(like="hazard_ratio").to_numpy()
    style.ratio_axis(ratio, "y", style.ratio_limits([1, ratios.min(), ratios.max()]))
    ratio.set_ylabel("Hazard ratio")
    style.title(ratio, f"Hazard ratios at θ = {settings.theta:.3g}")

    for panel in axs:
        panel.axvspan(0, settings.from_, color=style.GREY, alpha=0.1, lw=0)
        panel.set(xlabel=style.time_label(settings.time_unit), xlim=(0, settings.horizon))
        style.legend(panel)
    style.letter(axs)
    return axs
