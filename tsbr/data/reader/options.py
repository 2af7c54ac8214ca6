"""What the user asked to read: the data options, checked and in one form."""

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self, TypedDict

from tsbr._util.arguments import option, require_choice
from tsbr.errors import InputError

DATE_ORDERS = ("dmy", "mdy", "ymd")
_ONE_COLUMN = ("time", "event", "arm", "event_time", "origin", "count")
_SEVERAL_COLUMNS = ("covariates", "id", "ignore", "categorical", "numeric")


class Coding(TypedDict, total=False):
    control: Any
    treated: Any
    event_value: Any
    censored_value: Any
    missing: Any
    ignore: str | Iterable[str] | None
    categorical: str | Iterable[str] | None
    numeric: str | Iterable[str] | None
    keep_spellings: bool | None
    decimal: str | None
    date_order: str | None
    endpoint: str | None
    time_unit: str | None


class Options(Coding, total=False):
    time: str | None
    event: str | None
    arm: str | None
    event_time: str | None
    origin: str | None
    id: str | Iterable[str] | None
    count: str | None
    join: Any
    join_sheet: str | int | None
    where: str | Iterable[str] | Mapping[str, Any] | None
    covariates: str | Iterable[str] | None


class Condition(NamedTuple):
    """One part of a filter. A `value` of "" stands for a blank."""

    column: str
    value: Any
    equal: bool = True


class MissingCode(NamedTuple):
    """A value that means missing: in one column, or in every column if that is None."""

    value: Any
    column: str | None = None


@dataclass(frozen=True)
class ReadOptions:
    time: str | None = None
    event: str | None = None
    arm: str | None = None
    event_time: str | None = None
    origin: str | None = None
    id: tuple[str, ...] = ()
    count: str | None = None
    join: Any = None
    join_sheet: str | int | None = None
    control: Any = None
    treated: Any = None
    event_value: tuple[Any, ...] = ()
    censored_value: tuple[Any, ...] = ()
    missing: tuple[MissingCode, ...] = ()
    where: tuple[Condition, ...] = ()
    covariates: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
    keep_spellings: bool = False
    decimal: str | None = None
    date_order: str | None = None
    endpoint: str = ""
    time_unit: str = ""

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> Self:
        known = list(cls.__dataclass_fields__)
        for name in options.keys() - known:
            near = difflib.get_close_matches(name, known) or known
            raise TypeError(f"There is no data option {name!r}; try {', '.join(near)}.")
        given = {name: value for name, value in options.items() if value is not None}
        for name in given.keys() & _ONE_COLUMN:
            if not isinstance(given[name], str | int):
                raise InputError(
                    f"{option(name)} must be a column's name. "
                    "To give values, use Trial.from_arrays."
                )
            given[name] = str(given[name])
        for name in _SEVERAL_COLUMNS:
            given[name] = tuple(map(str, _several(given.get(name, ()))))
        for name in ("event_value", "censored_value"):
            given[name] = _several(given.get(name, ()))
        for name in ("endpoint", "time_unit"):
            given[name] = " ".join(str(given.get(name, "")).split())
        given["where"] = _conditions(given.get("where", ()))
        given["missing"] = _missing_codes(given.get("missing", ()))
        checked = cls(**given)
        checked._require_consistent()
        return checked

    def _require_consistent(self) -> None:
        if self.event_value and self.censored_value:
            raise InputError(
                f"Give {option('event_value')} or {option('censored_value')}, not both."
            )
        if self.decimal not in (None, ".", ","):
            raise InputError(f"{option('decimal')} must be '.' or ','; got {self.decimal!r}.")
        if self.date_order is not None:
            require_choice(option("date_order"), self.date_order, DATE_ORDERS)
        if self.id and self.count is not None:
            raise InputError(
                f"{option('id')} makes each row one subject, and {option('count')} makes it "
                "several. Give one of them."
            )
        if self.join_sheet is not None and self.join is None:
            raise InputError(f"{option('join_sheet')} needs {option('join', 'FILE')}.")

    def named(self) -> list[str]:
        """Every column that the user named for use."""
        single = [name for role in _ONE_COLUMN if (name := getattr(self, role)) is not None]
        return [*single, *self.id, *self.covariates, *(part.column for part in self.where)]

    def words(self) -> list[Any]:
        """Every name and value that the user typed."""
        values = [self.control, self.treated, *self.event_value, *self.censored_value]
        values += [part.value for part in self.where] + [code.value for code in self.missing]
        return [*self.named(), *values]


def _several(value: Any) -> tuple[Any, ...]:
    single = isinstance(value, str | bytes) or not isinstance(value, Iterable)
    return (value,) if single else tuple(value)


def _missing_codes(missing: Any) -> tuple[MissingCode, ...]:
    if isinstance(missing, Mapping):
        return tuple(
            MissingCode(one, str(name))
            for name, value in missing.items()
            for one in _several(value)
        )
    codes = []
    for value in _several(missing):
        name, _, code = str(value).partition("=")
        # "9=unknown" and "=" are values, not columns with a value.
        is_for_one_column = code and any(letter.isalpha() for letter in name)
        codes.append(MissingCode(code, name.strip()) if is_for_one_column else MissingCode(value))
    return tuple(codes)


def _conditions(where: Any) -> tuple[Condition, ...]:
    if not isinstance(where, Mapping):
        return tuple(_condition(str(text)) for text in _several(where))
    wanted = {name: _several(value) for name, value in where.items()}
    if empty := [name for name, values in wanted.items() if not values]:
        raise InputError(
            f"{option('where')} has no value for {empty[0]!r}. Give one, or leave it out."
        )
    return tuple(
        Condition(str(name), "" if one is None else one)
        for name, values in wanted.items()
        for one in values
    )


def _condition(text: str) -> Condition:
    left, sign, value = text.partition("=")
    name, value = left.strip().removesuffix("!").strip(), value.removeprefix("=").strip()
    if not (sign and name) or name[-1] in "!<>~^":
        raise InputError(
            f"{option('where')} takes COL=VALUE, such as PARAMCD=OS, or COL!=VALUE, and no other "
            f"comparison; got {text[:60]!r}."
        )
    if len(value) > 1 and value[0] == value[-1] and value[0] in "'\"":
        value = value[1:-1]
    return Condition(name, value, equal=not left.strip().endswith("!"))
