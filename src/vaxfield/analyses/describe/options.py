"""The options of `describe`."""

from typing import Annotated

from vaxfield.analyses.shared.declaring import Heading, Option
from vaxfield.analyses.shared.options import FileOptions, FilePath
from vaxfield.records.dates import DATE_ORDERS


class DescribeOptions(FileOptions, total=False):
    date_order: Annotated[
        str | None, Option("ORDER", "dmy or mdy, if the dates leave it open.", Heading.FILE, choices=DATE_ORDERS)
    ]
    example: Annotated[
        str | None, Option("NAME", "Use an example in place of a file. `vaxfield examples` lists them.", Heading.DATA)
    ]
    all: Annotated[bool, Option("", "Show every column of a wide table.", Heading.OUTPUT, default=False, kind=bool)]
    report: Annotated[
        FilePath | None, Option("FILE.html", "Also write a self-contained report.", Heading.OUTPUT, reproduced=False)
    ]
