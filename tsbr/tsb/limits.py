"""Limits on the size of a search, checked before any work starts."""

from tsbr._util.arguments import option, require_choice, require_integer
from tsbr.errors import InputError

MAX_CANDIDATES = 5_000_000
MAX_FREE_CANDIDATES = 50_000
MAX_TIMES = 2_000
DEFAULT_REPLICATES = 1000
MIN_REPLICATES, MAX_REPLICATES = 20, 100_000
MAX_DRAWS = 100_000_000


def check_candidates(count: int, limit: int = MAX_CANDIDATES) -> None:
    if count > limit:
        raise InputError(
            f"The grid has {count:,} candidates, and the limit is {limit:,}. Use larger steps "
            "or narrower ranges, or leave the ranges out to have them chosen from the data."
        )


def checked_replicates(method: str, replicates: int, subjects: int = 0) -> int:
    require_choice("method", method, ("simulation", "analytic"))
    replicates = require_integer("replicates", replicates, MIN_REPLICATES, MAX_REPLICATES)
    if method == "simulation" and subjects * replicates > MAX_DRAWS:
        raise InputError(
            f"{subjects:,} subjects times {replicates:,} replicates is past the limit of "
            f"{MAX_DRAWS:,} simulated subjects. Use {option('method', 'analytic')}, "
            "which has no such limit, or fewer replicates."
        )
    return replicates
