"""A scenario's keys as TOML."""

from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w


def as_toml(content: Mapping[str, Any]) -> str:
    """tomli-w puts plain keys before tables. The order of a sweep's keys sets its seeds, so they get a line each."""
    sweep = content.get("sweep")
    if not sweep:
        return tomli_w.dumps(content)
    parts = [tomli_w.dumps({key: value for key, value in content.items() if key != "sweep"})]
    if isinstance(sweep, list):
        parts += ["[[sweep]]\n" + "".join(_dotted_lines(table)) for table in sweep]
    else:
        parts.append("[sweep]\n" + "".join(_dotted_lines(sweep)))
    return "\n".join(parts)


def _dotted_lines(table: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        # Inside a list, tomli-w writes any value in line.
        opening, *middle, _ = tomli_w.dumps({key: [[value]]}).removesuffix("\n").split("\n")
        name = prefix + opening.removesuffix(" = [")
        if isinstance(value, dict) and value:
            yield from _dotted_lines(value, f"{name}.")
        else:
            text = "\n".join(line.removeprefix(" " * 8) for line in middle[1:-1])
            yield f"{name} = {text.removesuffix(',')}\n"
