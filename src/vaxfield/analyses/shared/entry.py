"""What every public analysis does before and after its own work."""

import functools
import inspect
import os
import shlex
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, ParamSpec

import tomli_w

from vaxfield.analyses.shared.methods import methods_paragraph
from vaxfield.analyses.shared.options import OPTIONS
from vaxfield.catalog import example_for
from vaxfield.cells.options import as_texts, given_number, given_share
from vaxfield.errors import InputError, flag
from vaxfield.findings.blocks import Paragraph
from vaxfield.output.files import destination
from vaxfield.output.result import PLOT_ENDINGS, REPORT_ENDINGS, Result, view_of
from vaxfield.tables.sources import Upload, is_file
from vaxfield.tables.table import Table

P = ParamSpec("P")


def analysis(function: Callable[P, Result]) -> Callable[P, Result]:
    """Give a function its `example`, `level`, `all`, `report` and `plot` behaviour, and record its options."""
    signature = inspect.signature(function)
    first = next(iter(signature.parameters))

    @functools.wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> Result:
        bound = signature.bind(*args, **kwargs).arguments
        given = {name: value for name, value in bound.items() if value is not None}
        if isinstance(level := given.get("level", 0.95), str):
            level = given["level"] = given_share("--level", level) if "%" in level else given_number("--level", level)
        _check_level(level)
        for name, endings in (("report", REPORT_ENDINGS), ("plot", PLOT_ENDINGS)):
            if name in given:
                destination(given[name], flag(name), endings)
        example = example_for(function.__name__, given["example"]) if "example" in given else None
        options = dict(given)
        if example:
            if first in given:
                raise InputError("Give a file or --example, not both.")
            options = {first: example.load(), **example.commands[function.__name__], **given}
        call: Callable[..., Result] = function
        result = call(**options)
        view = view_of(result)
        view.everything = bool(given.get("all"))
        result.inputs["options"] = {name: _plain(x) for name, x in options.items() if name != first}
        if example:
            view.title = f"{view.title.partition(': ')[0]}: {example.title}"
            view.blocks.append(Paragraph(f"Source: {example.source}.", provenance=True))
            result.inputs["source"] = example.source
        view.methods, view.command = methods_paragraph(result), _command(result, first, given)
        if "scenario" in result.inputs:
            view.scenario = tomli_w.dumps(result.inputs["scenario"])
        if "plot" in given:
            result.plot(given["plot"])
        if "report" in given:
            result.to_html(given["report"])
        return result

    return run


def _command(result: Result, first: str, given: Mapping[str, Any]) -> str:
    """The command line that gives the same result. Data from memory get a file's name to be saved under."""
    words = ["vaxfield", result.analysis]
    seed = {"seed": result.inputs["seed"]} if "seed" in result.inputs else {}
    for name, value in {**given, **seed}.items():
        kind, plain = OPTIONS[name].kind, _plain(value)
        if name in ("report", "plot", "workers", "scheduler") or plain is False:
            continue
        if name in (first, "mixing", "coverage") and not is_file(value) and not isinstance(value, Real):
            plain = "scenario.toml" if "scenario" in result.inputs else f"{name}.csv"
        elif isinstance(plain, dict):
            plain = [f"{key}:{item}" for key, item in plain.items()]
        texts = as_texts(plain)
        for text in texts if kind == list[str] else [",".join(texts)]:
            words += [text] if name == first else [flag(name)] if kind is bool else [flag(name), text]
    return shlex.join(words)


def _check_level(level: object) -> None:
    if not isinstance(level, Real) or not 0.01 <= float(level) <= 0.99999:
        raise InputError(f"--level is {level}, but must be a fraction from 0.01 to 0.99999, such as 0.95.")


def _plain(value: Any) -> Any:
    """An option as JSON can hold it."""
    if isinstance(value, str | bool | int | float):
        return value
    if isinstance(value, Upload):
        return value.name
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, dict) and all(isinstance(item, Real) for item in value.values()):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [_plain(item) for item in value]
    if getattr(value, "ndim", None) in (0, 1) and hasattr(value, "tolist"):
        return value.tolist()
    return f"<{type(value).__name__}>"


def refuse(options: Mapping[str, Any], reason: str) -> None:
    """An option that would have no effect is an error, since the user expects one."""
    if given := [flag(name) for name, value in options.items() if value is not None and value is not False]:
        raise InputError(f"{', '.join(given)} cannot be used {reason}.")


def checked_cv(cv: float, most: float = 10) -> float:
    """The infectious period's coefficient of variation."""
    if (number := given_number("--cv", cv)) > most:
        raise InputError(f"--cv is {cv}, but must be a fraction of the mean period from 0 to {most:g}, such as 0.5.")
    return number


def table_inputs(table: Table | None) -> dict[str, Any]:
    """What a result records about the table that it came from."""
    return {**table.described, "columns": table.roles} if table else {}


def titled(title: str, table: Table | None) -> str:
    """A title that names the file."""
    return f"{title}: {table.name}" if table and "file" in table.described else title


def columns_taken(table: Table | None) -> list[Paragraph]:
    """Say which column was taken for what."""
    if table is None:
        return []
    parts = []
    for role, taken in table.roles.items():
        names = ", ".join(f'"{name}"' for name in ([taken] if isinstance(taken, str) else taken))
        parts.append(role if taken == role else f"{names} as {'the groups' if role == 'by' else role}")
    return [Paragraph(f"Columns used: {'; '.join(parts)}.", provenance=True)]
