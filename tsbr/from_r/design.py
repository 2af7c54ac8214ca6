"""R's `tsbr_design`."""

import tsbr
from tsbr.from_r.received import checked_options
from tsbr.from_r.replies import Plain, reply_with


def run(options: Plain) -> Plain:
    return reply_with(tsbr.design(**checked_options(options, tsbr.design)))
