"""What every fit has in common, whichever engine computed it."""

from __future__ import annotations

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from tsbr._util.floats import MAX_EXPONENT
from tsbr._util.levels import DEFAULT_LEVEL, normal_point
from tsbr._util.output import SCHEMA, plain, versions
from tsbr._util.text import describe_arms, html_block, span
from tsbr.errors import Notice
from tsbr.model.frailty import LAWS, Frailty
from tsbr.model.lognormal import LogNormal

if TYPE_CHECKING:
    import pandas as pd

Z95 = 1.959963984540054


def statsmodels_versions() -> dict[str, str]:
    """The versions behind a result that statsmodels computed."""
    return versions() | {"statsmodels": version("statsmodels")}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Fit:
    """A result.

    Attributes
    ----------
    arms
        Each arm's label, subjects and events, control first.
    engine
        "python" or "r".
    versions
        The software that the numbers depend on.
    warnings
        What needs care, with the reader's warnings and R's own.
    raw
        R's fitted object, as an rpy2 object; None from Python.
    """

    arms: list[dict[str, Any]] = field(default_factory=list, repr=False)
    engine: str = "python"
    versions: dict[str, str] = field(default_factory=versions, repr=False)
    warnings: tuple[Notice, ...] = ()
    raw: Any = field(default=None, repr=False, compare=False)

    def summary(self) -> pd.DataFrame:
        """The main figures as a table."""
        import pandas as pd

        return pd.DataFrame.from_dict(self._table(), orient="index")

    def _table(self) -> dict[str, dict[str, Any]]:
        """The rows of `summary`, by name."""
        raise NotImplementedError

    def to_dict(self) -> dict[str, Any]:
        """Everything but `raw`, in JSON types."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "raw"}
        return {"schema": SCHEMA, **plain(values)}

    @property
    def source(self) -> str:
        """The engine and its version, for people."""
        if self.engine == "r":
            return f"R {self.versions['R']}, survival {self.versions['survival']}"
        package = "statsmodels" if "statsmodels" in self.versions else "tsbr"
        return f"Python, {package} {self.versions[package]}"

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(str(self))}</pre>"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EffectFit(Fit):
    """A model with a treatment effect: β, its standard error, and the log-likelihood.

    Attributes
    ----------
    coefficients, standard_errors
        By name, "treated" first. A category's level is named "column=level".
    strata
        The columns whose combinations each have a baseline of their own.
    """

    log_hr: float
    se: float
    loglik: float
    coefficients: dict[str, float]
    standard_errors: dict[str, float]
    strata: tuple[str, ...] = ()

    @property
    def hazard_ratio(self) -> float:
        return _exp(self.log_hr)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% Wald interval of the hazard ratio."""
        low, high = self.log_interval
        return _exp(low), _exp(high)

    @property
    def log_interval(self) -> tuple[float, float]:
        """The same interval for log HR."""
        return self.log_interval_at(DEFAULT_LEVEL)

    def log_interval_at(self, level: float) -> tuple[float, float]:
        """The Wald interval of log HR at any confidence level."""
        margin = normal_point(level) * self.se
        return self.log_hr - margin, self.log_hr + margin

    def _table(self) -> dict[str, dict[str, Any]]:
        rows = {}
        for name, value in self.coefficients.items():
            se = self.standard_errors[name]
            rows[name] = {
                "log_hr": value,
                "se": se,
                "hazard_ratio": _exp(value),
                "low": _exp(value - Z95 * se),
                "high": _exp(value + Z95 * se),
                "p": math.erfc(abs(value) / se / math.sqrt(2)) if se else math.nan,
            }
        return rows

    def to_dict(self) -> dict[str, Any]:
        extra = {"hazard_ratio": self.hazard_ratio, "interval": self.interval}
        return super().to_dict() | plain(extra)

    def _repr_html_(self) -> str:
        import pandas as pd

        # The table replaces the two lines that `_text` puts under the title.
        title, _, _, *rest = str(self).split("\n  ")
        row = {
            "hazard ratio": self.hazard_ratio,
            "95% Wald interval": span(*self.interval),
            "log HR": self.log_hr,
            "SE": self.se,
            "log-likelihood": f"{self.loglik:.3f}",
        }
        return html_block([title], pd.DataFrame(row, index=["treated"]), rest)

    def _text(self, title: str, *lines: str) -> str:
        low, high = self.interval
        covariates = [
            f"{name}: coefficient {value:.4g}, SE {self.standard_errors[name]:.4g}"
            for name, value in list(self.coefficients.items())[1:]
        ]
        strata = f", stratified by {', '.join(map(str, self.strata))}" if self.strata else ""
        return "\n  ".join(
            [
                f"{title}{strata} ({self.source})",
                f"hazard ratio {self.hazard_ratio:.4g}, 95% Wald interval {low:.4g} to {high:.4g}",
                f"log HR {self.log_hr:.4f}, SE {self.se:.4f}, log-likelihood {self.loglik:.3f}",
                *covariates,
                *lines,
                *(describe_arms(self.arms) if self.arms else []),
            ]
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FrailtyFit(EffectFit):
    """A model with a treatment effect and a frailty W.

    Attributes
    ----------
    frailty
        The law's name.
    frailty_shape
        Its parameters other than θ, such as a two-point law's `prevalence`.
    theta
        The paper's θ, the standard deviation of log W.
    frailty_variance, log_frailty_variance
        Var(W), and Var(log W), which is θ².
    variance
        The one of those two that R reports: Var(log W) for the log-normal law, otherwise Var(W).
    """

    frailty: str
    frailty_shape: dict[str, Any]
    theta: float
    variance: float
    frailty_variance: float
    log_frailty_variance: float

    def _law(self) -> str:
        return describe_law(self.frailty, self.frailty_shape)

    def _spread(self) -> str:
        of = "log W" if self.frailty == LogNormal.name else "W"
        return f"theta {self.theta:.4g} (variance of {of} {self.variance:.4g})"


def describe_law(name: str, settings: Mapping[str, Any]) -> str:
    """A law in words, with those of its own parameters that are among `settings`."""
    if name not in LAWS:
        return f"{name} frailty"
    shape = [f"{key} {settings[key]:g}" for key in LAWS[name]().shape if key in settings]
    title = f"{LAWS[name].title} frailty"
    return f"{title} ({', '.join(shape)})" if shape else title


def spread_fields(law: Frailty) -> dict[str, Any]:
    """The fields of `FrailtyFit` that the fitted law decides."""
    return {
        "frailty": law.name,
        "frailty_shape": law.shape,
        "theta": law.theta,
        "variance": law.reported_variance,
        "frailty_variance": law.variance,
        "log_frailty_variance": law.theta**2,
    }


def _exp(value: float) -> float:
    return math.inf if value > MAX_EXPONENT else math.exp(value)
