"""The options that analyses share. An analysis lists the groups that it takes as the bases of its own options."""

import os
from typing import Annotated, Any, TypedDict

from vaxfield.analyses.shared.declaring import Heading, Option, Place
from vaxfield.cells.options import Values
from vaxfield.records.dates import DATE_ORDERS
from vaxfield.records.identifiers import KEEP

FilePath = str | os.PathLike[str]

TableSource = Annotated[
    Any,
    Option(
        "FILE",
        "A table: CSV, TSV, xlsx, xls, ods, Parquet, Stata, SPSS, SAS, R or dBase, also zipped, or - for standard "
        "input.",
        Heading.DATA,
        stand_in="data.csv",
    ),
]
ScenarioSource = Annotated[
    Any,
    Option(
        "SCENARIO",
        "A scenario file in TOML. `vaxfield examples three-groups` prints one.",
        Heading.DATA,
        stand_in="scenario.toml",
    ),
]


def count_option(meaning: str, label: str = "") -> Option:
    """A count that is typed, or that beside a file names its column."""
    return Option("N|COL", f"{meaning} With a file, its column.", Heading.DATA, place=Place.TYPED, label=label)


class CommonOptions(TypedDict, total=False):
    """What every analysis takes."""

    example: Annotated[
        str | None,
        Option(
            "NAME",
            "Use an example in place of a file. `vaxfield examples` lists them.",
            Heading.DATA,
            place=Place.NOWHERE,
        ),
    ]
    all: Annotated[
        bool,
        Option(
            "",
            "Show every row, and the methods kept for comparison.",
            Heading.OUTPUT,
            default=False,
            kind=bool,
            place=Place.NOWHERE,
        ),
    ]
    report: Annotated[
        FilePath | None,
        Option(
            "FILE.html", "Also write a self-contained report.", Heading.OUTPUT, place=Place.NOWHERE, reproduced=False
        ),
    ]
    plot: Annotated[
        FilePath | None,
        Option(
            "FILE", "Also write the plot, as .png, .svg or .pdf.", Heading.OUTPUT, place=Place.NOWHERE, reproduced=False
        ),
    ]


class IntervalOptions(CommonOptions, total=False):
    """For an analysis that gives intervals."""

    level: Annotated[
        float,
        Option(
            "P",
            "The level of the intervals, as 0.9 or 90%. Default 0.95.",
            Heading.OUTPUT,
            default=0.95,
            label="Interval level",
        ),
    ]


class FileOptions(TypedDict, total=False):
    """What a user can say about a file where its content does not settle it."""

    sheet: Annotated[
        str | int | None,
        Option("NAME", "The workbook's sheet, by name or by number from 1.", Heading.FILE, place=Place.SHEET),
    ]
    encoding: Annotated[
        str | None,
        Option("NAME", "The text encoding, such as cp1252, if it is not detected.", Heading.FILE, place=Place.FILE),
    ]
    delimiter: Annotated[
        str | None,
        Option("CHAR", 'The character between cells, or "tab", if it is not detected.', Heading.FILE, place=Place.FILE),
    ]
    decimal: Annotated[
        str | None,
        Option(
            "MARK",
            'The decimal mark, "." or ",", if the numbers leave it open.',
            Heading.FILE,
            choices=(".", ","),
            place=Place.FILE,
        ),
    ]


class TableOptions(IntervalOptions, FileOptions, total=False):
    """For an analysis that reads people or counts."""

    by: Annotated[
        Values,
        Option(
            "COL",
            "The column that names the groups. Repeatable.",
            Heading.COMPARISON,
            repeatable=True,
            place=Place.COLUMNS,
            label="Groups",
        ),
    ]
    vaccinated: Annotated[
        str | None,
        Option(
            "COL", "The column of vaccination status.", Heading.STATUS, place=Place.COLUMNS, label="Vaccination status"
        ),
    ]
    unvaccinated: Annotated[
        Values,
        Option(
            "VALUE",
            "The status that means unvaccinated; each other known one is then a vaccinated arm. Repeatable.",
            Heading.STATUS,
            repeatable=True,
            place=Place.NOWHERE,
        ),
    ]
    case: Annotated[
        str | None,
        Option(
            "COL[=VALUE,...]",
            "The column that says who was a case, and the values that mean yes. In a column of dates, a date is a "
            "case.",
            Heading.OUTCOME,
            place=Place.COLUMNS,
            label="Outcome",
        ),
    ]
    noncase: Annotated[
        Values,
        Option(
            "VALUE",
            'A value that means not a case; "" is a blank cell. Repeatable.',
            Heading.OUTCOME,
            repeatable=True,
            place=Place.NOWHERE,
        ),
    ]
    unknown: Annotated[
        Values,
        Option(
            "[COL=]VALUE",
            "A code for unknown, such as 9: in both status and outcome, or in the one column. Repeatable.",
            Heading.OUTCOME,
            repeatable=True,
            place=Place.NOWHERE,
        ),
    ]
    where: Annotated[
        Values,
        Option(
            "'COL OP VALUE'",
            "Keep the rows where this holds. OP is =, !=, <, <=, > or >=. = and != take a list with commas, and COL= "
            "is a blank cell. Repeatable.",
            Heading.PEOPLE,
            repeatable=True,
            place=Place.STUDY,
            label="Keep only the rows where",
        ),
    ]
    id: Annotated[
        str | None,
        Option(
            "COL",
            "The column that identifies a person, whose repeated records then count once.",
            Heading.PEOPLE,
            place=Place.STUDY,
            label="Identifier",
        ),
    ]
    keep: Annotated[
        str | None,
        Option(
            "first|last",
            "The record to keep, in the file's order, where a person's records differ.",
            Heading.PEOPLE,
            choices=KEEP,
            place=Place.STUDY,
            label="Of a person's records, keep the",
        ),
    ]
    bands: Annotated[
        Values,
        Option(
            "COL=CUT,...",
            "Bands for --by, --strata or --adjust. Each cut starts one, so age=5,15 gives <5, 5-14 and 15+. For dates: "
            "COL=week, month, "
            "quarter or year. Repeatable.",
            Heading.COMPARISON,
            repeatable=True,
            place=Place.STUDY,
            label="Bands for the groups",
        ),
    ]
    dose: Annotated[
        Values,
        Option(
            "COL",
            "The column with the dates of a dose, from which status is worked out. A blank is no dose. Repeatable, in "
            "order.",
            Heading.STATUS,
            repeatable=True,
            place=Place.STUDY,
            label="Dates of doses",
        ),
    ]
    lag: Annotated[
        int | None,
        Option(
            "DAYS",
            "A dose counts from this many days after it. Default 14.",
            Heading.STATUS,
            kind=int,
            place=Place.STUDY,
            label="Days until a dose counts",
        ),
    ]
    status_date: Annotated[
        Any,
        Option(
            "COL|DATE",
            "The day on which status is judged from the doses. Default: the first onset; in screening and "
            "case-control, each person's own.",
            Heading.STATUS,
            place=Place.STUDY,
            label="Day on which status is judged",
        ),
    ]
    date_order: Annotated[
        str | None,
        Option("ORDER", "dmy or mdy, if the dates leave it open.", Heading.FILE, choices=DATE_ORDERS, place=Place.FILE),
    ]


class ArmOptions(TypedDict, total=False):
    """For an analysis that gives each vaccinated arm an estimate."""

    since: Annotated[
        Values,
        Option(
            "DAYS,...",
            "Split the last dose's arm by days since it, so 60,120 gives 14-59, 60-119 and 120+ days.",
            Heading.STATUS,
            place=Place.STUDY,
            label="Bands of days since the last dose",
        ),
    ]


class WaningOptions(ArmOptions, total=False):
    """For an analysis that can follow VE over the time since the last dose."""

    waning: Annotated[
        bool,
        Option(
            "",
            "Fit VE as a smooth curve in the days since the last dose, and test it against a constant. Needs --dose.",
            Heading.STATUS,
            default=False,
            kind=bool,
            label="Fit a curve of waning",
        ),
    ]


class ClusterOptions(TypedDict, total=False):
    """For an analysis whose intervals can allow for clusters."""

    cluster: Annotated[
        str | None,
        Option(
            "COL",
            "The column of villages, households or outbreaks within which people are not independent. The intervals "
            "allow for it.",
            Heading.COMPARISON,
            place=Place.COLUMNS,
            label="Clusters",
        ),
    ]


class AdjustOptions(TypedDict, total=False):
    """For an analysis that can be a regression."""

    adjust: Annotated[
        Values,
        Option(
            "COL[:HOW]",
            "A covariate. HOW is categories, linear or spline. Unasked, text and bands are categories, dates a spline "
            "and other numbers linear. Repeatable.",
            Heading.COMPARISON,
            repeatable=True,
            place=Place.STUDY,
            label="Adjust for",
        ),
    ]


class StrataOptions(TypedDict, total=False):
    """For an analysis that can compare within many small groups."""

    strata: Annotated[
        Values,
        Option(
            "COL",
            "Compare within these, with no estimate for each: matched sets, weeks, sites. Repeatable.",
            Heading.COMPARISON,
            repeatable=True,
            place=Place.STUDY,
            label="Matched sets or strata",
        ),
    ]


class IndexOptions(TypedDict, total=False):
    """For an analysis that sets the first cases apart."""

    index: Annotated[
        str | None,
        Option(
            "COL[=VALUE]",
            "The column that marks index cases.",
            Heading.PEOPLE,
            place=Place.COLUMNS,
            label="Index cases",
        ),
    ]


VaccinatedCases = Annotated[int | str | None, count_option("Cases among the vaccinated.")]
UnvaccinatedCases = Annotated[int | str | None, count_option("Cases among the unvaccinated.")]


class WeightOptions(TypedDict, total=False):
    """For an analysis in which a row may stand for several people."""

    count: Annotated[
        str | None,
        Option(
            "COL",
            "The column with the number of people that a row stands for.",
            Heading.ROWS,
            place=Place.COLUMNS,
            label="People in each row",
        ),
    ]


class CohortCountOptions(TableOptions, IndexOptions, WeightOptions, total=False):
    """For an analysis of the cases and totals in each arm."""

    vaccinated_cases: VaccinatedCases
    vaccinated_total: Annotated[int | str | None, count_option("Vaccinated people, cases included.")]
    unvaccinated_cases: UnvaccinatedCases
    unvaccinated_total: Annotated[int | str | None, count_option("Unvaccinated people, cases included.")]
    total: Annotated[
        str | None,
        Option(
            "COL",
            "The column of totals, where a row is an arm and --case holds its cases.",
            Heading.ROWS,
            place=Place.COLUMNS,
            label="Total of each arm",
        ),
    ]


class PeriodOptions(TypedDict, total=False):
    """For an analysis whose intervals depend on how much infectious periods vary."""

    cv: Annotated[
        float,
        Option(
            "CV",
            "The infectious period's coefficient of variation: 0 is fixed, 1 exponential. Default 1.",
            Heading.ASSUMPTIONS,
            default=1.0,
            kind=float,
            label="Variation of the infectious period",
        ),
    ]


class RunOptions(IntervalOptions, total=False):
    """For an analysis that simulates."""

    seed: Annotated[
        int | None,
        Option(
            "N", "The seed of the random numbers. Default: a new one, which the result records.", Heading.RUNS, kind=int
        ),
    ]
    workers: Annotated[
        int | None,
        Option("N", "The number of threads. Default: one for each core.", Heading.RUNS, kind=int, reproduced=False),
    ]
    scheduler: Annotated[
        str | None,
        Option(
            "ADDRESS", "Run on the Dask cluster at this address.", Heading.RUNS, place=Place.NOWHERE, reproduced=False
        ),
    ]


def runs_option(meaning: str) -> Option:
    """How many times to simulate."""
    return Option("N", f"{meaning} Default 1,000.", Heading.RUNS, default=1000, kind=int)
