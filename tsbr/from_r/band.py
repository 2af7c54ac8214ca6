"""R's `tsbr_band`."""

import tsbr
from tsbr.from_r.received import call_on_trial
from tsbr.from_r.replies import Plain, reply_with


def run(trial: Plain, options: Plain) -> Plain:
    band = call_on_trial(tsbr.band, trial, options)
    return reply_with(band) | {"covered": band.covered.ravel().tolist()}
