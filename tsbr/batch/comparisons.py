"""Which comparisons one source gives: by the values of a column, by arm, and by subgroup."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from tsbr._util.arguments import option
from tsbr.batch.plan import Plan
from tsbr.batch.records import Place
from tsbr.batch.sources import control_of
from tsbr.data.files.source import is_file
from tsbr.data.model_matrix import column_names
from tsbr.data.reader import columns
from tsbr.data.reader.arms import choose_arms
from tsbr.data.reader.cells import Levels, counted, tidy
from tsbr.data.reader.loaded import Loaded
from tsbr.data.trial import Trial
from tsbr.errors import InputError, Notice, TsbrError

# A column with more values than these is a measurement or an id.
MOST_SUBGROUPS, MOST_ARMS, MOST_VALUES = 30, 30, 200


@dataclass(frozen=True)
class Comparison:
    """Two arms of a trial, or why there are none. `strata` are columns of the trial."""

    place: Place
    trial: Trial | None = None
    strata: tuple[str, ...] = ()
    error: str | None = None


@dataclass
class Comparisons:
    """What a plan asks of its sources.

    Attributes
    ----------
    rows
        One for each row of the table, in its order.
    interactions
        One for each subgroup variable of each whole, whose trial has that variable as categories.
    files
        The name and the SHA-256 of each file that was read.
    """

    plan: Plan
    controls: dict[str, Any] | None
    rows: list[Comparison] = field(default_factory=list)
    interactions: list[Comparison] = field(default_factory=list)
    files: list[tuple[str, str]] = field(default_factory=list)

    def add(self, name: str, source: Any) -> None:
        each = self.plan.options.get("each")
        with self._or_its_cause(Place(name)):
            data = self._read(name, source)
            if each is None:
                return self._add_arms(data, Place(name), {})
            levels, blank = data.levels(each, "each", {})
            first = len(self.rows)
            for value in _few(levels.labels(by_code=True), levels.name, "each", MOST_VALUES):
                with self._or_its_cause(place := Place(name, value)):
                    self._add_arms(data, place, {levels.name: value})
            if blank:
                message = f"No comparison has the {counted(blank, 'row')} without {levels.name}."
                self.rows[first:] = (_warned(one, message) for one in self.rows[first:])

    @contextmanager
    def _or_its_cause(self, place: Place) -> Iterator[None]:
        try:
            yield
        except TsbrError as error:
            self.rows.append(Comparison(place, error=str(error)))

    def _read(self, name: str, source: Any) -> Loaded:
        options = self.plan.for_reader(of_a_file=is_file(source))
        if self.controls is not None:
            options["control"] = control_of(name, self.controls, options["control"])
        keep = [*filter(None, [self.plan.options.get("each")]), *self.plan.names("subgroups")]
        data = (Loaded.from_file if is_file(source) else Loaded.from_frame)(source, keep, **options)
        self.files.append((name, data.table.sha256))
        if data.joined is not None:
            self.files.append((data.joined.source, data.joined.sha256))
        return data

    def _add_arms(self, data: Loaded, place: Place, within: dict[str, str]) -> None:
        for arms in _pairs(data, within, self.plan.names("treated")):
            named = {role: tidy(label) for role, label in arms.items() if label is not None}
            with self._or_its_cause(replace(place, **named)):
                self._add_whole(data, place, within, arms)

    def _add_whole(
        self, data: Loaded, place: Place, within: dict[str, str], arms: dict[str, Any]
    ) -> None:
        trial = data.trial(within, **arms)
        arms = dict(zip(("control", "treated"), trial.labels, strict=True))
        place = replace(place, **arms)
        whole = Comparison(place, trial, column_names(trial, self.plan.names("strata")))
        self.rows.append(whole)
        for name in self.plan.names("subgroups"):
            with self._or_its_cause(replace(place, subgroup=name, variable=name)):
                self._add_subgroups(
                    data, whole, within, data.levels(name, "subgroups", within)[0].name
                )

    def _add_subgroups(
        self, data: Loaded, whole: Comparison, within: dict[str, str], name: str
    ) -> None:
        assert whole.trial is not None
        place = replace(whole.place, variable=name)
        terms = [] if whole.trial.covariates is None else list(whole.trial.covariates)
        others = [term for term in terms if term != name]
        arms = {"control": place.control, "treated": place.treated}
        divided = data.trial(
            within,
            **arms,
            covariates=[*others, name],
            categorical=[*data.options.categorical, name],
            numeric=[
                n for n in data.options.numeric if columns.name_key(n) != columns.name_key(name)
            ],
        )
        assert divided.covariates is not None
        values = _few(divided.covariates[name].cat.categories, name, "subgroups", MOST_SUBGROUPS)
        self.interactions.append(Comparison(replace(place, subgroup=name), divided, whole.strata))
        strata = tuple(stratum for stratum in whole.strata if stratum != name)
        for value in values:
            with self._or_its_cause(part := replace(place, subgroup=f"{name}={value}")):
                trial = data.trial(within | {name: value}, **arms, covariates=others)
                self.rows.append(Comparison(part, trial, strata))


def _warned(comparison: Comparison, message: str) -> Comparison:
    if (trial := comparison.trial) is None or comparison.place.subgroup:
        return comparison
    warnings = (*trial.warnings, Notice("missing-each", message))
    return replace(comparison, trial=replace(trial, warnings=warnings))


def _pairs(data: Loaded, within: dict[str, str], treated: list[Any]) -> list[dict[str, Any]]:
    """The reader's `control` and `treated` for each comparison."""
    arms = data.levels(None, "arm", within)[0]
    control, present = data.options.control, arms.present()
    if len(present) <= 2:
        return [{"control": control, "treated": label} for label in treated or [None]]
    labels = _few(arms.labels(by_code=True), arms.name, "arm", MOST_ARMS)
    found = (
        _evident_control(arms, data) if control is None else arms.find(control, option("control"))
    )
    control = present[found].label
    others = treated or [label for label in labels if label != control]
    return [{"control": control, "treated": label} for label in others]


def _evident_control(arms: Levels, data: Loaded) -> int:
    """The arm that the reader would take as the control against each of the others."""
    present = arms.present()
    for arm in present:
        pairs = (arms.among(arms.rows([arm, other])) for other in present if other != arm)
        with suppress(InputError):
            if all(choose_arms(pair, data.options)[0] == arm for pair in pairs):
                return arm
    raise InputError(
        f"The arm column {arms.name!r} does not show which arm is the control. It has "
        f"{arms.tally()}. Name it with {option('control', 'LABEL')}."
    )


def _few(values: Any, column: str, asked_by: str, most: int) -> list[str]:
    if not 0 < len(values) <= most:
        raise InputError(
            f"Column {column!r} has {len(values):,} different values, and {option(asked_by)} takes "
            f"from 1 to {most}. Choose another column, or put the values in groups."
        )
    return list(values)
