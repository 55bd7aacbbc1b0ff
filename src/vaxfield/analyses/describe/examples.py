"""Any example that is a table can be described, though it lists only the commands that analyse it."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ParamSpec

from vaxfield.catalog import Example, all_examples
from vaxfield.errors import InputError, choice
from vaxfield.output.result import Result, view_of
from vaxfield.tables.reading import TABLE_ENDINGS, Upload

P = ParamSpec("P")


@dataclass(frozen=True)
class ExampleFile(Upload):
    """An example's file, which knows its example."""

    example: Example


def taking_examples(describe: Callable[P, Result]) -> Callable[P, Result]:
    """Let `example` stand for that example's file."""

    @functools.wraps(describe)
    def wrapper(*args: Any, **options: Any) -> Result:
        name = options.pop("example", None)
        if name is None:
            return describe(*args, **options)
        if any(source is not None for source in (*args, options.pop("data", None))):
            raise InputError("Give a file or --example, not both.")
        tables = {key: each for key, each in all_examples().items() if each.file.endswith(TABLE_ENDINGS)}
        example = tables[choice("example", name, list(tables))]
        report = options.pop("report", None)
        arguments: Any = [ExampleFile(example.file, example.load().data, example)]
        result = describe(*arguments, **options)
        result.inputs["options"]["example"] = name
        view = view_of(result)
        view.command = view.command.replace(example.file, f"--example {name}", 1)
        if report is not None:
            result.to_html(report)
        return result

    return wrapper
