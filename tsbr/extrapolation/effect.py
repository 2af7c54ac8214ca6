"""The hazard ratio that is carried beyond the trial, at any strength of heterogeneity."""

from dataclasses import replace

import pandas as pd

from tsbr.analysis.protocol import ProtocolModel
from tsbr.data.model_matrix import MAX_LEVELS
from tsbr.fits.cox import CoxFit, cox
from tsbr.fits.prognostic_strength import measured_theta
from tsbr.likelihood.free_model import FreeModel
from tsbr.model.frailty import Frailty

# With fewer events than this for each stratum, the spread of their coefficients is mostly noise.
_EVENTS_A_STRATUM = 20


class Effect:
    """The protocol's Cox model, and what frailty adds to its estimate.

    Attributes
    ----------
    measured
        The θ that the protocol's covariates and strata amount to; None if it has neither.
    """

    def __init__(self, protocol: ProtocolModel) -> None:
        self.cox = protocol.fit
        self.measured = _measured(protocol, self.cox)
        self._model = FreeModel(protocol.whole)

    def conditional(self, law: Frailty) -> tuple[float, float]:
        """The log hazard ratio given all heterogeneity, and its standard error.

        The protocol's estimate is already conditional on what it measures. The free-baseline
        likelihood, without covariates, gives the further change from there to the law's θ. So
        where θ is no larger than the measured one, and always at 0, the result is the protocol's.
        """
        profile = self._model.stated(law.with_theta(0))
        known, whole = profile.at(min(self.measured or 0, law.theta)), profile.at(law.theta)
        return self.cox.log_hr + whole.log_hr - known.log_hr, self.cox.se * whole.se / known.se


def _measured(protocol: ProtocolModel, fit: CoxFit) -> float | None:
    trial, count = protocol.trial, len(protocol.matrix.stratum_labels)
    if 1 < count <= min(MAX_LEVELS, fit.events / _EVENTS_A_STRATUM):
        # As a category, the strata get coefficients that can be measured with the others.
        columns = {f"x{index}": row for index, row in enumerate(protocol.matrix.x[1:])}
        frame = pd.DataFrame(columns | {"stratum": pd.Categorical(protocol.matrix.stratum)})
        fit = cox(replace(trial, covariates=frame), covariates=list(frame), ties=protocol.ties)
    return measured_theta(fit, trial.event) if len(fit.coefficients) > 1 else None
