"""TSB as one of a scenario's estimators."""

import inspect
from dataclasses import replace
from typing import Any

from tsbr._util.arguments import accepts_hazard_ratio
from tsbr._util.output import plain
from tsbr.analysis.estimators import profile_interval
from tsbr.errors import InputError
from tsbr.model.censoring import Censoring, parse_censoring
from tsbr.studies.sample import Measure, Sample
from tsbr.tsb import limits
from tsbr.tsb.estimate import Model, estimate
from tsbr.tsb.fit import fit
from tsbr.tsb.grid.ranges import parse_range
from tsbr.tsb.result import TsbFit
from tsbr.tsb.setup import prepare

_MODEL = ("frailty", "baseline", "hr", "theta", "sigma", "rho", "conditional")
_SETUP = ("times", "censoring", "method", "replicates")
_DEFAULTS = {name: inspect.signature(fit).parameters[name].default for name in (*_MODEL, *_SETUP)}


class Tsb(Measure):
    """The TSB estimate, with the options of `tsbr.fit` that bear on it.

    Beside `log_hr` it records `theta`, the highest coverage coefficient `cc`, and the plateau's
    hazard ratios `plateau_low` and `plateau_high`.

    Parameters
    ----------
    interval
        Add the profile-likelihood interval of the same frailty law and baseline, as `analyze`
        does. It takes no account of fixed parameters.

    Examples
    --------
    >>> Tsb(frailty="lognormal", method="analytic")
    Tsb(frailty='lognormal', method='analytic')
    """

    @accepts_hazard_ratio
    def __init__(self, *, interval: bool = False, **options: Any) -> None:
        if unknown := sorted(options.keys() - _DEFAULTS.keys()):
            raise InputError(
                f"Tsb has no option {unknown[0]!r}. It takes interval, {', '.join(_DEFAULTS)}; "
                "the seed and the number of processes are set by the study."
            )
        self.interval, self._given = bool(interval), options
        self.options = chosen = _DEFAULTS | options
        # Checked here, because inside a study a wrong option would count as a failed fit.
        self.model = Model.checked(**{name: chosen[name] for name in _MODEL})
        limits.checked_replicates(chosen["method"], chosen["replicates"])
        if chosen["times"] is not None:
            parse_range("times", chosen["times"])
        if chosen["censoring"] not in ("km", "mixture"):
            parse_censoring(chosen["censoring"])

    def search(self, sample: Sample, *, surface: bool = False) -> TsbFit:
        protocol = sample.fits.protocol
        if self.options["conditional"]:
            options = self.options | protocol.terms | {"engine": sample.engine, "surface": surface}
            return fit(protocol.trial, rng=sample.seed, jobs=1, progress=False, **options)
        setup = prepare(protocol.trial, rng=sample.seed, **{k: self.options[k] for k in _SETUP})
        model = replace(self.model, matrix=protocol.matrix)
        return estimate(protocol.trial, setup, model, surface=surface)

    def measure(self, sample: Sample) -> dict[str, Any]:
        return self.values(self.search(sample), sample)

    def values(self, result: TsbFit, sample: Sample) -> dict[str, Any]:
        values = {"log_hr": result.log_hr, "theta": result.theta, "cc": result.coverage}
        values["plateau_low"], values["plateau_high"] = result.plateau.hazard_ratio
        if self.interval:
            law = self.model.law.with_theta(0)
            interval = profile_interval(sample.fits, law, self.model.baseline)
            values["low"], values["high"] = interval.low, interval.high
        return values | {"warnings": result.warnings}

    def settings(self) -> dict[str, Any]:
        """What decides the numbers, in JSON types."""
        law = self.options["censoring"]
        text = str(law) if isinstance(law, Censoring) else law
        own = {"interval": self.interval, "frailty": self.model.law.name, "censoring": text}
        if self.options["theta"] is None and self.model.law.theta:
            own["theta"] = self.model.law.theta
        return plain(self.options | own | self.model.law.shape)

    def __repr__(self) -> str:
        shown = self._given | ({"interval": True} if self.interval else {})
        return f"Tsb({', '.join(f'{name}={value!r}' for name, value in shown.items())})"
