"""`tsbr design`."""

from __future__ import annotations

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tsbr._util.arguments import option
from tsbr.cli.options import Frailty
from tsbr.cli.outputs import check_output
from tsbr.cli.printing import Json, show
from tsbr.errors import InputError

if TYPE_CHECKING:
    from tsbr.model.baselines import Baseline


def _flag(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def command(
    hr: Annotated[
        float | None,
        _flag(
            "H",
            "The conditional hazard ratio. Leave it out and give a size, to find the "
            "smallest effect that has the power.",
            "--hr",
            "--hazard-ratio",
        ),
    ] = None,
    theta: Annotated[
        float, _flag("T", "The omitted covariate's log hazard ratio per standard deviation.")
    ] = 0.0,
    frailty: Frailty = "gamma",
    prevalence: Annotated[
        float | None, _flag("P", "For twopoint: the share at the higher hazard.  [default: 0.5]")
    ] = None,
    median: Annotated[float | None, _flag("TIME", "The control arm's median survival.")] = None,
    survival: Annotated[
        str | None, _flag("TIME,S", "Or its survival at one time: 5,0.6 is 60% at time 5.")
    ] = None,
    sigma: Annotated[float | None, _flag("S", "Or Weibull's scale: H0(t) = sigma t^rho.")] = None,
    rho: Annotated[float | None, _flag("R", "Weibull's shape.  [default: 1]")] = None,
    baseline: Annotated[
        str | None,
        _flag(
            "LAW",
            "Or another baseline: loglogistic:SIGMA,RHO, gompertz:RATE,GROWTH or "
            "cure:CURED,SIGMA,RHO.",
        ),
    ] = None,
    accrual: Annotated[
        str | None, _flag("TIME,...", "The length of accrual, or of each of its periods.")
    ] = None,
    accrual_rates: Annotated[
        str | None, _flag("RATE,...", "The relative rate of entry in each period, as in 1,2.")
    ] = None,
    follow_up: Annotated[float | None, _flag("TIME", "The follow-up after accrual ends.")] = None,
    dropout: Annotated[
        str | None,
        _flag(
            "TIME,SHARE",
            "The loss to follow-up: 12,0.2 is 20% by time 12. A share alone is lost in each unit "
            "of time.",
        ),
    ] = None,
    censoring: Annotated[
        str | None,
        _flag("LAW", "Or a censoring law: uniform:A or mixture:W,A1,A2.  [default: none]"),
    ] = None,
    power: Annotated[float | None, _flag("P", "The power to reach.  [default: 0.9]")] = None,
    subjects: Annotated[int | None, _flag("N", "Or find the power of this many subjects.")] = None,
    events: Annotated[int | None, _flag("N", "Or find the power of this many events.")] = None,
    alpha: Annotated[float, _flag("A", "The significance level.")] = 0.05,
    sided: Annotated[int, _flag("1|2", "Whether alpha is one-sided or two-sided.")] = 2,
    allocation: Annotated[
        str, _flag("T:C", "The ratio of treated to control subjects, as in 2:1.")
    ] = "1:1",
    margin: Annotated[float | None, _flag("M", "The non-inferiority margin.")] = None,
    adjusted_share: Annotated[
        float, _flag("SHARE", "How much of the covariate's variance could be adjusted for.")
    ] = 0.5,
    plot: Annotated[
        Path | None, _flag("FILE", "Draw the design over theta: PNG, PDF or SVG.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Size a trial whose hazard ratio an omitted covariate will dilute."""
    from tsbr.model import TwoPoint
    from tsbr.planning.sizing import design

    if plot is not None:
        check_output(plot)
    if prevalence is not None and frailty != TwoPoint.name:
        raise InputError(f"{option('prevalence')} needs {option('frailty', TwoPoint.name)}.")
    result = design(
        hr=hr,
        theta=theta,
        frailty=frailty if prevalence is None else TwoPoint(prevalence=prevalence),
        median=median,
        survival=_listed("survival", survival, "60% at time 5", "5,0.6", counts={2}),
        sigma=sigma,
        rho=rho,
        baseline=None if baseline is None else _baseline(baseline),
        accrual=_listed("accrual", accrual, "periods of length 6 and then 18", "6,18"),
        accrual_rates=_listed("accrual_rates", accrual_rates, "a pace that doubles", "1,2"),
        follow_up=follow_up,
        dropout=_listed("dropout", dropout, "20% lost by time 12", "12,0.2", counts={1, 2}),
        censoring=None if censoring == "none" else censoring,
        power=power,
        subjects=subjects,
        events=events,
        alpha=alpha,
        sided=sided,
        allocation=allocation,
        margin=margin,
        adjusted_share=adjusted_share,
    )
    if plot is not None:
        from tsbr.report.design import MOSAIC, SIZE
        from tsbr.report.files import save_panels

        save_panels(result.plot, MOSAIC, SIZE, plot)
    show(result, as_json=as_json)


def _numbers(text: str) -> list[float]:
    """The numbers between commas or colons; none if any part is not a number."""
    try:
        return [float(part) for part in text.replace(":", ",").split(",")]
    except ValueError:
        return []


def _listed(
    name: str, text: str | None, meaning: str, example: str, counts: set[int] | None = None
) -> Any:
    """A flag's one number, or a tuple of its numbers. `counts` says how many it may have."""
    if text is None:
        return None
    if not (numbers := _numbers(text)) or (counts and len(numbers) not in counts):
        raise InputError(
            f"Cannot use {option(name, text)}. For {meaning}, write {option(name, example)}."
        )
    return tuple(numbers) if len(numbers) > 1 else numbers[0]


def _baseline(text: str) -> Baseline:
    from tsbr.model.baselines import BASELINES

    name, _, rest = text.lower().partition(":")
    fields = {key: [one.name for one in dataclasses.fields(law)] for key, law in BASELINES.items()}
    if name not in fields or len(numbers := _numbers(rest)) != len(fields[name]):
        forms = [f"{key}:{','.join(names).upper()}" for key, names in fields.items()]
        raise InputError(f"Cannot use {option('baseline', text)}. Write {' or '.join(forms)}.")
    return BASELINES[name](*numbers)
