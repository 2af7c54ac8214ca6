"""A batch's HTML report: one file, with no script and nothing to fetch."""

import base64
import warnings
from importlib.resources import files

import jinja2
from markupsafe import Markup

from tsbr._util.output import PathLike, write_text
from tsbr.batch import text
from tsbr.batch.result import Batch
from tsbr.report.batch_forest import pages, plain_style
from tsbr.report.files import image, require_page


def write_report(batch: Batch, path: PathLike) -> None:
    require_page(path)
    template, css = (
        (files("tsbr.report") / name).read_text("utf-8") for name in ("batch.html", "page.css")
    )
    with plain_style(), warnings.catch_warnings():
        # The browser draws the text, and has the letters that matplotlib's font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not")
        plots = [base64.b64encode(image(figure, "svg")).decode() for figure in pages(batch)]
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    page = environment.from_string(template).render(
        b=batch, css=Markup(css), text=text, plots=plots
    )
    # A file's name may hold bytes that are not UTF-8.
    write_text(path, page.encode("utf-8", "replace").decode())
