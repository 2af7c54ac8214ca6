"""The table of every method's estimate, as in the paper's Section 7."""

from collections.abc import Callable
from dataclasses import replace

from tsbr.analysis.estimators import RECOVERING, Estimator, Fits, table_entries
from tsbr.analysis.records import MethodRow, closed, ratio, ratio_ends
from tsbr.errors import FitError, InputError, Notice
from tsbr.fits.cox import CoxFit
from tsbr.fits.result import EffectFit
from tsbr.tsb.band import Band


class MethodTable:
    """A method that cannot be fitted has no row, and `warnings` then says why."""

    def __init__(self, fits: Fits) -> None:
        """Runs the TSB searches, which need nothing from R."""
        self._entries = table_entries(fits.protocol)
        self._rows: dict[str, MethodRow] = {}
        self.bands: dict[str, Band] = {}
        self.warnings: list[Notice] = []
        for entry in self._entries:
            if entry.searches and self._add(fits, entry) and (found := fits.of(entry.name).search):
                self.bands[entry.name] = found.band
                # The other rows show their CC in the table, and are never the one to quote.
                if entry.name == RECOVERING:
                    poor = (notice for notice in found.warnings if notice.code == "poor-coverage")
                    self.warnings += [notice.about(entry.name) for notice in poor]

    @property
    def rows(self) -> list[MethodRow]:
        return [self._rows[entry.name] for entry in self._entries if entry.name in self._rows]

    def add_standard_fits(self, fits: Fits, outcome: Callable[[str, EffectFit], str]) -> None:
        """The fits that are given are R's, whose warnings the comparison has already."""
        warned: list[EffectFit | None] = list(fits.given.values())
        for name in [e.name for e in self._entries if not e.searches and self._add(fits, e)]:
            estimated = fits.of(name)
            if name in fits.given:
                self._rows[name] = replace(
                    self._rows[name], crosscheck=outcome(name, fits.given[name])
                )
            if estimated.fit not in warned:
                own = (n for n in estimated.warnings if n not in fits.protocol.whole.warnings)
                self.warnings += [notice.about(name) for notice in own]
            warned.append(estimated.fit)

    def _add(self, fits: Fits, entry: Estimator) -> bool:
        try:
            self._rows[entry.name] = _row(fits, entry)
        except (FitError, InputError) as error:
            message = f"{entry.name} is left out. {error}"
            self.warnings.append(Notice("not-fitted", message, (entry.name,)))
        return entry.name in self._rows


def _row(fits: Fits, entry: Estimator) -> MethodRow:
    estimated = log_hr, theta, _, fit, search = fits.of(entry.name)
    row = MethodRow(
        entry.name,
        entry.label,
        ratio(log_hr),
        log_hr,
        theta=theta,
        coverage=None if search is None else search.coverage,
        engine="python" if fit is None else fit.engine,
        n=fit.n if isinstance(fit, CoxFit) else len(fits.protocol.trial),
    )
    if entry.interval is None:
        return row
    interval = entry.interval(fits, estimated)
    low, high = ratio_ends(interval.low, interval.high)
    row = replace(row, low=low, high=high, interval=interval.kind)
    if interval.theta is None:
        return row
    return replace(row, theta_low=interval.theta[0], theta_high=closed(interval.theta[1]))
