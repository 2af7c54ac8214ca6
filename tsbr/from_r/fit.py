"""R's `tsbr_fit`."""

import tsbr
from tsbr.from_r.received import call_on_trial
from tsbr.from_r.replies import Plain, reply_with


def run(trial: Plain, options: Plain) -> Plain:
    return reply_with(call_on_trial(tsbr.fit, trial, options))
