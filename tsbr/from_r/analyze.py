"""R's `tsbr_analyze`."""

import tsbr
from tsbr._util.output import to_json
from tsbr.from_r.received import call_on_trial
from tsbr.from_r.replies import Plain, in_r_words


def run(trial: Plain, options: Plain) -> Plain:
    analysis = call_on_trial(tsbr.analyze, trial, options)
    result = analysis.to_dict()
    text = {"short": in_r_words(analysis.printout()), "full": analysis.printout(full=True)}
    return {"result": result, "text": text, "json": to_json(result)}
