"""What the HTML reports share: filling in a template, and embedding a plot."""

import base64
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib.resources import files
from typing import Any

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from tsbr._util.output import PathLike, write_text
from tsbr.report.files import image


def write_page(
    path: PathLike,
    template: str,
    filters: Mapping[str, Callable[..., Any]] | None = None,
    **values: Any,
) -> None:
    """`template` is a path within the package. It gets the values, and the style sheet as `css`."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_packaged),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(filters or {})
    css = Markup(_packaged("report/page.css"))
    text = environment.get_template(template).render(css=css, **values)
    # The name of a file or a folder may hold bytes that are not UTF-8.
    write_text(path, text.encode("utf-8", "replace").decode())


@contextmanager
def browser_fonts() -> Iterator[None]:
    """The browser draws a plot's text, and has the letters that matplotlib's font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        yield


def svg_address(figure: Figure) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(image(figure, 'svg')).decode()}"


def _packaged(name: str) -> str:
    return files("tsbr").joinpath(name).read_text("utf-8")
