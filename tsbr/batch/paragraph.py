"""A plan as a paragraph for a statistical analysis plan. It needs no data."""

from collections.abc import Iterator

from tsbr._util.levels import percent
from tsbr._util.text import listing
from tsbr._version import __version__
from tsbr.analysis.text.phrases import strength
from tsbr.batch.plan import Plan
from tsbr.data.reader.options import ReadOptions
from tsbr.thresholds import DEFAULT_MAX_THETA


def plan_paragraph(plan: Plan) -> str:
    closing = f"The analysis will use tsbr {__version__}"
    if plan.file is not None:
        closing += f", with the options in {plan.file} (SHA-256 {plan.sha256})"
    if plan.overrides:
        closing += f", except for {listing([one['option'] for one in plan.overrides])}"
    parts = [*_comparisons(plan), *_model(plan), *_range(plan), *_subgroups(plan)]
    multiplicity = "Beyond the confidence level, nothing will be adjusted for multiplicity."
    return " ".join([*parts, multiplicity, f"{closing}."])


def _comparisons(plan: Plan) -> Iterator[str]:
    read, treated = ReadOptions.of(plan.for_reader()), plan.names("treated")
    arms = f"The {listing(treated)} arm" if treated else "Each treated arm"
    arms = f"Each of the arms {listing(treated)}" if treated[1:] else arms
    control = "the control arm" + ("" if read.control is None else f" ({read.control})")
    if "controls" in plan.options:
        control = "the control arm of its own trial"
    endpoint = f" for {read.endpoint}" if read.endpoint else ""
    each = (
        f", separately for each value of {plan.options['each']}" if "each" in plan.options else ""
    )
    yield f"{arms} will be compared with {control}{endpoint}{each}, using those two arms alone."
    if read.where:
        yield f"Only records in which {filter_phrase(plan.options['where'])} will be used."
    column = read.event or "the event column"
    if read.event_value:
        values = listing(read.event_value, last=" or ")
        yield f"A value of {values} in {column} is an event, and any other is censored."
    if read.censored_value:
        values = listing(read.censored_value, last=" or ")
        yield f"A value of {values} in {column} is censored, and any other is an event."


def _model(plan: Plan) -> Iterator[str]:
    strata = plan.names("strata")
    covariates = [name for name in plan.names("covariates") if name not in strata]
    terms = [f"adjusted for {listing(covariates)}"] if covariates else []
    terms += [f"stratified by {listing(strata)}"] if strata else []
    model = f"a Cox model {', and '.join(terms)}" if terms else "an unadjusted Cox model"
    yield (
        f"The hazard ratio and its two-sided {percent(plan.level)} Wald interval will come from "
        f"{model}, with {plan.options.get('ties', 'efron').title()}'s rule for ties."
    )
    if terms:
        yield "Subjects who lack a covariate or a stratum will be left out and counted."
    yield "Proportional hazards will be checked with scaled Schoenfeld residuals."
    if (horizon := plan.questions.rmst) is not None:
        unit = plan.options.get("time_unit")
        end = f"{horizon:g} {unit}" if unit else f"time {horizon:g}"
        yield f"The unadjusted difference in restricted mean survival up to {end} will be reported."


def _range(plan: Plan) -> Iterator[str]:
    asked = plan.questions
    limit = DEFAULT_MAX_THETA if asked.max_theta is None else asked.max_theta
    yield (
        "As a sensitivity analysis, we will estimate the hazard ratio between patients who are "
        "alike in an unmeasured prognostic factor. We will assume that the factor is independent "
        f"of treatment, that it has {strength(limit, at_most=True)}, and that the treatment's "
        "effect is the same in every patient and constant over time. We will assume no form for "
        "the factor's distribution or for the baseline hazard. Each end of the plausible range is "
        f"a one-sided {percent(plan.level)} profile-likelihood bound over all such distributions, "
        "widened where needed to contain the two-sided Cox interval. The range will be reported "
        "beside that interval, with any evidence against its assumptions, and will not replace it."
    )
    if asked.margin is not None:
        yield (
            f"Non-inferiority will be judged against a margin of {asked.margin:g}, and we will "
            "report the weakest such factor at which the range reaches that margin."
        )
    if asked.factor is not None:
        yield (
            f"We will also estimate the hazard ratio if the factor is present in "
            f"{100 * asked.factor[0]:.3g}% of patients and multiplies their hazard by "
            f"{asked.factor[1]:.3g}."
        )


def _subgroups(plan: Plan) -> Iterator[str]:
    if names := plan.names("subgroups"):
        yield (
            f"The analysis will be repeated in the subgroups defined by {listing(names)}, leaving "
            "the defining variable out of the model. Its interaction with treatment will be "
            "tested by the likelihood ratio, in the Cox model of all subgroups together."
        )


def filter_phrase(where: object) -> str:
    """Such as "ITTFL is Y and SITE is not 3 or 4"."""
    rules: dict[tuple[str, bool], list[str]] = {}
    for part in ReadOptions.of({"where": where}).where:
        rules.setdefault((part.column, part.equal), []).append(str(part.value) or "blank")
    return listing(
        [
            f"{column} is {'' if equal else 'not '}{listing(values, last=' or ')}"
            for (column, equal), values in rules.items()
        ]
    )
