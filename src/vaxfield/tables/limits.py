"""Sizes past which a table is refused, set well above real use."""

from vaxfield.errors import InputError

FILE_BYTES = 2 * 2**30
WORKBOOK_BYTES = 2**30
WORKBOOK_CELLS = 50_000_000
COLUMNS = 5_000
GROUPS = 100_000


def check_size(name: str, size: int, limit: int, state: str = "") -> None:
    """Refuse a file of more than `limit` bytes."""
    if size > limit:
        raise InputError(
            f"{name} is larger than the limit of {limit / 2**20:,.0f} MiB{state}. "
            "Keep only the columns that the analysis needs, or add the rows up into counts."
        )


def check_columns(name: str, columns: int) -> None:
    """Refuse a table that is too wide."""
    if columns > COLUMNS:
        raise InputError(
            f"{name} has {columns:,} columns, and the limit is {COLUMNS:,}. "
            "Keep only the columns that the analysis needs."
        )
