"""The independent check: R's fits against Python's, or without R, statsmodels' Cox model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from tsbr import engines
from tsbr.analysis.descriptives import describe
from tsbr.analysis.estimators import Fits, table_entries
from tsbr.analysis.evidence import Evidence
from tsbr.analysis.interaction import added_term_p, with_interaction
from tsbr.comparison.crosscheck import MODELS, CrossCheck, compare_standard_fits
from tsbr.comparison.phreg import PhregCheck, check_cox_with_phreg
from tsbr.comparison.range_rows import FREE, Claim, likelihood_rows, range_rows
from tsbr.comparison.rows import COX, ComparisonRow, Tolerance, effect_rows, row
from tsbr.data.model_matrix import build_model_matrix
from tsbr.errors import FitError, InputError, Notice
from tsbr.fits.restricted_mean import RestrictedMeans
from tsbr.fits.result import EffectFit, FrailtyFit
from tsbr.r import session
from tsbr.r.fits import columns

_OF_THE_SUMMARY = ("cox", "zph")
# In a comparison, "cox" is the Cox model that was asked for: here, the protocol's.
_COMPARED_AS = {"protocol": "cox", "cox": "cox_unadjusted"}
_Rows = tuple[list[ComparisonRow], str]


class Confirmation:
    """It starts with the protocol's model, and the methods add what is shown later.

    `fit` is the protocol's Cox model and `described` its log-rank test and medians, R's if R runs.
    """

    def __init__(self, evidence: Evidence, engine: str) -> None:
        protocol, self._evidence, self._insists = evidence.protocol, evidence, engine == "r"
        self.engine = engines.resolve_engine(engine)
        self.described = describe(protocol, self.engine)
        self.fit = evidence.cox
        self.comparison: CrossCheck | None = None
        self.phreg: PhregCheck | None = None
        self._notices = self.fit.warnings
        if self.engine == "r":
            self.comparison = self._compare(_OF_THE_SUMMARY)
            self.fit = self.comparison.fits["cox"].r if "cox" in self.comparison.fits else self.fit
            return
        try:
            self.phreg = check_cox_with_phreg(protocol.trial, protocol.matrix, self.fit)
            self._notices += self.phreg.warnings
        except FitError as error:
            self._notices += (Notice("not-compared", f"Not compared. {error}").about("cox"),)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        if self.comparison is None:
            return self._notices
        own = () if "cox" in self.comparison.fits else self._notices
        return (*own, *self.comparison.warnings)

    def add_range(self, claim: Claim) -> None:
        """R repeats the search over laws only where the user insisted on R, since it is slow."""
        self._add(FREE, partial(range_rows, claim, full=self._insists))

    def add_likelihood(self) -> None:
        """The likelihood behind a recovered estimate and the gamma column of the sensitivity."""
        model, matrix = self._evidence.model, self._evidence.protocol.matrix
        self._add(FREE, lambda: (likelihood_rows(model, matrix, (1.0,)), ""))

    def add_restricted_means(self, means: RestrictedMeans) -> None:
        def compare() -> _Rows:
            data = columns(build_model_matrix(self._evidence.trial))
            in_r = session.call("tsbr_restricted_means", data=data, horizon=means.horizon).value
            ours = means.control, means.treated, means.control_se, means.treated_se
            names = "control", "treated", "control_se", "treated_se"
            both = zip(names, ours, [*in_r["mean"], *in_r["se"]], strict=True)
            return [row("rmst", *one, Tolerance(1e-8, 1e-8)) for one in both], ""

        self._add("rmst", compare)

    def add_interaction(self, p: float) -> None:
        def compare() -> _Rows:
            extended = with_interaction(self._evidence.protocol.matrix, self._evidence.cox)
            assert extended is not None
            fit = session.call("tsbr_cox", data=columns(extended), ties=self.fit.ties).value
            in_r = added_term_p(fit["loglik"].item(), self.fit)
            return [row("interaction", "p", p, in_r, Tolerance(1e-6))], ""

        self._add("interaction", compare)

    def add_other_methods(self, fits: Fits) -> dict[str, EffectFit]:
        """Compare the table's other standard fits, and give R's by their estimator's name."""
        if self.comparison is None:
            return {}
        others = tuple(model for model in MODELS if model not in _OF_THE_SUMMARY)
        self.comparison = self.comparison.joined(self._compare(others))
        in_r: dict[str, EffectFit] = {}
        for model, pair in self.comparison.fits.items():
            if isinstance(pair.r, EffectFit):
                # R's search never quite reaches a variance of 0; it stops at a tiny one.
                fit = pair.r
                if isinstance(fit, FrailtyFit) and self._outcome(model) == "variance-at-zero":
                    fit = replace(fit, theta=0.0)
                in_r["protocol" if model == "cox" else model] = fit
        return in_r | self._other_cox_models(fits) if "protocol" in in_r else in_r

    def outcome(self, estimator: str, fit: EffectFit) -> str:
        """The most serious outcome of comparing this fit of R's with Python's."""
        return self._outcome("cox" if fit is self.fit else _COMPARED_AS.get(estimator, estimator))

    def _outcome(self, model: str) -> str:
        assert self.comparison is not None
        rows = [one for one in self.comparison.rows if one.model == model]
        return max(rows, key=lambda one: (not one.agree, one.outcome != "agree")).outcome

    def _compare(self, models: tuple[str, ...]) -> CrossCheck:
        evidence, protocol = self._evidence, self._evidence.protocol
        made = {"cox": evidence.cox, "zph": evidence.schoenfeld}
        return compare_standard_fits(
            protocol.trial, models, quick=not self._insists, made=made, **protocol.cox_options
        )

    def _add(self, model: str, compare: Callable[[], _Rows]) -> None:
        if self.comparison is not None:
            self.comparison = self.comparison.with_rows(model, compare)

    def _other_cox_models(self, fits: Fits) -> dict[str, EffectFit]:
        in_python = Fits(fits.protocol, "python")
        in_r, found = Fits(fits.protocol, "r", given={"protocol": self.fit}), {}
        for entry in table_entries(fits.protocol):
            if entry.conditional_on not in ("nothing", "covariates"):
                continue
            try:
                ours, theirs = in_python.standard(entry.name), in_r.standard(entry.name)
            except (FitError, InputError):
                continue  # The table tries again in Python, and reports a failure there.
            if theirs is not self.fit:
                if any(notice.code == "infinite-coefficient" for notice in ours.warnings):
                    continue
                model = _COMPARED_AS.get(entry.name, entry.name)
                self._add(model, partial(_cox_rows, model, ours, theirs))
            found[entry.name] = theirs
        return found


def _cox_rows(model: str, ours: EffectFit, theirs: EffectFit) -> _Rows:
    return effect_rows(model, ours, theirs, COX), ""
