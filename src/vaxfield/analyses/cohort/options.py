"""The options of `cohort`."""

from typing import Annotated, Any

from vaxfield.analyses.shared.declaring import Heading, Option, Place
from vaxfield.analyses.shared.design_options import (
    AdjustOptions,
    ArmOptions,
    ClusterOptions,
    CohortCountOptions,
    StrataOptions,
)


class CohortOptions(CohortCountOptions, ArmOptions, StrataOptions, AdjustOptions, ClusterOptions, total=False):
    exposure_ratio: Annotated[
        float | str | None,
        Option(
            "R|COL",
            "Exposure of the vaccinated relative to the unvaccinated: a number or a column.",
            Heading.COMPARISON,
        ),
    ]
    mixing: Annotated[
        Any,
        Option(
            "FILE",
            "Contact rates and a mixing matrix, from which to work out the exposure ratio.",
            Heading.COMPARISON,
            place=Place.NOWHERE,
            stand_in="mixing.csv",
        ),
    ]
    mixing_sheet: Annotated[
        str | int | None, Option("NAME", "The sheet of the --mixing workbook.", Heading.FILE, place=Place.NOWHERE)
    ]
