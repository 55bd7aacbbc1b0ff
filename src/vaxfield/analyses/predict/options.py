"""The options of `predict`."""

from typing import Annotated

from vaxfield.analyses.shared.declaring import Heading, Option, Place
from vaxfield.analyses.shared.options import CommonOptions
from vaxfield.cells.options import Values
from vaxfield.model.vaccine import ACTIONS


class PredictOptions(CommonOptions, total=False):
    r0: Annotated[
        float | None, Option("R0", "The basic reproduction number.", Heading.POPULATION, place=Place.MAIN, label="R0")
    ]
    coverage: Annotated[
        float | str | None,
        Option("SHARE", "The share vaccinated, as 0.82 or 82%.", Heading.POPULATION, place=Place.MAIN),
    ]
    population: Annotated[
        int | None, Option("N", "The number of people. Default 100,000.", Heading.POPULATION, place=Place.MAIN)
    ]
    infected: Annotated[
        int | None, Option("N", "People infectious at the start, who are part of --population.", Heading.POPULATION)
    ]
    ve: Annotated[
        float | str | None,
        Option(
            "VE",
            "The vaccine's efficacy, as 0.8 or 80%.",
            Heading.ASSUMPTIONS,
            place=Place.MAIN,
            label="Vaccine efficacy",
        ),
    ]
    action: Annotated[
        Values,
        Option(
            "ACTION",
            "leaky, all-or-nothing or infectiousness. Default: the first two, side by side.",
            Heading.ASSUMPTIONS,
            repeatable=True,
            choices=ACTIONS,
            place=Place.MAIN,
        ),
    ]
    grid: Annotated[
        int | None,
        Option(
            "N",
            "Show PVE over N steps each of coverage and efficacy. Default 11, shown with --all.",
            Heading.OUTPUT,
            kind=int,
            label="Steps in the PVE table",
        ),
    ]
