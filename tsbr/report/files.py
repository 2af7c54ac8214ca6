"""Writing a plot to a file, with no window and no global state."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tsbr.errors import InputError
from tsbr.output import PathLike, atomic_path
from tsbr.report.style import SIZE

_FORMATS = ("png", "pdf", "svg")


def image_format(path: PathLike) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        raise InputError(f"Cannot tell the image format of {path}. End it in .png, .pdf or .svg.")
    return suffix


def save_plot(draw: Callable[[Axes], object], path: PathLike) -> None:
    figure = Figure(figsize=SIZE, layout="constrained")
    draw(figure.subplots())
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format=image_format(path), dpi=300)
