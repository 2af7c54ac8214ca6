"""Plots and the explorer. For the HTML report, see `Analysis.report`."""

from tsbr.report.band import plot_band, plot_bands
from tsbr.report.batch_forest import plot_batch
from tsbr.report.curves import plot_censoring, plot_diagnostics, plot_schoenfeld, plot_survival
from tsbr.report.design import plot_design
from tsbr.report.estimates import plot_forest
from tsbr.report.explorer import Explorer, explore
from tsbr.report.extrapolation import plot_extrapolation
from tsbr.report.files import save_figure
from tsbr.report.reconstruction import plot_reconstruction
from tsbr.report.sensitivity import plot_sensitivity
from tsbr.report.surface import plot_contours, plot_coverage

__all__ = [
    "Explorer",
    "explore",
    "plot_band",
    "plot_bands",
    "plot_batch",
    "plot_censoring",
    "plot_contours",
    "plot_coverage",
    "plot_design",
    "plot_diagnostics",
    "plot_extrapolation",
    "plot_forest",
    "plot_reconstruction",
    "plot_schoenfeld",
    "plot_sensitivity",
    "plot_survival",
    "save_figure",
]
