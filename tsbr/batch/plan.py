"""A batch's options: those of a plan file, and those of the call, which override them."""

import difflib
import hashlib
import json
import os
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from tsbr._util.arguments import option, require_choice
from tsbr._util.levels import DEFAULT_LEVEL, checked_level
from tsbr._util.output import PathLike, plain
from tsbr.analysis.questions import Questions
from tsbr.data.reader.cells import tidy
from tsbr.data.reader.columns import name_key
from tsbr.data.reader.options import ReadOptions
from tsbr.engines import ENGINES
from tsbr.errors import InputError
from tsbr.fits.risk_sets import TIES

_OF_A_FILE = ("sheet", "encoding", "delimiter")
_OF_THE_READER = tuple(ReadOptions.__dataclass_fields__)
_OF_ANALYZE = ("max_theta", "level", "margin", "factor", "rmst", "ties")
_OF_TSB = ("method", "times", "censoring", "replicates")
KEYS = (
    *("each", "subgroups", "controls", "strata", "engine", "seed"),
    *_OF_THE_READER,
    *_OF_A_FILE,
    *_OF_ANALYZE,
    *_OF_TSB,
)
NAME_LISTS = ("subgroups", "strata", "covariates", "id", "ignore", "categorical", "numeric")
_VALUE_LISTS = ("treated", "event_value", "censored_value", "where", "missing", "factor", "times")
_TABLES = ("controls", "where", "missing")
_TEXTS = ("each", "join", "encoding", "delimiter", "censoring")
# For these, the key with the nearest spelling is not the one that was meant.
_MEANT = {
    "alpha": "The nearest is 'level', which is 1 minus a two-sided alpha.",
    **dict.fromkeys(("jobs", "scheduler", "out"), "It changes no result, so give it in the call."),
}


@dataclass(frozen=True)
class Plan:
    """The options in use, and where they came from.

    Attributes
    ----------
    options
        Those that were set, by the file or by the call.
    file, sha256
        The plan file's name and checksum, or None without one.
    overrides
        Each `option` in which the call departed from the file, with what the file had `planned`
        (None if it was silent) and what was `used`.
    """

    options: dict[str, Any]
    file: str | None = None
    sha256: str | None = None
    overrides: tuple[dict[str, Any], ...] = ()

    @classmethod
    def of(cls, path: PathLike | None, given: Mapping[str, Any]) -> Self:
        _refuse_unknown(given, "There is no option")
        given = {
            name: _normalised(name, value) for name, value in given.items() if value is not None
        }
        if path is None:
            return cls(given)._checked()
        planned, digest = _read(path)
        overrides = tuple(
            {
                "option": name,
                "planned": _recorded(name, planned.get(name)),
                "used": _recorded(name, value),
            }
            for name, value in given.items()
            if _as_typed(value) != _as_typed(planned.get(name, ()))
        )
        return cls(planned | given, Path(path).name, digest, overrides)._checked()

    def names(self, key: str) -> list[Any]:
        return list(self.options.get(key, ()))

    @property
    def level(self) -> float:
        return checked_level(self.options.get("level", DEFAULT_LEVEL))

    @property
    def questions(self) -> Questions:
        get = self.options.get
        return Questions.checked(get("max_theta"), get("margin"), get("factor"), None, get("rmst"))

    def for_reader(self, *, of_a_file: bool = False) -> dict[str, Any]:
        """The keywords that every comparison's trial shares. Strata are columns to keep."""
        keys = (*_OF_THE_READER, *(_OF_A_FILE if of_a_file else ()))
        shared = {key: self.options.get(key) for key in keys if key != "treated"}
        return shared | {"covariates": self.names("covariates") + self.names("strata")}

    def for_analyze(self) -> dict[str, Any]:
        shared = {key: self.options[key] for key in _OF_ANALYZE + _OF_TSB if key in self.options}
        return shared | {"rng": self.options.get("seed")}

    def recorded(self) -> dict[str, Any]:
        """The options in JSON types, without the folders of this machine."""
        return {name: _recorded(name, value) for name, value in self.options.items()}

    def _checked(self) -> Self:
        """A fault that every comparison would have stops the batch before it starts."""
        ReadOptions.of(self.for_reader())
        require_choice(option("ties"), self.options.get("ties", "efron"), TIES)
        require_choice(option("engine"), self.options.get("engine", "auto"), ENGINES)
        _ = self.level, self.questions
        each = self.options.get("each")
        if each is not None and not isinstance(each, str):
            raise InputError(f"{option('each')} takes one column's name; got {each!r}.")
        if each is not None and name_key(each) in map(name_key, self.names("subgroups")):
            raise InputError(
                f"{each!r} is in both {option('each')} and {option('subgroups')}. Choose one: only "
                "subgroups get a row for the whole, and a test of interaction."
            )
        return self


def _read(path: PathLike) -> tuple[dict[str, Any], str]:
    file = Path(path).expanduser()
    try:
        content = file.read_bytes()
        written = tomllib.loads(content.decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{file.name} is not TOML in UTF-8: {error}. Write one option a line, as in each = "
            '"PARAMCD" or subgroups = ["SEX", "REGION"].'
        ) from error
    planned = {key.replace("-", "_"): value for key, value in written.items()}
    if len(planned) < len(written):
        raise InputError(f"{file.name} has one key twice, with - and with _. Keep one of them.")
    _refuse_unknown(planned, f"{file.name} has an unknown key,")
    for key, value in planned.items():
        if wanted := _wanted_instead(key, value):
            raise InputError(f"In {file.name}, {key} must be {wanted}; got {value!r}.")
        if key in ("join", "controls") and isinstance(value, str):
            planned[key] = file.parent / Path(value).expanduser()
        elif key in NAME_LISTS and isinstance(value, str):
            planned[key] = [name.strip() for name in value.split(",") if name.strip()]
    listed = {key: _normalised(key, value) for key, value in planned.items()}
    return listed, hashlib.sha256(content).hexdigest()


def _wanted_instead(key: str, value: Any) -> str:
    """What a key of a plan file takes, if this value is not that."""
    if key == "keep_spellings":
        return "" if isinstance(value, bool) else "true or false, without quotes"
    if key in _TEXTS:
        return "" if isinstance(value, str) else "one piece of text, in quotes"
    takes_list = key in NAME_LISTS + _VALUE_LISTS
    if isinstance(value, dict) and key in _TABLES:
        # Every key below a table's heading is in that table, even one that was meant as an option.
        if key == "controls" and (strays := [k for k in value if k.replace("-", "_") in KEYS]):
            return f"written after {strays[0]}, which TOML takes as part of the table [controls]"
        return next(filter(None, (_wanted_instead(key, one) for one in value.values())), "")
    values = value if isinstance(value, list) and takes_list else [value]
    if all(isinstance(one, str | int | float) for one in values):
        return ""
    return "a value or a list of values" if takes_list else "a single value"


def _refuse_unknown(keys: Iterable[str], opening: str) -> None:
    for key in keys:
        if key not in KEYS:
            (nearest,) = difflib.get_close_matches(key.lower(), KEYS, n=1, cutoff=0)
            hint = _MEANT.get(key.lower(), f"The nearest is {nearest!r}.")
            raise InputError(
                f"{opening} {key!r}. {hint} "
                f"The options of an analysis are {', '.join(sorted(KEYS))}."
            )


def _normalised(key: str, value: Any) -> Any:
    if key in ("join", "controls") and isinstance(value, str | os.PathLike):
        return Path(value)
    if key not in (*NAME_LISTS, "treated"):
        return value
    values = [value] if isinstance(value, str) or not isinstance(value, Iterable) else value
    return list(dict.fromkeys(values if key == "treated" else map(str, values)))


def _recorded(key: str, value: Any) -> Any:
    if isinstance(value, Path):
        return value.name
    is_data = key == "join" or (key == "controls" and not isinstance(value, Mapping))
    if is_data and value is not None:
        return "data in memory"
    return json.loads(json.dumps(plain(value), default=str))


def _as_typed(value: Any) -> str:
    """A form in which 0 and "0" are equal, and so are [0.3, 3] and "0.3,3"."""
    if isinstance(value, list | tuple):
        return ",".join(map(_as_typed, value))
    return tidy(value.resolve() if isinstance(value, Path) else value)
