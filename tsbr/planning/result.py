"""A trial's size and power, with the omitted covariate and without it."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from tsbr._util.output import SCHEMA, plain, versions
from tsbr._util.text import html_block, number, table
from tsbr.errors import Notice
from tsbr.planning.accrual import Accrual
from tsbr.planning.assumptions import Assumptions
from tsbr.planning.detectable import Detectable
from tsbr.planning.outlook import Goal, Outlook, Size, outlook

if TYPE_CHECKING:
    import pandas as pd

_THETAS = (0.0, 0.5, 1.0, 1.5, 2.0)
_WIDTH = 96


@dataclass(frozen=True)
class NonInferiority:
    """What dilution does to a non-inferiority trial.

    Attributes
    ----------
    margin
        The margin that was given.
    false_claim, nominal
        The true chance of claiming non-inferiority when the conditional hazard ratio is at the
        margin, and the chance that the protocol promises.
    diluted_margin, diluted_margin_events, diluted_margin_subjects
        The margin for Cox's interval that keeps that promise, and the size that it needs.
    """

    margin: float
    false_claim: float
    nominal: float
    diluted_margin: float
    diluted_margin_events: int
    diluted_margin_subjects: int


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """A trial's size and power, with the omitted covariate and without it.

    Attributes
    ----------
    size
        The `events`, and the subjects in the `control` and the `treated` arm.
    power
        The power of that size. Whole subjects make it a little more than was asked for.
    without_frailty
        The size that would have this power if θ were 0.
    events_schoenfeld
        The events by Schoenfeld's formula, which also ignores θ.
    adjusted
        The `size` and `cox_hazard_ratio` of an analysis that adjusts for part of the covariate.
    non_inferiority
        With a margin: `false_claim`, `nominal` and `diluted_margin`. Otherwise None.
    detectable
        If the hazard ratio was left out: the nearest ones `below` and `above` 1 that have the
        power. The rest of the design is for the one below, if there is one. Otherwise None.
    lost_share
        The share of subjects who drop out before their event and before the trial's end.
    warnings
        What needs care.
    """

    size: Size
    power: float
    without_frailty: Size
    events_schoenfeld: int
    unadjusted: Outlook
    adjusted: Outlook
    non_inferiority: NonInferiority | None
    assumptions: Assumptions
    goal: Goal
    warnings: tuple[Notice, ...]
    detectable: Detectable | None = None
    lost_share: float = 0.0

    @property
    def hazard_ratio(self) -> float:
        """The conditional hazard ratio, as it was given or found."""
        return self.assumptions.hr

    @property
    def events(self) -> int:
        """The events in both arms together."""
        return self.size.events

    @property
    def subjects(self) -> int:
        """The subjects in both arms together."""
        return self.size.subjects

    @property
    def events_without_frailty(self) -> int:
        """The events that would give the same power if θ were 0."""
        return self.without_frailty.events

    @property
    def cox_hazard_ratio(self) -> float:
        """The hazard ratio that an unadjusted Cox model would report."""
        return self.unadjusted.cox_hazard_ratio

    def summary(self, thetas: Iterable[float] | None = None) -> pd.DataFrame:
        """One row a θ: Cox's hazard ratio, and the events and subjects that reach the power.

        The column `power` is that of the size that was given, or else of `events_without_frailty`
        events. With a margin, `false_claim` is that of the row's size. The columns that start with
        `adjusted_` are the same for the adjusted analysis.
        """
        import pandas as pd

        rows = self._rows if thetas is None else [self._row(theta) for theta in thetas]
        return pd.DataFrame(rows, columns=list(self._rows[0])).set_index("theta")

    @cached_property
    def _rows(self) -> list[dict[str, float]]:
        law = self.assumptions.frailty
        return [
            self._row(theta) for theta in sorted({*_THETAS, law.theta}) if theta <= law.max_theta
        ]

    def _row(self, theta: float) -> dict[str, float]:
        assumed = self.assumptions
        theta = assumed.frailty.checked_theta(theta)
        if theta == assumed.frailty.theta:
            unadjusted, adjusted = self.unadjusted, self.adjusted
        else:
            unadjusted = outlook(assumed, self.goal, theta)
            adjusted = outlook(assumed, self.goal, theta, assumed.adjusted_share)
        return {"theta": theta} | _figures(unadjusted) | _figures(adjusted, "adjusted_")

    def plot(self, *, ax: Any = None) -> Any:
        """The events needed, the power, and Cox's hazard ratio or the false claims, over θ."""
        from tsbr.report.design import plot_design

        return plot_design(self, ax=ax)

    def to_dict(self) -> dict[str, Any]:
        """The design as JSON types. This is what `--json` prints.

        The keys are `hazard_ratio`, `detectable`, `events`, `subjects`, `subjects_control`,
        `subjects_treated`, `power`, `target_power`, `events_without_frailty`,
        `subjects_without_frailty`, `events_schoenfeld`, `cox_hazard_ratio`, `adjusted`,
        `non_inferiority`, `accrual` (each period's end `until`, and the `rate` of entry that it
        needs), `lost_share`, `table`, `table_power_at`, `settings` and `warnings`.
        """
        content = {
            "schema": SCHEMA,
            "kind": "design",
            "hazard_ratio": self.hazard_ratio,
            "detectable": self.detectable,
            "events": self.events,
            "subjects": self.subjects,
            "subjects_control": self.size.control,
            "subjects_treated": self.size.treated,
            "power": self.power,
            "target_power": self.goal.power,
            "events_without_frailty": self.events_without_frailty,
            "subjects_without_frailty": self.without_frailty.subjects,
            "events_schoenfeld": self.events_schoenfeld,
            "cox_hazard_ratio": self.cox_hazard_ratio,
            "adjusted": {"share": self.assumptions.adjusted_share} | _figures(self.adjusted),
            "non_inferiority": self.non_inferiority,
            "accrual": self._schedule(),
            "lost_share": self.lost_share,
            "table": self._rows,
            "table_power_at": {self.goal.unit: self.goal.count},
            "settings": self.assumptions.to_dict() | {"versions": versions()},
            "warnings": self.warnings,
        }
        return dict(plain(content))

    def __repr__(self) -> str:
        headline, *findings = map(_fill, self._sentences())
        first, *others = self._describe()
        blocks = [headline, table(first, others), *findings]
        return "\n\n".join([*blocks, self._table(), _fill(self._legend())])

    def _repr_html_(self) -> str:
        assumed = [f"{label}: {text}" for label, text in self._describe()]
        below = [self._legend(), *assumed, *(notice.message for notice in self.warnings)]
        return html_block(self._sentences(), self.summary(), below)

    def _schedule(self) -> list[dict[str, float]]:
        leaving = self.assumptions.censoring
        return leaving.schedule(self.subjects) if isinstance(leaving, Accrual) else []

    def _describe(self) -> list[tuple[str, str]]:
        pairs = self.assumptions.describe()
        if schedule := self._schedule():
            steps = (f"{number(step['rate'])} until time {step['until']:g}" for step in schedule)
            pairs.append(("Entry needed", f"subjects a unit of time: {', then '.join(steps)}"))
        if self.lost_share:
            lost = f"{_percent(self.lost_share)} of subjects, before their event or the trial's end"
            pairs.append(("Lost to follow-up", lost))
        return pairs

    def _aim(self) -> str:
        assumed = self.assumptions
        one_sided = f"one-sided alpha {assumed.one_sided_alpha:g}"
        if assumed.margin is not None:
            return (
                f"for Cox's {100 * (1 - 2 * assumed.one_sided_alpha):g}% interval to exclude the "
                f"margin {assumed.margin:g} ({one_sided})"
            )
        if assumed.sided == 1:
            return f"for the log-rank test at {one_sided}"
        return f"for the log-rank test at two-sided alpha {assumed.alpha:g} ({one_sided})"

    def _smallest_effect(self, found: Detectable) -> str:
        if self.assumptions.margin is not None:
            return (
                "The least favourable conditional hazard ratio that has this power is "
                f"{self.hazard_ratio:.3f}."
            )
        text = (
            "The smallest effect that has this power is a conditional hazard ratio of "
            f"{self.hazard_ratio:.3f}."
        )
        if found.below and found.above:
            return f"{text} Above 1 it is {found.above:.3f}; the figures here are for the first."
        return f"{text} No hazard ratio {'above' if found.below else 'below'} 1 has it."

    def _sentences(self) -> list[str]:
        assumed, size, adjusted = self.assumptions, self.size, self.adjusted
        sentences = [
            f"{size.events:,} events in {size.subjects:,} subjects ({size.control:,} control, "
            f"{size.treated:,} treated) give {_percent(self.power)} power {self._aim()}."
        ]
        if self.detectable:
            sentences[0] += f" {self._smallest_effect(self.detectable)}"
        schoenfeld = f"Schoenfeld's formula gives {self.events_schoenfeld:,} events."
        if not assumed.frailty.theta:
            return [*sentences, f"No covariate is omitted at theta = 0. {schoenfeld}"]
        sentences.append(
            f"Without heterogeneity that power would take {self.events_without_frailty:,} events "
            f"in {self.without_frailty.subjects:,} subjects; {schoenfeld} Cox's model would report "
            f"a hazard ratio of {self.cox_hazard_ratio:.3f}. Adjusted for "
            f"{_percent(assumed.adjusted_share)} of the covariate's variance, it would report "
            f"{adjusted.cox_hazard_ratio:.3f} and need {adjusted.size.events:,} events in "
            f"{adjusted.size.subjects:,} subjects."
        )
        if risk := self.non_inferiority:
            sentences.append(
                f"If the conditional hazard ratio is at the margin, the chance of claiming "
                f"non-inferiority is {_percent(risk.false_claim)}, against a nominal "
                f"{_percent(risk.nominal)}. To keep the nominal chance, test against "
                f"{risk.diluted_margin:.3f}; that takes {risk.diluted_margin_events:,} events in "
                f"{risk.diluted_margin_subjects:,} subjects."
            )
        return sentences

    def _table(self) -> str:
        columns = {
            "cox_hazard_ratio": ("Cox HR", "{:.3f}"),
            "events": ("Events", "{:,}"),
            "subjects": ("Subjects", "{:,}"),
            "power": ("Power", "{:.1%}"),
        }
        if self.non_inferiority:
            columns["false_claim"] = ("False claim", "{:.1%}")
        titles = [title for title, _ in columns.values()]
        header = ["theta", *titles, f"Adjusted: {titles[0]}", *titles[1:]]
        rows = [
            [
                f"{row['theta']:.3g}",
                *(
                    form.format(row[prefix + name])
                    for prefix in ("", "adjusted_")
                    for name, (_, form) in columns.items()
                ),
            ]
            for row in self._rows
        ]
        return table(header, rows, ">" * len(header))

    def _legend(self) -> str:
        return (
            f"Events and subjects are for {_percent(self.goal.power)} power. Power is that of "
            f"{self.goal.count:,} {self.goal.unit}. The adjusted analysis measures "
            f"{_percent(self.assumptions.adjusted_share)} of the covariate's variance."
        )


def _figures(expected: Outlook, prefix: str = "") -> dict[str, float]:
    figures = {
        "cox_hazard_ratio": expected.cox_hazard_ratio,
        "events": expected.size.events,
        "subjects": expected.size.subjects,
        "power": expected.power,
        "false_claim": expected.false_claim,
    }
    return {prefix + name: value for name, value in figures.items() if value is not None}


def _fill(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
