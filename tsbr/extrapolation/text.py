"""An extrapolation in words."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING

from tsbr._util.levels import percent
from tsbr._util.text import describe_arms, listing, number, table
from tsbr.extrapolation.records import UNITS_A_YEAR
from tsbr.extrapolation.tails import TAILS
from tsbr.fits.result import describe_law
from tsbr.model.frailty import LAWS

if TYPE_CHECKING:
    from tsbr.extrapolation.result import Extrapolation

_WIDTH = 96


def sentence(result: Extrapolation) -> str:
    gain, settings, reading = result.gain, result.settings, result.reading
    labels = [arm["label"] for arm in result.arms]
    # A code such as 0 or B does not read as the name of a treatment.
    control, treated = (f"arm {label}" if len(label) < 3 else label for label in labels)
    origin = ""
    if reading and (reading.reconstructed or reading.simulated):
        data = "data reconstructed from published curves"
        origin = f", in {data if reading.reconstructed else 'simulated data'}"
    if reading and reading.subset:
        size = sum(arm["n"] for arm in result.arms)
        origin += f", in the subset with {reading.subset} (n = {size:,})"
    endpoint = f" (endpoint: {reading.endpoint})" if reading and reading.endpoint else ""
    discounted = f", discounted at {100 * settings.discount:g}% a year" if settings.discount else ""
    in_years = ""
    if settings.time_unit in UNITS_A_YEAR.keys() - {"years"}:
        in_years = f", or {number(gain.patient_level / UNITS_A_YEAR[settings.time_unit])} years"
    return (
        f"Up to {_time(result, settings.horizon)}, the gain in mean survival{endpoint} with "
        f"{treated} over {control} is {_amount(result, gain.patient_level)} "
        f"{settings.time_unit or 'units of time'} ({percent(settings.level)} CI "
        f"{_interval(result, gain.low, gain.high)}){in_years}{discounted}{origin}. "
        f"This assumes that after {_time(result, settings.from_)} the control arm follows "
        f"{_tail(result)}, that each patient's {_waning(result)}, and that patients differ by "
        f"theta = {settings.theta:.3g} under {_law(result)}. The usual method, which assumes the "
        f"same of the marginal hazard ratio, gives {_amount(result, gain.usual)}."
    )


def printout(result: Extrapolation) -> str:
    wrap = textwrap.TextWrapper(_WIDTH, initial_indent="- ", subsequent_indent="  ").fill
    blocks = [
        textwrap.fill(result.sentence, _WIDTH, break_on_hyphens=False),
        "\n".join(describe_arms(result.arms)),
        _means_table(result),
        _benchmark_table(result),
        "\n".join(map(wrap, _notes(result))),
    ]
    return "\n\n".join(blocks)


def _means_table(result: Extrapolation) -> str:
    means, gain = result.means, result.gain
    rows = {
        "Patient level": (means.control, means.treated, gain.patient_level),
        "Usual method": (means.control, means.treated_usual, gain.usual),
    }
    header = ["Mean survival", "Control", "Treated", "Gain", "Of which in the trial"]
    cells = [
        [name, *(_amount(result, value) for value in (*values, gain.in_trial))]
        for name, values in rows.items()
    ]
    return table(header, cells, "<>>>>")


def _benchmark_table(result: Extrapolation) -> str:
    level = f"{percent(result.settings.level)} CI"
    header = ["theta", "Benchmark", "HR", "Gain", level, "Over the laws", "Usual"]
    rows = [
        [
            f"{row.theta:.2f}",
            row.label,
            number(row.hazard_ratio),
            _amount(result, row.patient_level),
            _interval(result, row.low, row.high),
            _interval(result, min(row.by_law.values()), max(row.by_law.values())),
            _amount(result, result.gain.usual),
        ]
        for row in result.benchmarks
    ]
    return table(header, rows, "><>>>>>")


def _notes(result: Extrapolation) -> list[str]:
    settings = result.settings
    laws = listing([LAWS[name].title for name in result.benchmarks[0].by_law])
    if result.measured_theta is not None:
        measured = (
            f"The protocol's model alone measures {result.measured_theta:.2f} of it, which is a "
            "lower benchmark."
        )
    elif result.reading and result.reading.reconstructed:
        measured = "A figure holds no covariates, so this trial gives no lower benchmark."
    else:
        measured = "Name the trial's prognostic covariates to get a lower benchmark."
    model = [
        f"{verb} {listing(names)}"
        for verb, names in (
            ("adjusted for", settings.covariates),
            ("stratified by", settings.strata),
        )
        if names
    ]
    if settings.tail:
        tail = (
            "The tail is an assumption, which the trial cannot check and tsbr does not choose for "
            "you. The interval covers the trial's sampling error, and no error in any assumption."
        )
    else:
        tail = (
            "The interval covers the trial's sampling error. It takes the control curve and every "
            "other assumption as certain."
        )
    if settings.wane.end == settings.from_:
        carried = "The effect stops where the curves do, so neither gain depends on a hazard ratio."
    else:
        carried = (
            f"The usual method uses the protocol's, {number(result.protocol_hazard_ratio)} "
            f"({'; '.join(model) or 'unadjusted'}). Both come from all follow-up, so they are too "
            "near 1 if the effect began to wane within the trial."
        )
    return [
        "The curves are the arms' own, so theta is all heterogeneity, measured or not: the "
        f"standard deviation of patients' log hazards. It is assumed, not estimated. {measured}",
        f"HR is each patient's hazard ratio before it wanes. {carried}",
        f"The gain is under {_law(result)}. The laws compared are {laws}. Under each, a patient's "
        "frailty lasts for life and multiplies the whole hazard, that of old age too.",
        tail,
    ]


def _law(result: Extrapolation) -> str:
    return describe_law(result.settings.frailty, result.settings.frailty_shape)


def _tail(result: Extrapolation) -> str:
    if result.settings.tail:
        return f"a fitted {TAILS[result.settings.tail].title} tail"
    return f"the curve in {result.settings.control_curve}"


def _waning(result: Extrapolation) -> str:
    start, end = result.settings.wane.start, result.settings.wane.end
    ratio = f"hazard ratio of {number(result.conditional_hazard_ratio)}"
    if end == result.settings.from_:
        return "effect stops then"
    if end == math.inf:
        return f"{ratio} never wanes"
    if start == end:
        return f"{ratio} holds until {_time(result, end)} and then stops"
    return f"{ratio} wanes to 1 between {_time(result, start)} and {_time(result, end)}"


def _time(result: Extrapolation, time: float) -> str:
    unit = result.settings.time_unit
    return (
        f"{time:,g} {unit.removesuffix('s') if time == 1 else unit}" if unit else f"time {time:,g}"
    )


def _amount(result: Extrapolation, value: float) -> str:
    """All amounts share the decimals that give the control arm's mean at least three digits."""
    decimals = max(0, 2 - math.floor(math.log10(result.means.control / 3)))
    return f"{value:z,.{decimals}f}"


def _interval(result: Extrapolation, low: float, high: float) -> str:
    return f"{_amount(result, low)} to {_amount(result, high)}"
