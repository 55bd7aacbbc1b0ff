"""A scenario's keys as TOML, which the standard library can read but not write."""

import json
from collections.abc import Mapping
from typing import Any


def as_toml(content: Mapping[str, Any]) -> str:
    """Plain values first, then a table for each dict and for each entry of a list."""

    def inline(value: Any) -> str:
        if isinstance(value, dict):
            return "{ " + ", ".join(pair(*item) for item in value.items()) + " }"
        if isinstance(value, list):
            return "[" + ", ".join(map(inline, value)) + "]"
        return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)

    def pair(key: str, value: Any) -> str:
        return f"{key if key.isidentifier() else json.dumps(key)} = {inline(value)}"

    lines = [pair(key, value) for key, value in content.items() if not isinstance(value, dict | list)]
    for key, value in content.items():
        for table in value if isinstance(value, list) else [value] if isinstance(value, dict) else []:
            lines += ["", f"[{key}]" if table is value else f"[[{key}]]", *(pair(*item) for item in table.items())]
    return "\n".join(lines) + "\n"
