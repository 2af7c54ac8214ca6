"""R's `tsbr_batch`."""

from typing import Any

import pandas as pd

from tsbr.batch.plan import KEYS
from tsbr.batch.run import batch
from tsbr.batch.text import footnotes, header, lines
from tsbr.from_r.received import checked_options, frame_of
from tsbr.from_r.replies import Plain, reply_with


def run(data: Plain | list[Any] | None, frames: Plain, options: Plain, out: str | None) -> Plain:
    """`data` holds paths and data frames. `frames` are the options that are data frames."""
    options = checked_options(options, batch, also=(*KEYS, "rng"))
    options |= {name: frame_of(frame) for name, frame in dict(frames).items()}
    if isinstance(data, dict):
        data = {name: one if isinstance(one, str) else frame_of(one) for name, one in data.items()}
    result = batch(data, **options)
    if out is not None:
        result.write(out)
    return reply_with(result) | {
        "table": _columns(result.summary()),
        "interactions": _columns(result.interaction_table()),
        "drawn": {"lines": [header(result), *lines(result)], "notes": footnotes(result)},
    }


def _columns(table: pd.DataFrame) -> Plain:
    """Each column with its type, which R could not tell from missing values alone."""
    return {
        name: {
            "type": {"f": "double", "i": "integer", "b": "logical"}.get(
                values.dtype.kind, "character"
            ),
            "values": [None if pd.isna(one) else one for one in values.astype(object)],
        }
        for name, values in table.items()
    }
