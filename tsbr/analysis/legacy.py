"""Results that an earlier release saved, recast so that today's printout and report can show them.

They open, and are saved again, exactly as they were. Nothing else knows of their form.
"""

import math
import re
from typing import Any

from tsbr._util.levels import DEFAULT_LEVEL, normal_point
from tsbr.data.provenance import casts_doubt
from tsbr.errors import Notice
from tsbr.model.frailty import MAX_THETA

_UNIT = re.compile(r"\((days|weeks|months|years)\)$")
# Those releases named a warning's methods only at the start of its message.
_METHODS = re.compile(r"(\w+(?:, \w+)*)(?::| is left out\.) ")
_OF_THE_MODEL = (
    "covariate-left-out small-strata estimate-outside-interval limit-too-low range-wider-in-r"
)
_UNMEASURED = "This trial cannot measure the effect of an omitted prognostic factor."
_HEADLINES = {
    "recovered": "The hazard ratio fades as an omitted prognostic factor would make it fade.",
    "not-frailty": "The hazard ratio changes over time in a way that a gamma or log-normal "
    "omitted factor cannot explain.",
}
_EARLIER = {
    "code": "earlier-release",
    "message": "An earlier release of tsbr made this result. Its range allows for only a few laws "
    "of the omitted factor, and can miss the truth. Run the analysis again before you quote it.",
    "bears_on_result": True,
}


def is_earlier(saved: dict[str, Any]) -> bool:
    return "level" not in saved


def as_current(saved: dict[str, Any]) -> dict[str, Any]:
    parts = {} if saved.get("protocol") else _lacking_in_release_0_1(saved)
    return saved | parts | {"warnings": [*map(_with_fields, saved["warnings"]), _EARLIER]}


def _with_fields(notice: dict[str, Any]) -> dict[str, Any]:
    named = _METHODS.match(notice["message"])
    methods = named[1].split(", ") if named and notice["code"] != "engines-disagree" else []
    methods = [] if {"protocol", "cox"} & set(methods) else methods
    bears = casts_doubt(Notice(**notice)) or notice["code"] in _OF_THE_MODEL.split()
    return notice | {"methods": methods, "bears_on_result": bears and not methods}


def _lacking_in_release_0_1(saved: dict[str, Any]) -> dict[str, Any]:
    """It adjusted for nothing, and its one interval set no limit on θ."""
    cox = next(row for row in saved["estimates"] if row["method"] == "cox")
    z = (
        abs(cox["log_hr"])
        / math.log(cox["high"] / cox["hazard_ratio"])
        * normal_point(DEFAULT_LEVEL)
    )
    counts = {name: sum(arm[name] for arm in saved["arms"]) for name in ("n", "events")}
    model = {"strata": [], "covariates": [], "ties": "efron"}
    protocol = {name: cox[name] for name in ("hazard_ratio", "low", "high", "engine")}
    protocol |= {"p": math.erfc(z / math.sqrt(2)), "left_out": 0, "log_rank_p": None}
    plausible = {name: saved["estimate"][name] for name in ("low", "high")}
    plausible |= {"max_theta": MAX_THETA, "max_theta_from": "default"}
    plausible |= {
        "low_from": None,
        "high_from": None,
        "estimand": "conditional on the omitted factor",
    }
    unit, rows = _UNIT.search(saved["reading"].get("Time", "")), saved["sensitivity"]
    asked = {"max_theta": None, "margin": None, "factor": None}
    # Its rows are for gamma frailty at exactly each θ, and a range holds the weaker factors' too.
    ranges = [row | _spanning([r for r in rows if r["theta"] <= row["theta"]]) for row in rows]
    return {
        "protocol": protocol | counts | model | {"estimand": "marginal", "arms": saved["arms"]},
        "plausible": plausible | {"assumption": "It sets no limit on the factor's strength."},
        "sentence": "",
        "endpoint": {"time_unit": unit[1] if unit else ""},
        "verdict": saved["verdict"]
        | {"headline": _HEADLINES.get(saved["verdict"]["code"], _UNMEASURED)},
        "estimates": [row | {"n": counts["n"]} for row in saved["estimates"]],
        "sensitivity": ranges,
        "settings": saved["settings"]
        | model
        | asked
        | {"assumed_theta": [r["theta"] for r in rows]},
    }


def _spanning(rows: list[dict[str, Any]]) -> dict[str, float | None]:
    lows, highs = ([row[end] for row in rows] for end in ("low", "high"))
    return {
        "plausible_low": None if None in lows else min(lows),
        "plausible_high": None if None in highs else max(highs),
    }
