"""What a result says about the table that it came from."""

from typing import Any

from vaxfield.findings.blocks import Paragraph
from vaxfield.records.records import Records


def table_inputs(table: Records | None) -> dict[str, Any]:
    """What a result records about the table that it came from."""
    return {**table.described, "columns": table.roles} if table else {}


def titled(title: str, table: Records | None) -> str:
    """A title that names the file."""
    return f"{title}: {table.name}" if table and "file" in table.described else title


def columns_taken(table: Records | None) -> list[Paragraph]:
    """Say which column was taken for what."""
    if table is None:
        return []
    parts = []
    for role, taken in table.roles.items():
        names = ", ".join(f'"{name}"' for name in ([taken] if isinstance(taken, str) else taken))
        parts.append(role if taken == role else f"{names} as {'the groups' if role == 'by' else role}")
    return [Paragraph(f"Columns used: {'; '.join(parts)}.", provenance=True)]
