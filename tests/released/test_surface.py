"""Programs written against the last release keep working."""

import pytest

from tests.released.surface import (
    COMMANDS,
    RECORD,
    flag_lines,
    json_lines,
    public_names,
    python_lines,
)

RELEASED = RECORD.read_text("utf-8").splitlines()


def lost(prefix, lines):
    released = {line for line in RELEASED if line.startswith(prefix)}
    assert len(released) > 10
    return sorted(released - set(lines))


def test_names_arguments_and_defaults():
    # These default to None, so that rng= can stand in. The released checkpoints hold them to 1.
    seeds = [f"tsbr.studies.{name}(seed=1)" for name in ("Scenario.trial", "reproduce", "run")]
    assert lost("tsbr.", python_lines(public_names())) == seeds


def test_commands_and_flags():
    assert lost("tsbr ", flag_lines()) == []


@pytest.mark.parametrize(
    "command",
    [pytest.param(c, marks=[pytest.mark.r] if c == "crosscheck" else []) for c in COMMANDS],
)
def test_json_keys(command):
    assert lost(f"json {command}", json_lines(command)) == []
