"""The rows of a batch, and its tests of interaction."""

import math
from dataclasses import dataclass, field
from typing import Self

from tsbr._util.levels import normal_point
from tsbr.analysis.records import Endpoint, Estimate, Factor, Plausible, Protocol, Tipping, Verdict
from tsbr.analysis.result import Analysis
from tsbr.errors import Notice
from tsbr.fits.restricted_mean import RestrictedMeans
from tsbr.thresholds import SIGNIFICANCE


@dataclass(frozen=True)
class Place:
    """Which comparison this is. A part is None if it does not apply, or was never reached.

    Attributes
    ----------
    source, each
        The file or data frame, and the value of the column `each`.
    subgroup, variable
        Such as "sex=1" and "sex"; None for the whole of a comparison.
    """

    source: str
    each: str | None = None
    treated: str | None = None
    control: str | None = None
    subgroup: str | None = None
    variable: str | None = None


@dataclass(frozen=True)
class Row(Place):
    """One comparison's summary, whose parts are those of `Analysis`; or its `error`.

    Attributes
    ----------
    log_hr, se
        The protocol's log hazard ratio, and its standard error.
    recovered
        The analysis's `estimate` where the verdict is "recovered", and otherwise None.
    confirmed
        Whether R, or without it statsmodels, agrees; None if it could not make the comparison.
    cautions
        A code for each reason to read this row with care.
    """

    error: str | None = None
    protocol: Protocol | None = None
    plausible: Plausible | None = None
    log_hr: float | None = None
    se: float | None = None
    tipping: Tipping | None = None
    factor: Factor | None = None
    rmst: RestrictedMeans | None = None
    verdict: Verdict | None = None
    recovered: Estimate | None = None
    sentence: str | None = None
    endpoint: Endpoint | None = None
    confirmed: bool | None = None
    cautions: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    reading: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, place: Place, analysis: Analysis) -> Self:
        """Only the summary's parts are touched, so none of the later ones is made."""
        protocol, confirmed = analysis.protocol, _confirmed(analysis)
        width = math.log(protocol.high) - math.log(protocol.low)
        same = ("plausible", "tipping", "factor", "rmst", "verdict", "sentence", "endpoint")
        return cls(
            **vars(place),
            **{name: getattr(analysis, name) for name in same},
            protocol=protocol,
            log_hr=math.log(protocol.hazard_ratio),
            se=width / (2 * normal_point(analysis.level)),
            recovered=analysis.estimate if analysis.verdict.code == "recovered" else None,
            confirmed=confirmed,
            cautions=_cautions(analysis, confirmed),
            warnings=analysis.summary_warnings,
            reading=analysis.reading,
        )


@dataclass(frozen=True)
class Interaction(Place):
    """The test that one hazard ratio holds in all the subgroups of a variable; or its `error`.

    Attributes
    ----------
    statistic, df, p
        The likelihood-ratio test of arm × variable, added to the protocol's model and the variable.
    wald_p
        The Wald test of the same terms.
    n, missing
        The subjects in the test, and those who are in no subgroup because they lack the variable.
    confirmed
        Whether R's `coxph` gives the same statistic; None without R.
    """

    error: str | None = None
    statistic: float | None = None
    df: int | None = None
    p: float | None = None
    wald_p: float | None = None
    n: int | None = None
    missing: int = 0
    confirmed: bool | None = None


def _confirmed(analysis: Analysis) -> bool | None:
    if (check := analysis.summary_check or analysis.statsmodels_check) is None:
        return None
    unchecked = set(check.get("skipped", ())) - {"zph"}
    return None if unchecked and check["agree"] else check["agree"]


def _cautions(analysis: Analysis, confirmed: bool | None) -> tuple[str, ...]:
    protocol, plausible = analysis.protocol, analysis.plausible
    doubts = {notice.code for notice in analysis.summary_warnings if notice.bears_on_result}
    applies = {
        "too-small": plausible.too_small,
        "not-proportional": _rejects(protocol.schoenfeld_p),
        "effect-varies": _rejects(protocol.interaction_p),
        "limit-too-low": plausible.misfit == "stronger" or "limit-too-low" in doubts,
        "range-may-not-apply": plausible.misfit == "none" or analysis.verdict.code == "not-frailty",
        "see-warnings": bool(doubts - {"too-small", "limit-too-low", "engines-disagree"}),
        "not-checked": confirmed is None,
        "engines-disagree": confirmed is False,
    }
    return tuple(filter(applies.get, applies))


def _rejects(p: float | None) -> bool:
    return p is not None and p < SIGNIFICANCE
