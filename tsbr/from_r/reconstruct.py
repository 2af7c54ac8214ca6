"""R's `tsbr_reconstruct`."""

from typing import Any

import tsbr
from tsbr._util.output import plain
from tsbr.from_r.received import checked_options, pandas_frame_of
from tsbr.from_r.replies import Plain, reply_with


def run(curves: Plain, at_risk: Plain | None, options: Plain) -> Plain:
    options = checked_options(options, tsbr.reconstruct)
    rebuilt = tsbr.reconstruct(_source(curves), at_risk and _source(at_risk), **options)
    points = [{"time": arm.point_time, "survival": arm.point_survival} for arm in rebuilt.arms]
    subjects = rebuilt.to_frame().to_dict("list")
    return reply_with(rebuilt) | plain({"subjects": subjects, "points": points})


def _source(sent: Plain) -> Any:
    """What R's `tsbr_digitised_for_python` describes: a file, a table, or several of those."""
    if "file" in sent:
        return sent["file"]
    if "frame" in sent:
        return pandas_frame_of(sent["frame"])
    parts = [_source(part) for part in sent["parts"]]
    return dict(zip(sent["arms"], parts, strict=True)) if sent["arms"] else parts
