"""One simulated trial, with the fits that several estimators share."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

from tsbr.analysis.estimators import Fits
from tsbr.analysis.protocol import ProtocolModel
from tsbr.data.model_matrix import Names
from tsbr.data.trial import Trial
from tsbr.tsb.estimate import Model, estimate
from tsbr.tsb.limits import DEFAULT_REPLICATES
from tsbr.tsb.result import TsbFit
from tsbr.tsb.setup import prepare


class Sample:
    """`seed` is for the estimators that simulate; `covariates` and `strata` are the protocol's."""

    def __init__(
        self, trial: Trial, engine: str, seed: int, covariates: Names = (), strata: Names = ()
    ) -> None:
        self.trial, self.engine, self.seed = trial, engine, seed
        self._terms = covariates, strata

    @cached_property
    def fits(self) -> Fits:
        return Fits(ProtocolModel.of(self.trial, *self._terms), self.engine, self._search)

    def _search(self, model: Model) -> TsbFit:
        """As `analyze` searches by default."""
        trial = self.fits.protocol.trial
        method = "analytic" if model.baseline == "free" else "simulation"
        bands: dict[str, Any] = {"times": None, "censoring": "km", "replicates": DEFAULT_REPLICATES}
        return estimate(trial, prepare(trial, method=method, rng=self.seed, **bands), model)


class Measure(ABC):
    """An estimator of ours, which sees the sample's seed and shared fits as well as its trial."""

    @abstractmethod
    def measure(self, sample: Sample) -> dict[str, Any]:
        """`log_hr`, and any further values."""
