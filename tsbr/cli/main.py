"""The `tsbr` command."""

import atexit
import gc
import pkgutil
import sys
import warnings
from importlib import import_module
from typing import Annotated

import typer

from tsbr import __version__
from tsbr._util.arguments import command_line
from tsbr.cli import commands
from tsbr.errors import MissingComponentError, TsbrError, TsbrWarning

_OBJECTS_BETWEEN_COLLECTIONS = 200_000

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"tsbr {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """The hazard ratio of a two-arm trial with an omitted covariate accounted for.

    Start with `tsbr demo`, then `tsbr inspect FILE` and `tsbr analyze FILE`.
    """


for _module in pkgutil.iter_modules(commands.__path__):
    app.command(_module.name)(import_module(f"{commands.__name__}.{_module.name}").command)


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exit 0: done, 1: a cross-check disagrees, 2: bad input, 3: missing part."""
    if arguments is None:
        # Loading NumPy, SciPy and pandas makes many objects and no garbage, and so does exiting.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
        # Typer would build every command's options, although only one can run.
        named = [command for command in app.registered_commands if [command.name] == sys.argv[1:2]]
        app.registered_commands = named or app.registered_commands
    try:
        with warnings.catch_warnings(), command_line():
            # Commands print each result's own warnings.
            warnings.simplefilter("ignore", TsbrWarning)
            app(arguments, prog_name="tsbr")
    except TsbrError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(3 if isinstance(error, MissingComponentError) else 2)
