"""The hazard ratio of a two-arm trial with an omitted covariate accounted for."""

from importlib import import_module as _import_module
from typing import Any as _Any

from tsbr._version import __version__

# Names load on first use, so that the command line starts without NumPy or pandas.
_PUBLIC = {
    "tsbr.errors": ["FitError", "InputError", "MissingComponentError", "TsbrError", "TsbrWarning"],
    "tsbr.data": ["Trial", "datasets", "read_trial"],
    "tsbr.model": ["simulate_trial"],
    "tsbr.engines": ["cox", "cox_frailty", "kaplan_meier", "schoenfeld", "weibull_frailty"],
    "tsbr.tsb.fit": ["band", "fit"],
    "tsbr.analysis.analyze": ["analyze"],
    "tsbr.saved": ["load"],
    "tsbr.analysis.crosscheck": ["crosscheck"],
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = ["__version__", *sorted(_HOME)]


def __getattr__(name: str) -> _Any:
    if name not in _HOME:
        raise AttributeError(f"module 'tsbr' has no attribute {name!r}")
    return getattr(_import_module(_HOME[name]), name)


def __dir__() -> list[str]:
    return __all__
