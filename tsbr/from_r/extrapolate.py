"""R's `tsbr_extrapolate`."""

from dataclasses import replace

import tsbr
from tsbr.errors import InputError
from tsbr.from_r.received import call_on_trial, frame_of
from tsbr.from_r.replies import Plain, reply_with


def run(trial: Plain, options: Plain, curve: Plain | None) -> Plain:
    """`curve` is the control curve if it is a data frame. A file's path is among the options."""
    if curve is not None:
        options = dict(options, control_curve=frame_of(curve))
    try:
        result = call_on_trial(tsbr.extrapolate, trial, options)
    except InputError as error:
        raise InputError(_with_r_name(str(error))) from error
    renamed = (replace(notice, message=_with_r_name(notice.message)) for notice in result.warnings)
    return reply_with(replace(result, warnings=tuple(renamed))) | {
        "curves": result.to_frame().to_dict("list"),
        "drawn": result.plot_frame().to_dict("list"),
        "benchmarks": result.summary().reset_index().to_dict("list"),
    }


def _with_r_name(message: str) -> str:
    return message.replace("from_", "`from`")
