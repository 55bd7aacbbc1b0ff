"""The list of examples."""

import polars as pl

from vaxfield.analyses.shared.declaring import Command
from vaxfield.catalog import all_examples
from vaxfield.findings.blocks import Block, Grid, Paragraph
from vaxfield.output.result import Result, View

COMMAND = Command("List the examples, or print the file of one.", usage=("", "barcelona"))


def examples() -> Result:
    """List the examples that ship with vaxfield.

    >>> "barcelona" in examples().tables["examples"]["name"]
    True
    """
    entries = [(each.name, ", ".join(each.commands), each.title, each.source) for each in all_examples().values()]
    table = pl.DataFrame(entries, schema=["name", "commands", "title", "source"], orient="row")
    rows = [(name, commands, f"{title}. {source}.") for name, commands, title, source in entries]
    blocks: list[Block] = [
        Grid("", ("Name", "Commands", "Data and source"), rows, labels=3),
        Paragraph("Run one: vaxfield cohort --example barcelona"),
        Paragraph("See its file, to use as a template: vaxfield examples barcelona"),
    ]
    view = View("Examples", blocks, everything=True)
    return Result("examples", level=None, inputs={}, estimates=[], notes=[], tables={"examples": table}, view=view)
