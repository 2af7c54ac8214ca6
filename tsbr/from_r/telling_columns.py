"""Which columns outside a model the reader looks at, so that R need not send a wide table whole."""

from tsbr.data.reader.layouts.names import telling
from tsbr.from_r.replies import Plain


def run(names: list[str], time: str) -> Plain:
    return {"positions": [position + 1 for position in telling(names, time, every_id=False)]}
