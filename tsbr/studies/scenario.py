"""A population to draw trials from, and the estimators to try on them."""

import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tsbr._util.arguments import (
    accepts_hazard_ratio,
    either,
    require_choice,
    require_integer,
    require_number,
)
from tsbr.data.trial import MAX_SUBJECTS, Trial
from tsbr.errors import InputError
from tsbr.model.baselines import Baseline
from tsbr.model.censoring import Censoring, parse_censoring
from tsbr.model.frailty import Frailty, frailty_law
from tsbr.model.simulate import checked_effects, checked_strata, simulate_trial
from tsbr.model.theory import NOT_A_LOG
from tsbr.studies.estimators import Estimator, Estimators, by_name
from tsbr.studies.sample import Sample
from tsbr.tsb.setup import Seed, resolve_seed

DEFAULT_SEED = 1
# Each of these says how much the frailty varies.
SPREADS = ("theta", "variance", "frailty_variance", "log_frailty_variance")
# Survival is below 1e-17 at this cumulative hazard. A baseline that never gets there has a cure.
_LARGE_CUMHAZ = 40.0


def study_seed(seed: Seed, rng: Seed) -> int:
    """With neither given the seed is fixed, so that a rerun can resume from its checkpoint."""
    given = either("seed", seed, "rng", rng)
    return DEFAULT_SEED if given is None else resolve_seed(given)


@dataclass(frozen=True, eq=False)
class Scenario:
    """One setting of a simulation study.

    Attributes
    ----------
    name
        Identifies the scenario in the results. With the study's seed, it decides the trials.
    hr
        The true conditional hazard ratio. It may also be given as `hazard_ratio`.
    n
        Subjects in each arm, or (control, treated).
    baseline
        A baseline from `tsbr.model`, such as `Weibull(sigma=0.2, rho=2)`.
    frailty, theta, frailty_variance, log_frailty_variance
        A law or its name, with one of θ, Var(W) and Var(log W). With none there is no frailty.
        `variance` is another name for `frailty_variance`.
    covariates, strata
        What the protocol's model measures, as in `simulate_trial`: `{"age": 0.7}`, and a list of
        baselines in place of `baseline`. With a generator, lists of its columns' names.
    censoring
        "uniform:A", "mixture:W,A1,A2", a law from `tsbr.model`, or None for no censoring.
    estimators
        A list, or a dict that names them. Each is a name such as "cox", a `Tsb`, or a function
        of the trial that returns log HR, or (log_hr, low, high), or a dict with those keys and
        any further numbers or text.
    engine
        The engine for the standard fits: "python" or "r".
    generator
        A function from a NumPy generator to a `Trial`, in place of `n`, `baseline`, `theta`,
        `variance` and `censoring`.

    Examples
    --------
    >>> from tsbr.model import Weibull
    >>> scenario = Scenario("mine", hr=0.5, n=(100, 200), baseline=Weibull(0.2, 2), theta=1)
    >>> len(scenario.trial(replicate=0))
    300
    """

    name: str
    _: KW_ONLY
    hr: float
    n: int | tuple[int, int] | None = None
    baseline: Baseline | None = None
    frailty: str | Frailty = "gamma"
    theta: float | None = None
    variance: float | None = None
    frailty_variance: float | None = None
    log_frailty_variance: float | None = None
    covariates: Mapping[str, float] | Sequence[str] | None = None
    strata: Sequence[Baseline] | Sequence[str] | None = None
    censoring: str | Censoring | None = None
    estimators: Estimators = ("cox",)
    engine: str = "python"
    generator: Callable[[np.random.Generator], Trial] | None = None

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name):
            raise InputError(f"A scenario's name must be text, and not empty; got {self.name!r}.")
        try:
            self._check()
        except InputError as error:
            raise InputError(f"Scenario {self.name!r}: {error}") from None

    def _check(self) -> None:
        require_number("hr", self.hr, above=0, hint=NOT_A_LOG)
        for name, value in self._spreads.items():
            require_number(name, value, at_least=None if name == "theta" else 0)
        require_choice("engine", self.engine, ("python", "r"))
        by_name(self.estimators)
        if self.generator is not None:
            model = (self.n, self.baseline, self.censoring, *self._spreads.values())
            if not callable(self.generator) or any(part is not None for part in model):
                raise InputError(
                    "generator must be a function of a NumPy generator, and it replaces n, "
                    "baseline, theta, variance and censoring: leave those out."
                )
            for names in (self.covariates, self.strata):
                listed = isinstance(names, list | tuple) and all(isinstance(n, str) for n in names)
                if names is not None and not listed:
                    raise InputError("With a generator, covariates and strata are lists of names.")
            return
        if self.n is None or isinstance(self.baseline, Baseline) == (self.strata is not None):
            raise InputError(
                "Give n and a baseline from tsbr.model, such as Weibull(sigma=0.2, rho=2), or n "
                "and strata with a baseline for each, or a generator."
            )
        baselines = checked_strata([self.baseline] if self.strata is None else self.strata)
        checked_effects(self.covariates)
        sizes = self.n if isinstance(self.n, list | tuple) else (self.n, self.n)
        if len(sizes) != 2:
            raise InputError(f"n must be one number, or one for each arm; got {self.n!r}.")
        for size in sizes:
            require_integer("Each arm's n", size, 1, MAX_SUBJECTS // 2)
        self.law.checked_theta(self.law.theta)
        if self.censoring is not None:
            parse_censoring(self.censoring)
        elif any(np.isinf(own.inverse(np.array([_LARGE_CUMHAZ]))).any() for own in baselines):
            raise InputError("Some subjects never have the event; give censoring.")

    @property
    def truth(self) -> float:
        """The true log hazard ratio."""
        return math.log(self.hr)

    @cached_property
    def law(self) -> Frailty:
        """The frailty law, with its θ."""
        law, given = frailty_law(self.frailty), self._spreads
        if bool(law.theta) + len(given) > 1:
            raise InputError(
                "Give one of theta, frailty_variance (or variance), log_frailty_variance, or a "
                "frailty law that has its own theta, since each fixes the others."
            )
        if (log_variance := given.pop("log_frailty_variance", None)) is not None:
            return law.with_theta(math.sqrt(log_variance))
        if "theta" in given:
            return law.with_theta(given["theta"])
        return law.with_variance(*given.values()) if given else law

    @property
    def _spreads(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in SPREADS if getattr(self, name) is not None}

    @cached_property
    def named(self) -> dict[str, Estimator]:
        """The estimators, by the names that the results use."""
        return by_name(self.estimators)

    def trial(self, replicate: int = 0, *, seed: int | None = None, rng: Seed = None) -> Trial:
        """The trial that a study with this seed analyses as this replicate, counted from 0."""
        draws = np.random.default_rng(self._seeds(replicate, study_seed(seed, rng))[0])
        if self.generator is not None:
            return self.generator(draws)
        measured: dict[str, Any] = {"covariates": self.covariates, "strata": self.strata}
        assert self.n is not None
        return simulate_trial(
            self.n,
            hr=self.hr,
            frailty=self.law,
            baseline=self.baseline,
            censoring=self.censoring,
            return_covariate=True,
            rng=draws,
            **measured,
        )

    def sample(self, replicate: int, seed: int) -> Sample:
        """The trial, with what its estimators need."""
        strata: Any = self.strata or ()
        if self.generator is None and strata:
            strata = ["stratum"]
        trial, band_seed = self.trial(replicate, seed=seed), self._seeds(replicate, seed)[1]
        return Sample(trial, self.engine, band_seed, list(self.covariates or ()), strata)

    def _seeds(self, replicate: int, seed: int) -> tuple[int, int]:
        """The seeds of a replicate's trial and of its bands, which depend on its identity alone."""
        replicate = require_integer("replicate", replicate, 0, 2**63)
        identity = f"{require_integer('The seed', seed, 0, 2**128)}/{replicate}/{self.name}"
        digest = hashlib.sha256(identity.encode()).digest()
        return int.from_bytes(digest[:16]), int.from_bytes(digest[16:20]) >> 1


Scenario.__init__ = accepts_hazard_ratio(Scenario.__init__)  # type: ignore[method-assign]
