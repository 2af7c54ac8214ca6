"""The estimators that a scenario can name. Each gives a dict with at least `log_hr`."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

from tsbr._util.arguments import require_choice
from tsbr.analysis.any_theta import best_estimate
from tsbr.analysis.estimators import ESTIMATORS, Estimated
from tsbr.analysis.records import Estimate
from tsbr.analysis.rule import CODES, case_of
from tsbr.data.trial import Trial
from tsbr.errors import FitError, InputError
from tsbr.fits.result import EffectFit
from tsbr.studies.sample import Measure, Sample
from tsbr.studies.tsb_estimator import Tsb
from tsbr.thresholds import DEFAULT_MAX_THETA

Values = dict[str, Any]
Estimator = str | Measure | Callable[[Trial], Any]
Estimators = Estimator | Sequence[Estimator] | Mapping[str, Estimator]

_RESERVED = ("scenario", "replicate", "estimator", "censored", "error")


def _values(estimated: Estimated, ends: tuple[float, float] | None) -> Values:
    for notice in estimated.warnings:
        if notice.code == "infinite-coefficient":
            raise FitError(notice.message)
    values: Values = {"log_hr": estimated.log_hr, "warnings": estimated.warnings}
    values |= {} if ends is None else {"low": ends[0], "high": ends[1]}
    return values | ({} if estimated.theta is None else {"theta": estimated.theta})


def _registered(name: str, sample: Sample) -> Values:
    """An estimator of the table of `analyze`."""
    entry, estimated = ESTIMATORS[name], sample.fits.of(name)
    return _values(
        estimated, entry.interval(sample.fits, estimated)[1:3] if entry.interval else None
    )


def _quoted(sample: Sample) -> Values:
    evidence = sample.fits.evidence
    case = case_of(evidence)
    quoted = best_estimate(sample.fits, case)
    values = {"log_hr": quoted.log_hr, **_log_ends(quoted), "code": CODES[case]}
    return values | ({"fit_p": evidence.gamma_fit.p} if evidence.gamma_fit else {})


def _plausible(sample: Sample) -> Values:
    """The range has no estimate of its own, so it goes with the protocol's."""
    evidence = sample.fits.evidence
    low, high = (end.log_hr for end in evidence.range.ends(DEFAULT_MAX_THETA, evidence.level))
    return {"log_hr": evidence.cox.log_hr, "low": low, "high": high, "max_theta": DEFAULT_MAX_THETA}


def _log_ends(interval: Estimate) -> Values:
    return {
        "low": math.log(interval.low) if interval.low else -math.inf,
        "high": math.inf if interval.high is None else math.log(interval.high),
    }


NAMED: dict[str, Callable[[Sample], Values]] = {
    **{name: partial(_registered, name) for name in ESTIMATORS},
    "tsb": Tsb().measure,
    "quoted": _quoted,
    "plausible": _plausible,
}


def by_name(estimators: Estimators) -> dict[str, Estimator]:
    """Check the estimators, and name those that came in a list."""
    if isinstance(estimators, Mapping):
        pairs = list(estimators.items())
    else:
        listed: Any = estimators if isinstance(estimators, list | tuple) else [estimators]
        pairs = [(_own_name(estimator), estimator) for estimator in listed]
    if not pairs:
        raise InputError(f"Give at least one estimator, from {', '.join(NAMED)}.")
    names = [name for name, _ in pairs]
    for name, estimator in pairs:
        if not (isinstance(estimator, Measure) or callable(estimator)):
            require_choice("An estimator that is not a function or a Tsb", estimator, list(NAMED))
        if not isinstance(name, str) or names.count(name) > 1:
            raise InputError(
                f"Each estimator needs a name of its own, in text; got {names}. Give them as a "
                'dict, such as {"free": Tsb(baseline="free"), "weibull": Tsb()}.'
            )
    return dict(pairs)


def _own_name(estimator: Any) -> str:
    if isinstance(estimator, str):
        return estimator
    return getattr(estimator, "__name__", type(estimator).__name__.lower())


def measure(estimator: Estimator, sample: Sample) -> Any:
    """What the estimator returns on this sample."""
    if isinstance(estimator, str):
        return NAMED[estimator](sample)
    return estimator.measure(sample) if isinstance(estimator, Measure) else estimator(sample.trial)


def as_values(name: str, returned: Any) -> Values:
    """Check what an estimator returned, and reduce it to floats and text."""
    if isinstance(returned, EffectFit):
        returned = _values(Estimated.of(returned), returned.log_interval)
    elif isinstance(returned, tuple) and len(returned) == 3:
        returned = dict(zip(("log_hr", "low", "high"), returned, strict=True))
    values = dict(returned) if isinstance(returned, Mapping) else {"log_hr": returned}
    notices = values.pop("warnings", ())
    values = {k: v.item() if getattr(v, "size", 0) == 1 else v for k, v in values.items()}
    if ("low" in values) != ("high" in values) or not all(
        isinstance(values.get(key), Real) for key in {"log_hr"} | values.keys() & {"low", "high"}
    ):
        raise InputError(
            f"Estimator {name!r} returned {returned!r:.80}. Return the log hazard ratio, or "
            "(log_hr, low, high), or a dict with those keys and any more. An open end is math.inf."
        )
    for key, value in values.items():
        if key in _RESERVED or not isinstance(key, str) or not isinstance(value, Real | str):
            raise InputError(
                f"Estimator {name!r} returned {key!r}: {value!r:.40}. An extra value must be one "
                f"number or text, and not be named {', '.join(_RESERVED)}."
            )
    values = {k: v if isinstance(v, str) else float(v) for k, v in values.items()}
    listed = [notices] if isinstance(notices, str) else notices
    codes = sorted({str(getattr(notice, "code", notice)) for notice in listed})
    return values | ({"warnings": " ".join(codes)} if codes else {})
