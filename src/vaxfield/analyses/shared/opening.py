"""Opening the table of an analysis."""

from collections.abc import Mapping
from typing import Any

from vaxfield.records.records import Records, open_records
from vaxfield.tables.sources import Reading
from vaxfield.tables.wanted import Wanted


def open_counts(data: Any, named: Mapping[str, Any], wanted: Wanted, reading: Reading) -> Records:
    """Open a table. Beside one, the options for counts name its columns."""
    also = tuple(name for name in named.values() if isinstance(name, str))
    table = open_records(data, Wanted(wanted.roles, wanted.named + also), reading)
    table.assign(named)
    return table
