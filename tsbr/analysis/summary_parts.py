"""The records that the summary shows, each with its figures and its words."""

import math
from collections.abc import Iterator
from dataclasses import replace

from tsbr import thresholds
from tsbr.analysis.descriptives import Descriptives
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.records import (
    Early,
    Endpoint,
    Estimate,
    Plausible,
    Protocol,
    Tipping,
    holds,
    outside_interval,
    ratio,
    ratio_ends,
    rules_out,
)
from tsbr.analysis.text import phrases
from tsbr.data.provenance import Provenance
from tsbr.errors import Notice
from tsbr.fits.cox import CoxFit


def endpoint_of(reading: Provenance | None) -> Endpoint:
    if reading is None:
        return Endpoint()
    data = "reconstructed" if reading.reconstructed else "observed"
    data = "simulated" if reading.simulated else data
    named = reading.endpoint, reading.time_unit, bool(reading.other_causes)
    return Endpoint(*named, data, reading.subset, reading.arm)


def protocol_result(evidence: Evidence, fit: CoxFit, described: Descriptives) -> Protocol:
    protocol = evidence.protocol
    low, high = map(ratio, fit.log_interval_at(evidence.level))
    return Protocol(
        fit.hazard_ratio,
        low,
        high,
        p=math.erfc(abs(fit.log_hr) / fit.se / math.sqrt(2)),
        n=fit.n,
        events=fit.events,
        strata=[str(name) for name in protocol.strata],
        covariates=[str(name) for name in protocol.covariates],
        ties=protocol.ties,
        engine=fit.engine,
        left_out=len(protocol.whole) - fit.n,
        estimand=phrases.conditional_on([*protocol.covariates, *protocol.strata]),
        log_rank_p=described.log_rank_p,
        arms=described.arms,
        schoenfeld_p=None if evidence.schoenfeld is None else evidence.schoenfeld.p,
        interaction_p=evidence.interaction_p,
    )


def plausible_range(evidence: Evidence, given: float | None) -> Plausible:
    """`given` is the user's own limit on θ."""
    max_theta = thresholds.DEFAULT_MAX_THETA if given is None else given
    origin, found = "default" if given is None else "user", evidence.range
    low, high = found.ends(max_theta, evidence.level)
    terms = [*evidence.protocol.covariates, *evidence.protocol.strata]
    events = [int(evidence.trial.arm(arm)[1].sum()) for arm in (0, 1)]
    return Plausible(
        *ratio_ends(low.log_hr, high.log_hr),
        max_theta=max_theta,
        max_theta_from=origin,
        assumption=phrases.assumption(max_theta, origin),
        estimand=phrases.conditional_on(terms, omitted=True),
        low_from=low.source,
        high_from=high.source,
        misfit=found.misfit(max_theta),
        too_small=len(evidence.trial) < thresholds.FEW_SUBJECTS
        or sum(events) < thresholds.FEW_EVENTS
        or min(events) < thresholds.FEW_EVENTS_IN_AN_ARM,
        bins=found.scan.bins.to_dict() | {"waning_share": found.waning_share},
    )


def around(plausible: Plausible, protocol: Protocol) -> Plausible:
    """An end that is the protocol's own must equal R's to the last digit, not only Python's."""
    return replace(
        plausible,
        low=plausible.low if plausible.low_from else protocol.low,
        high=plausible.high if plausible.high_from else protocol.high,
    )


def tipping_point(evidence: Evidence, margin: float, plausible: Plausible) -> Tipping:
    theta, limit = evidence.range.tipping_theta(margin, evidence.level), plausible.max_theta
    # With the margin on an end of the range, rounding must not put θ beyond the limit.
    if not rules_out(plausible, margin):
        theta = limit if theta is None else min(theta, limit)
    elif theta is not None:
        theta = max(theta, math.nextafter(limit, math.inf))
    return Tipping(margin, theta, phrases.margin_message(margin, theta, limit))


def early_estimate(evidence: Evidence) -> Early | None:
    if (fit := evidence.early) is None:
        return None
    low, high = map(ratio, fit.log_interval_at(evidence.level))
    return Early(fit.hazard_ratio, low, high, fit.events)


def conflicts(verdict: str, recovered: Estimate | None, plausible: Plausible) -> Iterator[Notice]:
    """Warn where the summary's own figures are at odds with one another, or with the data."""
    is_beyond = recovered is not None and not holds(plausible, recovered.hazard_ratio)
    applies = {
        "estimate-outside-interval": recovered is not None and outside_interval(recovered),
        # A higher limit is no remedy where the verdict is against frailty altogether.
        "limit-too-low": verdict != "not-frailty" and (plausible.misfit == "stronger" or is_beyond),
        "too-small": plausible.too_small,
    }
    for code in filter(applies.get, applies):
        yield Notice(code, phrases.conflict(code), bears_on_result=True)
