"""What the R package calls, through reticulate. r_helpers/R/exchange.R is the other side.

A task is a module of this package with a function `run`. R's `tsbr_in_python("name", a = 1)` calls
`tsbr.from_r.name.run(a=1)`, which returns a dict of JSON types. `received.py` turns what R sends
into trials, data frames and options, and `replies.py` words results for R.
"""

from importlib import import_module

from tsbr.errors import TsbrError, quietly
from tsbr.from_r.replies import Plain, in_r_words, safe_for_r
from tsbr.r import host


def run(task: str, caller: host.Caller, arguments: Plain) -> Plain:
    """Do one task, with R's fits sent to `caller`. An error that is meant for users is returned."""
    host.attach(caller)
    name = f"{__name__}.{task}"
    try:
        module = import_module(name)
    except ModuleNotFoundError as error:
        if error.name != name:
            raise
        return {"error": "Python's tsbr is older than this R package. Run tsbr_setup() again."}
    try:
        # R issues the result's warnings itself. An empty list of arguments arrives without names.
        with quietly():
            return safe_for_r(module.run(**dict(arguments)))
    except TsbrError as error:
        return {"error": in_r_words(str(error))}
