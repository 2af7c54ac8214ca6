"""R's `tsbr_design`."""

from dataclasses import replace

import tsbr
from tsbr.from_r.received import checked_options
from tsbr.from_r.replies import Plain, reply_with


def run(options: Plain) -> Plain:
    result = tsbr.design(**checked_options(options, tsbr.design))
    # A pair is written c(12, 0.2) in R.
    in_r = (replace(n, message=n.message.replace("=(", " = c(")) for n in result.warnings)
    return reply_with(replace(result, warnings=tuple(in_r)))
