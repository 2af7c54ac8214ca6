"""A batch in words: the lines that the printout, the plots and the report share."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from tsbr._util.arguments import option
from tsbr._util.levels import percent
from tsbr._util.text import listing, number, p_value, span, table
from tsbr.analysis.text.phrases import between, figure, model_phrase, strength
from tsbr.analysis.text.sentence import arm_names
from tsbr.batch.paragraph import filter_phrase
from tsbr.batch.records import Interaction, Place, Row
from tsbr.errors import Notice

if TYPE_CHECKING:
    from tsbr.batch.result import Batch

# Each caution's mark beside a row, and what it means.
CAUTIONS = {
    "too-small": ("S", "Too few subjects or events for either interval to be relied on."),
    "not-proportional": ("P", "Hazards are not proportional, so the Cox estimate is an average."),
    "effect-varies": ("V", "The effect varies with the patients' risk; the range assumes one."),
    "limit-too-low": ("L", "The data point to a stronger factor, so the range may be too narrow."),
    "range-may-not-apply": ("F", "A constant effect fits poorly, so the range may not apply."),
    "see-warnings": ("W", "A warning puts this row in doubt. Read it before you quote the row."),
    "not-checked": ("U", "Some figures could not be checked independently; a warning says why."),
    "engines-disagree": ("X", "An independent calculation disagrees. Do not quote this row."),
}
_WIDTH, _FOOTNOTE_WIDTH = 100, 130
_MOST_PLACES = 3


class Line(NamedTuple):
    """One row as it is shown. `interaction` is filled on the first subgroup of a variable."""

    label: str
    counts: str
    protocol: str
    plausible: str
    marks: str
    interaction: str


def header(batch: Batch) -> Line:
    interval, tested = f"Hazard ratio ({percent(batch.level)} CI)", bool(batch.interactions)
    marks = "Note" * any(row.cautions for row in batch.rows)
    return Line("", "Events/n", interval, "Plausible range", marks, "Interaction" * tested)


def lines(batch: Batch) -> list[Line]:
    tests = {_test_key(test): test for test in batch.interactions}
    found = []
    for row in batch.rows:
        test = tests.pop(_test_key(row), None)
        tested = "" if test is None else "no test" if test.p is None else p_value(test.p)
        label, protocol, plausible = row.subgroup or title(batch, row), row.protocol, row.plausible
        if protocol is None or plausible is None:
            found.append(Line(label, "", "not analysed", "", "", tested))
            continue
        own, wider = (_ends(one.low, one.high, batch.margin) for one in (protocol, plausible))
        counts, ratio = f"{protocol.events:,}/{protocol.n:,}", figure(protocol.hazard_ratio)
        marks = "".join(CAUTIONS[code][0] for code in row.cautions)
        found.append(Line(label, counts, f"{ratio} ({own})", wider, marks, tested))
    return found


def _ends(low: float | None, high: float | None, margin: float | None) -> str:
    return between(low, high, margin).replace("less than ", "<").replace("more than ", ">")


def _test_key(place: Place) -> tuple[str | None, ...]:
    return place.source, place.each, place.treated, place.variable


def title(batch: Batch, place: Place) -> str:
    """Such as "OS: Drug vs Placebo, sex=1". It begins with the source if there are several."""
    parts = [place.source] if batch.sources[1:] else []
    if place.each is not None:
        is_bare = not any(letter.isalpha() for letter in place.each)
        parts.append(f"{batch.options['each']}={place.each}" if is_bare else place.each)
    arms = [str(place.treated), str(place.control or "the control")]
    if isinstance(place, Row) and place.protocol and place.endpoint:
        arms = arm_names(place.protocol, place.endpoint)[::-1]
    text = ", ".join(parts)
    if place.treated is not None:
        text = ": ".join(filter(None, [text, " vs ".join(arms)]))
    return ", ".join(filter(None, [text or place.source, place.subgroup]))


def legend(batch: Batch) -> list[str]:
    used = {code for row in batch.rows for code in row.cautions}
    return [f"{mark}: {meaning}" for code, (mark, meaning) in CAUTIONS.items() if code in used]


def notes(batch: Batch) -> Iterator[str]:
    """What a reader needs in order to read the table."""
    made = [row for row in batch.rows if row.protocol]
    if not made:
        return
    protocol, plausible = made[0].protocol, made[0].plausible
    assert protocol is not None
    assert plausible is not None
    models = {model_phrase(row.protocol) for row in made if row.protocol and not row.subgroup}
    model = f"the {models.pop()}" if len(models) == 1 else "Cox models whose terms differ by row"
    leaves = " A subgroup's own variable leaves its model." if batch.interactions else ""
    yield f"The hazard ratios are from {model}.{leaves}"
    yield (
        f"The plausible range is a {percent(batch.level)} interval for the hazard ratio between "
        f"patients who are also alike in an omitted prognostic factor. {plausible.assumption}"
    )
    if batch.interactions:
        yield "An interaction is the likelihood-ratio test of one hazard ratio in all subgroups."
    if any(row.recovered for row in made):
        yield (
            "A recovered hazard ratio is the one between such patients, if an omitted factor of "
            "any strength is why the effect faded. An effect that truly wanes could look the same."
        )
    yield from _data_notes(batch)
    yield (
        "Nothing is adjusted for multiplicity. To allow for it, set the confidence level, as with "
        f"{option('level', 0.975)} for two primary comparisons."
    )


def footnotes(batch: Batch) -> list[str]:
    """What lets a forest plot stand on its own."""
    plausible = next((row.plausible for row in batch.rows if row.plausible), None)
    if plausible is None:
        return []
    notes = [
        f"Square and line: the Cox estimate and its {percent(batch.level)} CI. "
        "Nothing is adjusted for multiplicity."
        + ("" if batch.margin is None else " Dashed line: the margin."),
        "Pale bar: the plausible range, which allows for an omitted factor with "
        f"{strength(plausible.max_theta, at_most=True)}.",
        *_data_notes(batch),
        *legend(batch),
    ]
    return [line for note in notes for line in textwrap.wrap(note, _FOOTNOTE_WIDTH)]


def _data_notes(batch: Batch) -> Iterator[str]:
    measured = [(row.source, row.endpoint) for row in batch.rows if row.endpoint]
    if len(names := {one.name for _, one in measured}) == 1 and all(names):
        yield f"Endpoint: {names.pop()}."
    if "where" in batch.options:
        yield f"Only records in which {filter_phrase(batch.options['where'])} are used."
    for kind, words in (("simulated", "SIMULATED"), ("reconstructed", "RECONSTRUCTED from curves")):
        if sources := dict.fromkeys(source for source, one in measured if one.data == kind):
            yield f"These data are {words}: {listing(list(sources), _MOST_PLACES)}."
    if any(one.cause_specific for _, one in measured):
        yield "Events from other causes count as censored, so hazards are cause-specific."


def answers(batch: Batch) -> tuple[list[str], list[list[str]]]:
    """The header and rows of a second table, with what only some options or trials give."""
    found = [(title(batch, row), dict(_answers(batch, row))) for row in batch.rows]
    names = list(dict.fromkeys(name for _, cells in found for name in cells))
    rows = [[label, *(cells.get(name, "") for name in names)] for label, cells in found if cells]
    return ["", *names], rows


def _answers(batch: Batch, row: Row) -> Iterator[tuple[str, str]]:
    interval = f"({percent(batch.level)} CI)"
    if row.tipping and row.plausible:
        theta, limit = row.tipping.theta, row.plausible.max_theta
        finding = "holds" if theta is None or theta > limit else "open to doubt"
        finding += "" if theta is None else f" (tips at theta {number(theta)})"
        yield f"Non-inferiority at {row.tipping.margin:g}", "not shown" if theta == 0 else finding
    if (means := row.rmst) and means.horizon_from == "user":
        gain = f"{number(means.difference)} ({span(means.low, means.high)})"
        yield f"Gain in restricted mean to {means.horizon:g} {interval}", gain
    for name, one in (("With the named factor", row.factor), ("Recovered", row.recovered)):
        if one is not None:
            ends = _ends(one.low, one.high, batch.margin)
            yield f"{name}: hazard ratio {interval}", f"{figure(one.hazard_ratio)} ({ends})"


def interaction_cells(batch: Batch) -> tuple[list[str], list[list[str]]]:
    rows = []
    for test in batch.interactions:
        cells = ["", "", "", "no test", ""]
        if test.p is not None and test.wald_p is not None:
            cells = [f"{test.n:,}", f"{test.statistic:.2f}", str(test.df)]
            cells += map(p_value, (test.p, test.wald_p))
        rows.append([title(batch, test), *cells])
    return ["", "Subjects", "Chi-square", "df", "Likelihood ratio", "Wald"], rows


def record(batch: Batch) -> list[tuple[str, str]]:
    """What ties the result to its plan and its inputs, as (label, text) pairs."""
    pairs = [("Options", "; ".join(_set(*pair) for pair in batch.options.items()) or "none set")]
    if batch.plan is not None:
        pairs.append(("Plan", f"{batch.plan['file']}, SHA-256 {batch.plan['sha256']}"))
        changes = [
            f"{_set(one['option'], one['used'])} (the plan has {_planned(one)})"
            for one in batch.overrides
        ]
        pairs.append(("Overrides", "; ".join(changes) or "none"))
    pairs += [("Input", f"{name}, SHA-256 {digest}") for name, digest in batch.sha256.items()]
    analysed = dict.fromkeys(row.source for row in batch.rows if row.protocol)
    if frames := [name for name in analysed if name not in batch.sha256]:
        pairs.append(("Input", f"{listing(frames, 6)}, in memory, and so with no SHA-256"))
    return pairs


def _set(name: str, value: object) -> str:
    return f"{name} = {value!r}"


def _planned(override: dict[str, object]) -> str:
    return "no such option" if override["planned"] is None else repr(override["planned"])


def notices(batch: Batch) -> tuple[Notice, ...]:
    """Every failure and warning. One that several rows share is given once, with their names."""
    places: dict[Notice, list[Place]] = {}
    for row in batch.rows:
        for notice in [Notice("not-analysed", row.error)] if row.error else row.warnings:
            places.setdefault(notice, []).append(row)
    for test in batch.interactions:
        for notice in _of_a_test(test):
            places.setdefault(notice, []).append(test)
    of_rows = (
        replace(notice, message=f"[{_titles(batch, where)}] {notice.message}")
        for notice, where in places.items()
    )
    return (*_departures(batch), *of_rows)


def _departures(batch: Batch) -> Iterator[Notice]:
    """An option replaces the plan's whole value, which is easy to take for adding to it."""
    for one in batch.overrides:
        if one["planned"] is not None and one["option"] != "engine":
            message = (
                f"This run departs from the plan: it has {_set(one['option'], one['used'])} in "
                f"place of the plan's {one['planned']!r}."
            )
            yield Notice("plan-overridden", message)


def _titles(batch: Batch, places: list[Place]) -> str:
    titles = [title(batch, place) for place in places[:_MOST_PLACES]]
    more = len(places) - len(titles)
    return "; ".join(titles) + (f"; and {more:,} more" if more else "")


def _of_a_test(test: Interaction) -> Iterator[Notice]:
    if test.error:
        yield Notice("not-analysed", f"There is no test of interaction. {test.error}")
    if test.confirmed is False:
        message = "R's coxph does not confirm the test of interaction. Do not quote it."
        yield Notice("engines-disagree", message, bears_on_result=True)
    if test.missing:
        message = (
            f"{test.missing:,} subjects lack {test.variable}, so they are in none of its "
            "subgroups, nor in its test of interaction."
        )
        yield Notice("missing-subgroup", message)


def outcome(batch: Batch) -> str:
    """How many rows were made, and what checked them."""
    failed = sum(row.error is not None for row in batch.rows)
    confirmed = sum(bool(row.confirmed) for row in batch.rows)
    versions = batch.versions
    checker = f"R {versions['R']}" if "R" in versions else "statsmodels"
    text = f"Rows analysed: {len(batch.rows) - failed:,} of {len(batch.rows):,}. "
    text += f"Confirmed by {checker}: {confirmed:,}."
    return f"{text} The warnings say why the rest could not be analysed." if failed else text


def printout(batch: Batch) -> str:
    if not batch.rows:
        return textwrap.fill(batch.paragraph, _WIDTH, break_on_hyphens=False)
    shown = [
        line._replace(label=f"  {line.label}") if row.subgroup else line
        for row, line in zip(batch.rows, lines(batch), strict=True)
    ]
    blocks = [table(header(batch), shown, "<>"), "\n".join(legend(batch))]
    if (asked := answers(batch))[1]:
        blocks.append(table(*asked))
    blocks.append(
        "\n".join(textwrap.fill(note, _WIDTH) for note in [*notes(batch), outcome(batch)])
    )
    pairs = record(batch)
    if len(batch.sha256) > _MOST_PLACES:
        pairs = [pair for pair in pairs if pair[0] != "Input"]
        pairs.append(
            (
                "Inputs",
                f"{len(batch.sha256):,} files; the JSON and the report have each one's SHA-256",
            )
        )
    blocks.append("\n".join(map(": ".join, pairs)))
    return "\n\n".join(filter(None, blocks))
