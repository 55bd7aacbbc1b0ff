"""The options of `impact`."""

from typing import Annotated

from vaxfield.analyses.shared.declaring import Heading, Option, Place
from vaxfield.analyses.shared.design_options import CohortCountOptions
from vaxfield.analyses.shared.options import PeriodOptions, count_option
from vaxfield.cells.options import Values
from vaxfield.model.vaccine import ACTIONS


class ImpactOptions(CohortCountOptions, PeriodOptions, total=False):
    cases: Annotated[
        int | str | None, count_option("The cases of both arms together.", "All cases, if not known by arm")
    ]
    infected: Annotated[
        int | None, Option("N", "People infectious at the start, who are in no other count.", Heading.PEOPLE)
    ]
    ve: Annotated[
        float | str | None,
        Option(
            "VE",
            "A known effectiveness, as 0.8 or 80%, or a column. Default: estimate it.",
            Heading.ASSUMPTIONS,
            place=Place.MAIN,
            label="Vaccine effectiveness",
        ),
    ]
    action: Annotated[
        Values,
        Option(
            "ACTION",
            "leaky, all-or-nothing or infectiousness. Repeatable. Default: the first two.",
            Heading.ASSUMPTIONS,
            repeatable=True,
            choices=ACTIONS,
        ),
    ]
