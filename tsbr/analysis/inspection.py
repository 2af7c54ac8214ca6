"""What was read, and a first look at it."""

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from tsbr._util.output import SCHEMA, plain
from tsbr._util.text import table
from tsbr.data.covariate_use import CovariateUse, covariate_uses, type_notices
from tsbr.data.provenance import Provenance
from tsbr.data.trial import Trial
from tsbr.errors import FitError, Notice
from tsbr.fits.cox import cox
from tsbr.fits.result import Z95
from tsbr.model.product_limit import product_limit

if TYPE_CHECKING:
    import pandas as pd

_LABEL_WIDTH = 10


@dataclass(frozen=True)
class FollowUp:
    """One arm's times. `median` is by reverse Kaplan-Meier, and NaN if that is not reached."""

    shortest: float
    longest: float
    median: float


@dataclass(frozen=True, repr=False)
class Inspection:
    """The result of `tsbr inspect`. Arms are listed control first."""

    reading: Provenance | None
    arms: list[dict[str, Any]]
    follow_up: list[FollowUp]
    zero_times: int
    log_hr: float
    se: float
    warnings: tuple[Notice, ...]
    covariates: tuple[CovariateUse, ...] = ()

    def summary(self) -> "pd.DataFrame":
        """Each arm's label, counts and follow-up, control first."""
        import pandas as pd

        rows = [arm | asdict(times) for arm, times in zip(self.arms, self.follow_up, strict=True)]
        return pd.DataFrame(rows, index=["control", "treated"])

    def to_dict(self) -> dict[str, Any]:
        return plain(
            {
                "schema": SCHEMA,
                "arms": self.arms,
                "dropped": self.reading.dropped if self.reading else 0,
                "cox": {"log_hr": self.log_hr, "se": self.se},
                "follow_up": self.follow_up,
                "zero_times": self.zero_times,
                "covariates": self.covariates,
                "reading": self.reading,
                "warnings": self.warnings,
            }
        )

    def __repr__(self) -> str:
        pairs = self.reading.describe() if self.reading else []
        if self.zero_times:
            pairs.append(("Times of 0", f"{self.zero_times:,} kept"))
        width = max([_LABEL_WIDTH, *(len(label) for label, _ in pairs)])
        lines = [f"{label:<{width}}  {text}" for label, text in pairs]
        blocks = ["\n".join(lines), self._arm_table(width), self._covariate_table(width)]
        return "\n\n".join(filter(None, [*blocks, self._cox_line()]))

    def _covariate_table(self, width: int) -> str:
        rows = [(use.name, str(use)) for use in self.covariates]
        return table(("Covariate".ljust(width), "Used in a model as"), rows) if rows else ""

    def _arm_table(self, width: int) -> str:
        # The first column is as wide as the labels of the lines above it.
        header, rows = (" " * width, "Arm", "Subjects", "Events", "Times", "Median follow-up"), []
        for role, arm, times in zip(("Control", "Treated"), self.arms, self.follow_up, strict=True):
            span = f"{times.shortest:.5g} to {times.longest:.5g}"
            median = "not reached" if np.isnan(times.median) else f"{times.median:.5g}"
            rows.append((role, arm["label"], f"{arm['n']:,}", f"{arm['events']:,}", span, median))
        return table(header, rows, align="<<>>>>")

    def _cox_line(self) -> str:
        control, treated = (arm["label"] for arm in self.arms)
        if np.isnan(self.log_hr):
            return "Cox hazard ratio: not estimable; see the warning."
        ratio, low, high = np.exp(self.log_hr + np.array([0, -Z95, Z95]) * self.se)
        return (
            f"Cox hazard ratio, {treated} against {control}: {ratio:.3f} "
            f"(95% CI {low:.3f} to {high:.3f}); log HR {self.log_hr:.4f}, SE {self.se:.4f}"
        )


def inspect_trial(trial: Trial) -> Inspection:
    """Counts, follow-up and the unadjusted Cox estimate, with how the data were read."""
    try:
        fit = cox(trial)
        notices = fit.warnings
        finite = all(notice.code != "infinite-coefficient" for notice in notices)
        log_hr, se = (fit.log_hr, fit.se) if finite else (np.nan, np.nan)
    except FitError as error:
        # The counts are most useful exactly when the data are too odd to fit.
        log_hr, se, notices = np.nan, np.nan, (Notice("cox-failed", str(error)),)
    uses = covariate_uses(trial)
    doubts = type_notices(trial, [use.name for use in uses])
    return Inspection(
        reading=trial.reading,
        arms=trial.arms(),
        follow_up=[_follow_up(trial, index) for index in (0, 1)],
        zero_times=int((trial.time == 0).sum()),
        log_hr=log_hr,
        se=se,
        warnings=tuple(dict.fromkeys((*trial.warnings, *doubts, *notices))),
        covariates=tuple(uses),
    )


def _follow_up(trial: Trial, index: int) -> FollowUp:
    time, event = trial.arm(index)
    curve = product_limit(time, event, reverse=True)
    reached = curve.time[curve.survival <= 0.5 + 1e-12]
    return FollowUp(time.min(), time.max(), reached[0] if len(reached) else np.nan)
