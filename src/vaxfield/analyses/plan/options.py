"""The options of `plan`."""

from typing import Annotated

from vaxfield.analyses.shared.declaring import Heading, Option
from vaxfield.analyses.shared.options import RunOptions, runs_option
from vaxfield.cells.options import Values


class PlanOptions(RunOptions, total=False):
    design: Annotated[
        Values,
        Option(
            "NAME",
            "cohort, screening, households or onset. Default: the one that suits the scenario.",
            Heading.COMPARISON,
            repeatable=True,
        ),
    ]
    estimator: Annotated[
        Values,
        Option(
            "NAME",
            "The VE to plan for. Default: the one that suits the design and vaccine.",
            Heading.COMPARISON,
            repeatable=True,
        ),
    ]
    power: Annotated[
        float | str, Option("P", "The share of studies that must succeed. Default 0.8.", Heading.GOAL, default=0.8)
    ]
    above: Annotated[
        float | str | None, Option("VE", "Succeed if the interval lies above this VE. Default 0.", Heading.GOAL)
    ]
    width: Annotated[
        float | str | None,
        Option("W", "Succeed instead if the interval is no wider than this, as 0.2 or 20%.", Heading.GOAL),
    ]
    runs: Annotated[int, runs_option("Studies to simulate at each size.")]
