"""The `vaxfield` command. Each subcommand is built from the signature of the function of its name."""

import inspect
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Annotated, Any

import typer

import vaxfield
from vaxfield.analyses.shared.options import COMMANDS, OPTIONS, Option
from vaxfield.errors import InputError, choice, flag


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
        usage = "\n".join(f"  vaxfield {name} {example}".rstrip() for example in COMMANDS[name].usage)
        command = {"examples": _examples}.get(name) or _subcommand(name)
        app.command(name, help=COMMANDS[name].summary, epilog=f"\b\nExamples:\n{usage}")(command)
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
        build([name for name in COMMANDS if name in arguments[:1]] or list(COMMANDS))(list(arguments), "vaxfield")
    except InputError as error:
        from vaxfield.output.text import printable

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


def _subcommand(name: str) -> Callable[..., None]:
    function = getattr(vaxfield, name)

    def command(json: bool = False, **options: Any) -> None:
        given = {key: value for key, value in options.items() if value is not None and value is not False}
        if (result := function(**{key: value for key, value in given.items() if value != []})) is not None:
            _show(result, json)

    parameters = []
    for keyword, parameter in inspect.signature(function).parameters.items():
        option = OPTIONS[keyword].for_command(name)
        if parameter.kind is parameter.KEYWORD_ONLY:
            parameters.append(_option(keyword, option))
        else:
            source = typer.Argument(metavar=f"[{option.placeholder}]", help=option.help, show_default=False)
            parameters.append(_parameter(keyword, Annotated[str | None, source], None))
    parameters += [_option("json", OPTIONS["json"])] * (name != "serve")
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def _option(keyword: str, option: Option) -> inspect.Parameter:
    info = typer.Option(flag(keyword), metavar=option.placeholder or None, help=option.help, show_default=False)
    kind: Any = option.kind
    if kind is bool:
        return _parameter(keyword, Annotated[bool, info], False)
    return _parameter(keyword, Annotated[kind | None, info], None)


def _parameter(name: str, annotation: Any, default: Any) -> inspect.Parameter:
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Print this example's file.")] = None,
    json: Annotated[bool, typer.Option("--json", help=OPTIONS["json"].help)] = False,
) -> None:
    from vaxfield.catalog import all_examples

    if name is None:
        _show(vaxfield.examples(), json)
    else:
        print(all_examples()[choice("example", name, list(all_examples()))].load().data.decode(), end="")


def _show(result: "vaxfield.Result", json: bool) -> None:
    from vaxfield.output.result import as_json, as_text

    styled = sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM", "dumb") != "dumb"
    print(as_json(result) if json else as_text(result, bold=styled), flush=True)
