"""The hazard ratio of a two-arm trial with an omitted covariate accounted for."""

import sys as _sys
from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

from tsbr._version import __version__

# Names load on first use, so that the command line starts without NumPy or pandas.
# __init__.pyi lists the same names for type checkers.
_PUBLIC = {
    "tsbr.errors": ["FitError", "InputError", "MissingComponentError", "TsbrError", "TsbrWarning"],
    "tsbr.data": ["Trial", "read_trial"],
    "tsbr.data.reconstruction.build": ["reconstruct"],
    "tsbr.data.reconstruction.result": ["Reconstruction"],
    "tsbr.model": ["simulate_trial"],
    "tsbr.engines": ["cox", "cox_frailty", "kaplan_meier", "schoenfeld", "weibull_frailty"],
    "tsbr.fits.log_rank": ["log_rank"],
    "tsbr.fits.median_survival": ["median_survival"],
    "tsbr.tsb.fit": ["band", "fit"],
    "tsbr.tsb.band": ["Band"],
    "tsbr.tsb.result": ["TsbFit"],
    "tsbr.analysis.analyze": ["analyze"],
    "tsbr.comparison.crosscheck": ["CrossCheck", "crosscheck"],
    "tsbr.comparison.export": ["export_r"],
    "tsbr.analysis.result": ["Analysis"],
    "tsbr.batch.run": ["batch"],
    "tsbr.batch.result": ["Batch"],
    "tsbr.planning.sizing": ["design"],
    "tsbr.planning.result": ["Design"],
    "tsbr.extrapolation.build": ["extrapolate"],
    "tsbr.extrapolation.result": ["Extrapolation"],
    "tsbr.report": ["explore"],
    "tsbr.validation.run": ["validate"],
    "tsbr.validation.result": ["Validation"],
    "tsbr.saved": ["load"],
}
_NAMESPACES = ["datasets", "model", "report", "studies"]
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = ["__version__", *sorted([*_HOME, *_NAMESPACES])]


def __getattr__(name: str) -> object:
    if name in _NAMESPACES:
        return _import_module(f"tsbr.{name}")
    if name not in _HOME:
        raise AttributeError(f"module 'tsbr' has no attribute {name!r}")
    return getattr(_import_module(_HOME[name]), name)


def __dir__() -> list[str]:
    return __all__


class _Package(_ModuleType):
    def __setattr__(self, name: str, value: object) -> None:
        # Importing the folder tsbr/batch would otherwise put it in the place of the function.
        if not (name in _HOME and isinstance(value, _ModuleType)):
            super().__setattr__(name, value)


_sys.modules[__name__].__class__ = _Package
