"""A batch's HTML report: one file, with no script and nothing to fetch."""

from tsbr._util.output import PathLike
from tsbr.batch import text
from tsbr.batch.result import Batch
from tsbr.report.batch_forest import pages, plain_style
from tsbr.report.files import require_page
from tsbr.report.rendering import browser_fonts, svg_address, write_page


def write_report(batch: Batch, path: PathLike) -> None:
    require_page(path)
    with plain_style(), browser_fonts():
        plots = [svg_address(figure) for figure in pages(batch)]
    write_page(path, "report/batch.html", b=batch, text=text, plots=plots)
