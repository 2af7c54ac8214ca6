"""Checking a function's arguments, and naming them in messages."""

import functools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real
from typing import Any, TypeVar

from tsbr.errors import InputError

Value = TypeVar("Value")
_on_command_line = ContextVar("on_command_line", default=False)


@contextmanager
def command_line() -> Iterator[None]:
    """Within this block, messages name flags instead of Python's keywords."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


def is_command_line() -> bool:
    return _on_command_line.get()


def option(name: str, value: object = None) -> str:
    """An option as this user would type it, with its value if one is given.

    Examples
    --------
    >>> option("event_value"), option("control", "Low dose")
    ('event_value=', "control='Low dose'")
    >>> with command_line():
    ...     option("event_value"), option("control", "Low dose")
    ('--event-value', '--control "Low dose"')
    """
    if not _on_command_line.get():
        return f"{name}=" if value is None else f"{name}={value!r}"
    flag = f"--{name.replace('_', '-')}"
    if value is None or value is True:
        return flag
    # Double quotes mean the same in POSIX shells and on Windows.
    is_one_word = re.fullmatch(r"[\w.,:=+/-]+", str(value))
    return f"{flag} {value}" if is_one_word else f'{flag} "{value}"'


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    """Refuse an option that is not one of its few allowed words."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")


def require_integer(name: str, value: object, low: int, high: int) -> int:
    """Refuse anything but a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"from {low:,} to {high:,}" if high < 10**12 else f"of at least {low:,}"
        raise InputError(f"{name} must be a whole number {span}; got {value!r}.")
    return int(value)


def require_number(
    name: str,
    value: Any,
    *,
    above: float = -math.inf,
    below: float = math.inf,
    at_least: float | None = None,
    at_most: float | None = None,
    hint: str = "",
) -> float:
    """Refuse anything but one number within the bounds. `hint` is a sentence added to the error.

    `above` and `below` are open bounds; `at_least` and `at_most` are closed ones, which take their
    place. So the number must be finite, unless a closed bound is infinite.

    Examples
    --------
    >>> require_number("theta", 0, at_least=0)
    0.0
    """
    number = value.item() if getattr(value, "shape", None) == () else value
    low, high = above if at_least is None else at_least, below if at_most is None else at_most
    is_number = isinstance(number, Real) and not isinstance(number, bool)
    if is_number and (low < number < high or number in (at_least, at_most)):
        return float(number)
    lower = f"above {low:g}" if at_least is None else f"of at least {low:g}"
    upper = f"below {high:g}" if at_most is None else f"at most {high:g}"
    if math.isinf(high):
        wanted = {"above -inf": "finite number", "above 0": "positive number"}.get(lower)
    elif (at_least is None) == (at_most is None) and math.isfinite(low):
        form = "number between {:g} and {:g}" if at_least is None else "number from {:g} to {:g}"
        wanted = form.format(low, high)
    else:
        wanted = f"number {lower} and {upper}" if math.isfinite(low) else f"number that is {upper}"
    wanted = wanted or f"number {lower}"
    raise InputError(f"{name} must be a {wanted}; got {value!r}. {hint}".rstrip())


def either(name: str, value: Value | None, synonym: str, other: Value | None) -> Value | None:
    """The value of an argument that has two names."""
    if value is not None and other is not None:
        raise InputError(f"Give {name} or {synonym}, not both: they are the same option.")
    return other if value is None else value


def hazard_ratio_as_hr(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """These keywords, with `hazard_ratio` under its short name."""
    renamed = dict(keywords)
    if "hazard_ratio" in renamed:
        renamed["hr"] = either("hr", renamed.get("hr"), "hazard_ratio", renamed.pop("hazard_ratio"))
    return renamed


def accepts_hazard_ratio(function: Callable[..., Value]) -> Callable[..., Value]:
    """Let a function take its keyword `hr` as `hazard_ratio` too, the name that results use."""

    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Value:
        return function(*arguments, **hazard_ratio_as_hr(keywords))

    return call
