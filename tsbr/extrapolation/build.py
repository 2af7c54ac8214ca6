"""`tsbr.extrapolate`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tsbr import thresholds
from tsbr._util.arguments import option, require_number
from tsbr._util.arrays import Floats
from tsbr._util.levels import normal_point
from tsbr.analysis.protocol import ProtocolModel
from tsbr.data.model_matrix import Names
from tsbr.data.reader.endpoint import unit_named
from tsbr.data.trial import Trial
from tsbr.errors import InputError, Notice, announce
from tsbr.extrapolation.control_curve import ControlCurve, gap_at_join
from tsbr.extrapolation.doubts import doubts
from tsbr.extrapolation.effect import Effect
from tsbr.extrapolation.projection import Projection
from tsbr.extrapolation.records import UNITS_A_YEAR, Benchmark, Gain, Means, Settings
from tsbr.extrapolation.result import Extrapolation
from tsbr.extrapolation.sampling_error import gain_se
from tsbr.extrapolation.tails import DEFAULT_TAIL, TAILS, FittedTail
from tsbr.extrapolation.waning import Waning, from_option
from tsbr.fits.kaplan_meier import Curve, kaplan_meier
from tsbr.fits.restricted_mean import within_follow_up
from tsbr.model.frailty import LAWS, Frailty, frailty_law, law_at

_MOST_CYCLES = 200_000


def extrapolate(
    trial: Trial,
    *,
    from_: float,
    horizon: float,
    wane: Any = None,
    control_curve: Any = None,
    tail: str | None = None,
    theta: float | None = None,
    frailty: str | Frailty = "gamma",
    discount: float = 0.0,
    cycle: float | None = None,
    level: float = 0.95,
    covariates: Names | None = None,
    strata: Names = (),
    ties: str = "efron",
    time_unit: str | None = None,
) -> Extrapolation:
    """The mean survival that is gained up to a horizon, if the effect wanes in each patient.

    Parameters
    ----------
    trial
        It may be a reconstructed one. Every time below is in its unit, from randomisation.
    from_
        Up to this time both arms follow their Kaplan-Meier curves.
    horizon
        Survival is counted up to this time.
    wane
        `(A, B)`: the hazard ratio holds until A, and its logarithm falls linearly to 0 at B. One
        time is a sudden stop, and "never" keeps the effect. By default it stops at `from_`.
    control_curve
        A file or data frame with the columns `time` and `survival`. After `from_` the control arm
        has this curve's hazard.
    tail
        Without such a curve, the law that is fitted to the control arm instead: "exponential",
        "weibull" (the default), "gompertz", "loglogistic" or "lognormal".
    theta, frailty
        The assumed strength of all heterogeneity between patients, measured or not, and its law.
        θ is the standard deviation of their log hazards, by default 1.2.
    discount
        A rate for each year, such as 0.035. It needs the unit of time to be known.
    cycle
        The step between the rows of `to_frame()`. By default it is a power of ten.
    level
        The confidence level of the intervals.
    covariates, strata, ties
        The protocol's Cox model, as in `analyze`. The curves are never adjusted.
    time_unit
        The unit of the trial's times, such as "months", if the trial does not record one.

    Returns
    -------
    Extrapolation
        Its `gain` has `patient_level` with its interval, and the `usual` method's figure.

    Notes
    -----
    The usual method takes the marginal hazard ratio to 1. But an effective treatment has kept
    more high-risk patients alive, so once their own benefit ends the marginal ratio is above 1.
    The interval covers the trial's sampling error, and none of the assumptions.

    References
    ----------
    Jennings, Rutherford, Latimer and others (2024). Value in Health 27, 347-355.

    Examples
    --------
    >>> from tsbr import datasets
    >>> curve = {"time": [0, 1825, 7300], "survival": [1, 0.44, 0.05]}
    >>> gain = extrapolate(datasets.gbsg(), from_=1825, horizon=7300, control_curve=curve).gain
    >>> round(gain.patient_level), round(gain.usual)
    (320, 472)
    """
    protocol = ProtocolModel.of(trial, covariates, strata, ties)
    join = within_follow_up(trial, from_option(), from_)
    hint = f"It counts from randomisation, so it must come after {from_option()}."
    horizon = require_number("horizon", horizon, above=join, hint=hint)
    level = require_number("level", level, above=0, below=1, hint="Write 95% as 0.95.")
    discount = require_number("discount", discount, at_least=0, below=1, hint="3.5% is 0.035.")
    cycle, unit = _cycle(cycle, horizon), _time_unit(trial, time_unit)
    waning, law = Waning.of(wane, join), _law(frailty, theta)

    curves = kaplan_meier(trial).curves
    at_join = _cumhaz_at_join(curves, join)
    continuation, notices = _continuation(trial, curves[0], join, horizon, control_curve, tail)
    effect = Effect(protocol)
    usual = Projection(
        curves=curves,
        join=join,
        at_join=at_join,
        horizon=horizon,
        tail=continuation,
        waning=waning,
        law=law.with_theta(0),
        log_hr=effect.cox.log_hr,
        discount=_continuous_rate(discount, unit),
    )
    patient_level = replace(usual, law=law, log_hr=effect.conditional(law)[0])
    rows = tuple(
        _benchmark(trial, usual, effect, law.with_theta(value), label, level)
        for value, label in _benchmark_thetas(law, effect.measured)
    )
    chosen = next(row for row in rows if row.theta == law.theta)
    control, treated = patient_level.means().tolist()
    treated_usual = float(usual.means()[1])
    in_trial = float(usual.step_areas(1).sum() - usual.step_areas(0).sum())
    result = Extrapolation(
        gain=Gain(treated_usual - control, chosen.patient_level, chosen.low, chosen.high, in_trial),
        means=Means(control, treated, treated_usual),
        protocol_hazard_ratio=effect.cox.hazard_ratio,
        conditional_hazard_ratio=chosen.hazard_ratio,
        measured_theta=effect.measured,
        benchmarks=rows,
        settings=Settings(
            from_=join,
            horizon=horizon,
            wane=waning,
            tail=getattr(continuation, "name", None),
            control_curve=getattr(continuation, "source", None),
            control_curve_sha256=getattr(continuation, "sha256", None),
            theta=law.theta,
            frailty=law.name,
            frailty_shape=law.shape,
            discount=discount,
            cycle=cycle,
            level=level,
            covariates=protocol.covariates,
            strata=protocol.strata,
            ties=ties,
            time_unit=unit,
        ),
        arms=trial.arms(),
        reading=trial.reading,
        warnings=(*trial.warnings, *doubts(protocol, effect, patient_level), *notices),
        _patient_level=patient_level,
        _usual=usual,
    )
    announce(result.warnings[len(trial.warnings) :])
    return result


def _law(frailty: str | Frailty, theta: float | None) -> Frailty:
    law = frailty_law(frailty)
    if theta is None:
        return law if law.theta else law.with_theta(thresholds.STRONGEST_THETA)
    hint = f"That is the range of the {law.title} law."
    theta = require_number("theta", theta, at_least=0, at_most=law.max_theta, hint=hint)
    return law_at(law, theta).with_theta(theta)


def _cycle(cycle: float | None, horizon: float) -> float:
    if cycle is None:
        return float(10.0 ** math.floor(math.log10(horizon / 50)))
    hint = "It is the step between the rows of the curves, in the trial's unit of time."
    shortest = horizon / _MOST_CYCLES
    return require_number("cycle", cycle, at_least=shortest, at_most=horizon, hint=hint)


def _time_unit(trial: Trial, given: str | None) -> str:
    known, named = (
        unit_named(text) or text
        for text in (trial.reading.time_unit if trial.reading else "", str(given or ""))
    )
    if known and named and known != named:
        raise InputError(
            f"The times are in {known}, and {option('time_unit', given)} only names their unit: "
            "it converts nothing. Leave it out."
        )
    return known or named


def _continuous_rate(discount: float, unit: str) -> float:
    if discount and unit not in UNITS_A_YEAR:
        raise InputError(
            "The discount rate is for each year, so the trial's unit of time must be known. "
            f"Name it with {option('time_unit')}, as one of {', '.join(UNITS_A_YEAR)}."
        )
    return math.log1p(discount) / UNITS_A_YEAR[unit] if discount else 0.0


def _cumhaz_at_join(curves: tuple[Curve, Curve], join: float) -> Floats:
    for curve in curves:
        if curve.at(join) == 0:
            raise InputError(
                f"The curve of arm {curve.label!r} has reached 0 at time {join:g}, so there is "
                f"nobody to extrapolate from. Give {from_option()} an earlier time."
            )
    return -np.log([curve.at(join) for curve in curves])


def _continuation(
    trial: Trial, control: Curve, join: float, horizon: float, source: Any, tail: str | None
) -> tuple[ControlCurve | FittedTail, list[Notice]]:
    """What the control arm follows after the join, and the warnings about it."""
    if source is not None:
        if tail is not None:
            raise InputError(f"Give {option('control_curve')} or {option('tail')}, not both.")
        curve = ControlCurve.read(source)
        return curve, curve.check(control, join, horizon)
    fitted = FittedTail.of(trial, DEFAULT_TAIL if tail is None else tail)
    title, survival = TAILS[fitted.name].title, np.exp(-fitted.cumhaz(np.array([join])))[0]
    notices = gap_at_join(f"The fitted {title} tail", survival, control, join)
    if tail is None:
        message = (
            f"No curve or tail was given, so a {title} tail stands in. It is an assumption, and "
            f"tsbr does not choose it for you. Give your own curve with {option('control_curve')}, "
            f"or compare the laws of {option('tail')}."
        )
        notices.append(Notice("default-tail", message))
    return fitted, notices


def _benchmark_thetas(law: Frailty, measured: float | None) -> list[tuple[float, str]]:
    named = {
        0.0: "No heterogeneity",
        thresholds.TYPICAL_THETA: "Typical known factors",
        thresholds.STRONGEST_THETA: "Strongest known factors",
        thresholds.DEFAULT_MAX_THETA: "The plausible limit",
    }
    if measured:
        named[measured] = "Measured in this trial"
    named.setdefault(law.theta, "Your assumption")
    return sorted(pair for pair in named.items() if pair[0] <= law.max_theta)


def _benchmark(
    trial: Trial, usual: Projection, effect: Effect, law: Frailty, label: str, level: float
) -> Benchmark:
    def projected(law: Frailty) -> Projection:
        return replace(usual, law=law, log_hr=effect.conditional(law)[0])

    laws = {name: kind() for name, kind in LAWS.items()} | {law.name: law}
    by_law = {
        name: float(np.diff(projected(other.with_theta(law.theta)).means())[0])
        for name, other in laws.items()
        if law.theta <= other.max_theta
    }
    log_hr, se = effect.conditional(law)
    z = normal_point(level)
    gain, margin = by_law[law.name], z * gain_se(trial, projected(law), se, effect.cox.hazard_ratio)
    return Benchmark(law.theta, label, math.exp(log_hr), gain, gain - margin, gain + margin, by_law)
