"""The `vaxfield` command. It has a subcommand for each public function."""

import os
import signal
import sys
import threading
from collections.abc import Sequence
from typing import Annotated

import typer

import vaxfield
from vaxfield.analyses.shared.commands import load_command
from vaxfield.cli.subcommands import add_subcommand
from vaxfield.errors import InputError
from vaxfield.listing import COMMAND_NAMES
from vaxfield.output.text import printable


def build(names: Sequence[str]) -> typer.Typer:
    """An application with the named subcommands, which are the only ones imported."""
    app = typer.Typer(
        help="What an outbreak's data say about a vaccine. To start: vaxfield cohort --example barcelona",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_top)
    for name in names:
        add_subcommand(app, load_command(name))
    return app


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command line. Bad input exits with 2, and Ctrl-C with 130."""
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that scratch files are removed
    try:
        asked = [name for name in COMMAND_NAMES if name in arguments[:1]]
        build(asked or COMMAND_NAMES)(list(arguments), "vaxfield")
    except InputError as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2)
    except (KeyboardInterrupt, SystemExit) as stop:
        if isinstance(stop, SystemExit) and stop.code != 130:
            raise
        os._exit(130)  # scratch files are gone by now, and a usual exit would wait for every busy thread


def _version(wanted: bool) -> None:
    if wanted:
        print(f"vaxfield {vaxfield.__version__}")
        raise typer.Exit


def _top(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Typer needs a callback to keep a lone subcommand under its name."""
