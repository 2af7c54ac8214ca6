"""One of the paper's studies, once it has run."""

import textwrap
from dataclasses import dataclass
from typing import Any

import pandas as pd

from tsbr.output import plain
from tsbr.studies.paper.comparison import as_text
from tsbr.studies.result import Results
from tsbr.text import html_block

_METHODS = {
    "simulation": "Bands are simulated, as in the paper.",
    "analytic": "Bands are the analytic approximation; the paper's own are --method simulation.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Study(Results):
    """`Results`, with our figures beside the paper's.

    Attributes
    ----------
    table
        One row for each of the paper's rows and each `quantity`: our `value` and its Monte Carlo
        standard error `se`, the `paper`'s figure, the `difference`, `replicates` and `failures`.
    surface
        For "contours", the `coverage` at each `hazard_ratio` and `theta`; otherwise None.
    """

    table: pd.DataFrame
    surface: pd.DataFrame | None
    title: str
    legend: str

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"table": plain(self.table.to_dict("records"))}

    def frames(self) -> dict[str, pd.DataFrame]:
        frames = {"": self.table, **super().frames()}
        return frames if self.surface is None else frames | {"_surface": self.surface}

    def _heading(self) -> list[str]:
        settings = self.settings
        model = "as published" if settings["as_published"] else "the model stated in the text"
        count = f"Replicates: {settings['replicates']:,}"
        if settings["frailty_replicates"] is not None:
            count += f" ({settings['frailty_replicates']:,} for the frailty fits)"
        run = f"Frailty laws: {model}. {count}. Seed: {settings['seed']}."
        return [self.title, run, *([_METHODS[settings["method"]]] if settings["method"] else [])]

    def __repr__(self) -> str:
        return "\n".join(
            [*self._heading(), "", as_text(self.table), "", *textwrap.wrap(self.legend, 96)]
        )

    def _repr_html_(self) -> str:
        return html_block(self._heading(), self.table, [self.legend])
