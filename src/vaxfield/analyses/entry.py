"""What every public analysis does before and after its own work."""

import functools
import inspect
import os
from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, ParamSpec

from vaxfield.catalog import example_for
from vaxfield.errors import InputError, flag
from vaxfield.results.records import Paragraph
from vaxfield.results.result import Result, view_of
from vaxfield.tables.numbers import given_number
from vaxfield.tables.sources import Upload
from vaxfield.tables.table import Table

P = ParamSpec("P")


def analysis(function: Callable[P, Result]) -> Callable[P, Result]:
    """Give a function its `example`, `level` and `all` arguments' behaviour, and record its options."""
    signature = inspect.signature(function)
    first = next(iter(signature.parameters))

    @functools.wraps(function)
    def run(*args: P.args, **kwargs: P.kwargs) -> Result:
        bound = signature.bind(*args, **kwargs).arguments
        given = {name: value for name, value in bound.items() if value is not None}
        _check_level(given.get("level", 0.95))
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
            view.blocks.append(Paragraph(f"Source: {example.source}."))
            result.inputs["source"] = example.source
        return result

    return run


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
    return [Paragraph(f"Columns used: {'; '.join(parts)}.")]
