"""The user's own curve for the control arm: reading it, and checking it against the trial."""

import math
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from tsbr._util.arguments import option
from tsbr._util.arrays import Floats
from tsbr._util.text import listing
from tsbr.data.files import read_table
from tsbr.data.files.source import is_file
from tsbr.data.reader.columns import name_key
from tsbr.data.reader.frames import frame_table
from tsbr.data.reader.numbers import NotNumericError, column_numbers
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.table import Table
from tsbr.errors import InputError, Notice
from tsbr.extrapolation.waning import from_option
from tsbr.fits.kaplan_meier import Curve

# After our own name come those of R's survival, flexsurv and survextrap.
_COLUMNS = {
    "time": ("time", "eval_time", "times", "t"),
    "survival": ("survival", "surv", "est", "pred_survival", "median"),
}
_ROUNDING = 1e-9
_SMALLEST_SURVIVAL = 1e-300
# A curve is far from the trial's if the gap in survival passes this many standard errors. The
# limits keep a large trial from objecting to any gap, and a small one from accepting any.
_FAR_SE, _FAR_LIMITS = 2.58, (0.02, 0.1)
# The closest units, weeks and months, differ by a factor of 4.3.
_OTHER_UNIT = 3.5
# flexsurv gives hazards the same column as survival. They start far below this share of it.
_TOO_LOW_A_START = 0.5


@dataclass(frozen=True, eq=False)
class ControlCurve:
    """Points of a survival curve, with a constant hazard between them."""

    source: str
    sha256: str | None
    time: Floats = field(repr=False)
    survival: Floats = field(repr=False)
    warnings: tuple[Notice, ...] = ()

    @classmethod
    def read(cls, source: Any) -> Self:
        """From any file that `read_trial` reads, or from a data frame."""
        wanted = ReadOptions(covariates=(*_COLUMNS["time"], *_COLUMNS["survival"]))
        try:
            if is_file(source):
                table = read_table(source, wanted, None, None, None)
            else:
                table = frame_table(source, wanted)
            time, survival = (_numbers(table, role) for role in _COLUMNS)
        except InputError as error:
            needs = "a table with the columns time and survival"
            raise InputError(f"Cannot read the control curve, {needs}. {error}") from error
        if survival.max() > 1 + _ROUNDING:
            raise InputError(
                f"The control curve's survival reaches {survival.max():g}, and must lie between "
                "0 and 1. If it is in percent, divide it by 100."
            )
        order = np.lexsort((-survival, time))
        time, survival = time[order], survival[order]
        if len(twice := time[1:][(np.diff(time) == 0) & (np.diff(survival) < -_ROUNDING)]):
            raise InputError(
                f"The control curve has more than one survival at time {twice[0]:g}. Keep only "
                "the control arm's rows, from one model, with one row for each time."
            )
        if len(rises := np.flatnonzero(np.diff(survival) > _ROUNDING)):
            before, after = rises[0], rises[0] + 1
            raise InputError(
                f"The control curve rises, from {survival[before]:.8g} at time {time[before]:g} "
                f"to {survival[after]:.8g} at time {time[after]:g}. Give the share who are still "
                "free of the event, which can only fall."
            )
        survival = np.minimum.accumulate(survival)
        return cls(table.source, table.sha256 or None, time, survival, table.warnings)

    def cumhaz(self, times: Floats) -> Floats:
        """−log S."""
        return np.interp(times, self.time, -np.log(np.maximum(self.survival, _SMALLEST_SURVIVAL)))

    def check(self, control: Curve, join: float, horizon: float) -> list[Notice]:
        """Refuse a curve that cannot continue the trial's `control`, and warn of a doubtful one."""
        if self.time[0] > join:
            raise InputError(
                f"The control curve starts at time {self.time[0]:g}, so it cannot be joined at "
                f"{join:g}. Give it from time 0, in the trial's unit of time."
            )
        at_join = math.exp(-self.cumhaz(np.array([join]))[0])
        gap, pace = (
            gap_at_join("The control curve", at_join, control, join),
            self._pace(control, join),
        )
        if gap and pace:
            raise InputError(pace[0].message)
        if self.survival[0] < (own := float(control.at(self.time[0]))) * _TOO_LOW_A_START:
            raise InputError(
                f"The control curve starts from {self.survival[0]:.3g} at time {self.time[0]:g}, "
                f"when the control arm's own survival is {own:.3g}. Give survival, and not the "
                "hazard, and check that its times are in the trial's unit."
            )
        if self.time[-1] < horizon * (1 - _ROUNDING) and self.survival[-1] > 0:
            raise InputError(
                f"The control curve ends at time {self.time[-1]:g}, before the horizon of "
                f"{horizon:g}. Extend it, or lower {option('horizon')}; and check that its times "
                "are in the trial's unit."
            )
        if at_join < 2 * _SMALLEST_SURVIVAL:
            raise InputError(
                f"The control curve has reached 0 by time {join:g}, so it cannot be joined there. "
                f"Give it with more digits, or lower {from_option()}."
            )
        return [*self.warnings, *gap, *pace]

    def _pace(self, control: Curve, join: float) -> list[Notice]:
        """Compare the times at which each curve has made half of the trial's fall.

        Survival at the join cannot show a wrong unit if both curves have levelled off by then.
        """
        level = (1 + float(control.at(join))) / 2
        ours = control.time[np.argmax(control.survival <= level)]
        if level == 1 or ours == 0 or self.time[0] >= join or self.survival[0] <= level:
            return []
        theirs = np.interp(-math.log(level), self.cumhaz(self.time), self.time, right=math.inf)
        if 1 / _OTHER_UNIT < theirs / ours < _OTHER_UNIT:
            return []
        when = f"at time {theirs:.3g}" if theirs < math.inf else "at none of its times"
        message = (
            f"The control curve seems to be in another unit of time. It falls to {level:.2f} "
            f"{when}, and the trial's control arm at time {ours:.3g}. Convert its times to the "
            "trial's unit, and check that it is the curve of this endpoint."
        )
        return [Notice("curve-unit", message)]


def gap_at_join(subject: str, survival: float, control: Curve, join: float) -> list[Notice]:
    """A warning if this survival at the join is far from the trial's own."""
    own = float(control.at(join))
    se = np.append(0, control.se)[np.searchsorted(control.time, join, side="right")]
    if abs(survival - own) <= np.clip(_FAR_SE * se, *_FAR_LIMITS):
        return []
    message = (
        f"{subject} has a survival of {survival:.3f} at time {join:g}, far from the control arm's "
        f"own {own:.3f}. Only its hazard after that time is used, but check that it describes "
        "these patients, in the trial's unit of time."
    )
    return [Notice("far-at-join", message)]


def _numbers(table: Table, role: str) -> Floats:
    for name in _COLUMNS[role]:
        if found := [c for c in table.columns.values() if name_key(c.name) == name_key(name)]:
            break
    if len(found) != 1 or not table.rows:
        raise InputError(
            "It needs one column named time and one named survival, with a row for each point. "
            f"{table.source} has {table.rows:,} rows, and the columns "
            f"{listing([repr(name[:40]) for name in table.names[:12]])}."
        )
    try:
        values = column_numbers(table, found[0], np.ones(table.rows, bool), ReadOptions())[0]
    except NotNumericError as error:
        # The remedy that the reader adds is an option of the trial, which does not apply here.
        raise InputError(f"{str(error).partition('a number.')[0]}a number.") from error
    if len(bad := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))):
        raise InputError(
            f"Its {role} is missing, negative or infinite in {table.locate(int(bad[0]))}. "
            "Correct that row, or remove it."
        )
    return values
