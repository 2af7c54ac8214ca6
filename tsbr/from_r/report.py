"""R's `tsbr_report`."""

import json

import tsbr
from tsbr.from_r.replies import Plain


def run(saved: str, path: str, command: str) -> Plain:
    tsbr.Analysis.from_dict(json.loads(saved)).report(path, command=command)
    return {"path": path}
