"""R's `tsbr_validate`."""

from tsbr.from_r.replies import Plain, reply_with
from tsbr.report.files import require_page
from tsbr.validation.run import validate


def run(report: str | None) -> Plain:
    if report is not None:
        require_page(report)
    result = validate(progress=False)
    if report is not None:
        result.report(report)
    return reply_with(result)
