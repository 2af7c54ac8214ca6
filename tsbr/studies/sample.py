"""One simulated trial, with the fits that several estimators share."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

from tsbr import engines
from tsbr.analysis.evidence import Evidence
from tsbr.data.trial import Trial
from tsbr.fits.cox import CoxFit
from tsbr.fits.cox_frailty import CoxFrailtyFit


class Sample:
    """`seed` is for the estimators that simulate."""

    def __init__(self, trial: Trial, engine: str, seed: int) -> None:
        self.trial, self.engine, self.seed = trial, engine, seed

    @cached_property
    def cox(self) -> CoxFit:
        return engines.cox(self.trial, engine=self.engine)

    @cached_property
    def cox_gamma(self) -> CoxFrailtyFit:
        return engines.cox_frailty(self.trial, engine=self.engine)

    @cached_property
    def evidence(self) -> Evidence:
        return Evidence(self.trial)


class Measure(ABC):
    """An estimator of ours, which sees the sample's seed and shared fits as well as its trial."""

    @abstractmethod
    def measure(self, sample: Sample) -> dict[str, Any]:
        """`log_hr`, and any further values."""
