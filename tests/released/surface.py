"""What programs may rely on, one line for each name, argument, default, flag and JSON key.

At a release, add to the record with:  python -m tests.released.surface
"""

import contextlib
import dataclasses
import inspect
import io
import json
import pkgutil
import re
import tempfile
from pathlib import Path

import typer

import tsbr
from tsbr.cli.main import app, main

RECORD = Path(__file__).with_name("surface.txt")
# Other modules of the package call these, and the manual does not name them.
INTERNAL = {"as_shown", "with_later_parts", "summary_check", "joined", "with_rows", "plot_frame"}
QUICK = ["--method", "analytic", "--jobs", "1"]
COMMANDS = {
    "inspect": [],
    "fit": [*QUICK, "--surface", "--hr", "0.5,0.7", "--theta", "1"],
    "analyze": [*QUICK, "--engine", "python", "--covariates", "age"],
    "crosscheck": ["--models", "cox"],
    "batch": ["--engine", "python", "--jobs", "1", "--subgroups", "meno"],
    "extrapolate": ["--from", "1500", "--horizon", "6000", "--wane", "2000,3000"],
}


def public_names():
    manual = (Path(tsbr.__file__).parents[1] / "docs/api.md").read_text("utf-8")
    return re.findall(r"^\| `(tsbr\.[\w.]+)` \|", manual, re.M)


def arguments(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{name}({parameter.name}) at {position}"
        yield f"{name}({parameter.name})"
        if isinstance(parameter.default, str | int | float | tuple | None):
            yield f"{name}({parameter.name}={parameter.default!r})"


def python_lines(names):
    for name in names:
        module, _, member = name.rpartition(".")
        value = getattr(pkgutil.resolve_name(module), member)
        yield name
        if inspect.isfunction(value) or name.startswith(
            ("tsbr.model.", "tsbr.studies.Sc", "tsbr.Tr")
        ):
            yield from arguments(name, value)
        if inspect.isclass(value) and not issubclass(value, BaseException):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            for member in {*dir(value), *(field.name for field in fields)}:
                if not member.startswith("_") and member not in INTERNAL:
                    yield f"{name}.{member}"
                    method = getattr(value, member, None)
                    if inspect.isfunction(method) or inspect.ismethod(method):
                        yield from arguments(f"{name}.{member}", method)


def flag_lines():
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"tsbr {name} {flag}" for option in command.params for flag in option.opts)


def key_lines(path, value):
    yield path
    if isinstance(value, dict):
        for key, item in value.items():
            yield from key_lines(f"{path}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from key_lines(path, item)


def json_lines(command):
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()) as out:
        tsbr.datasets.gbsg().to_frame().to_csv(file := Path(folder, "trial.csv"), index=False)
        with contextlib.suppress(SystemExit):
            main([command, str(file), "--control", "no tamoxifen", "--json", *COMMANDS[command]])
    return key_lines(f"json {command}", json.loads(out.getvalue()))


if __name__ == "__main__":
    lines = {*python_lines(public_names()), *flag_lines()}
    lines.update(RECORD.read_text("utf-8").splitlines(), *map(json_lines, COMMANDS))
    RECORD.write_text("\n".join(sorted(lines)) + "\n", "utf-8")
