"""What each command and option is for. The command line, the web page and the manual all read this."""

from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class Command:
    """A one-line summary, and arguments that work as they stand."""

    summary: str
    usage: tuple[str, ...]


@dataclass(frozen=True)
class Option:
    """The type that a value has on the command line, its placeholder, and its help, which may vary."""

    kind: Any
    placeholder: str
    help: str
    help_in: dict[str, str] = field(default_factory=dict)

    def for_command(self, command: str) -> "Option":
        """The option as one command describes it."""
        return replace(self, help=self.help_in.get(command, self.help))


COMMANDS = {
    "cohort": Command(
        "Estimate vaccine efficacy (VE) from cases and totals.",
        (
            "--example barcelona --report barcelona.html",
            "--vaccinated-cases 3 --vaccinated-total 269 \\\n    --unvaccinated-cases 6 --unvaccinated-total 57",
        ),
    ),
    "screening": Command(
        "Estimate VE from cases alone, where the coverage is known.",
        ("--example leeds", "--vaccinated-cases 29 --unvaccinated-cases 179 \\\n    --coverage 82% --coverage-n 400"),
    ),
    "households": Command(
        "Estimate transmission and VE in households.",
        (
            "--example tecumseh",
            "--example simulated-households",
            "--example simulated-households \\\n    --method secondary-attack --window 2,7",
            "--example simulated-onsets",
        ),
    ),
    "impact": Command(
        "Estimate R0 and the cases that vaccination averted in an outbreak.",
        ("--example scott-city", "--vaccinated-total 459 --unvaccinated-total 76 \\\n    --cases 35 --ve 0.927"),
    ),
    "predict": Command(
        "Predict what a campaign would do, and the coverage that is enough.",
        ("--r0 3 --coverage 60% --ve 0.8 --grid 11", "--example three-groups", "--example rahman-coverage"),
    ),
    "simulate": Command(
        "Simulate outbreaks exactly.",
        (
            "--example three-groups --runs 10000 --seed 1 --out runs.csv",
            "--example village --line-list people.csv --onsets",
        ),
    ),
    "study": Command(
        "Check each estimator's bias and interval against simulated truth.",
        ("--example three-groups --runs 10000 --seed 1", "--example small-outbreaks --design screening"),
    ),
    "plan": Command(
        "Find how many people, households or cases a study needs.",
        ("--example trial --above 30% --power 90%", "--example small-outbreaks --width 0.1"),
    ),
    "serve": Command(
        "Open a page in the browser that does the same, on this computer only.", ("", "--port 8080 --no-browser")
    ),
    "examples": Command("List the examples, or print the file of one.", ("", "barcelona")),
}

_SEVERAL = list[str]

OPTIONS = {
    "data": Option(str, "FILE", "A table: CSV, TSV, xlsx, xls, ods, Parquet, gzipped CSV, or - for standard input."),
    "example": Option(str, "NAME", "Use an example in place of a file. `vaxfield examples` lists them."),
    "vaccinated_cases": Option(str, "N|COL", "Cases among the vaccinated. With a file, its column."),
    "vaccinated_total": Option(str, "N|COL", "Vaccinated people, cases included. With a file, its column."),
    "unvaccinated_cases": Option(str, "N|COL", "Cases among the unvaccinated. With a file, its column."),
    "unvaccinated_total": Option(str, "N|COL", "Unvaccinated people, cases included. With a file, its column."),
    "by": Option(_SEVERAL, "COL", "The column that names the groups. Repeatable."),
    "vaccinated": Option(str, "COL", "The column of vaccination status."),
    "unvaccinated": Option(
        _SEVERAL,
        "VALUE",
        "The status that means unvaccinated; each other known one is then a vaccinated arm. Repeatable.",
    ),
    "case": Option(str, "COL[=VALUE,...]", "The column that says who was a case, and the values that mean yes."),
    "noncase": Option(_SEVERAL, "VALUE", 'A value that means not a case; "" is a blank cell. Repeatable.'),
    "unknown": Option(
        _SEVERAL,
        "[COL=]VALUE",
        "A code for unknown, such as 9: in both status and outcome, or in the one column. Repeatable.",
    ),
    "count": Option(str, "COL", "The column with the number of people that a row stands for."),
    "total": Option(str, "COL", "The column of totals, where a row is an arm and --case holds its cases."),
    "index": Option(str, "COL[=VALUE]", "The column that marks index cases."),
    "exposure_ratio": Option(
        str, "R|COL", "Exposure of the vaccinated relative to the unvaccinated: a number or a column."
    ),
    "mixing": Option(str, "FILE", "Contact rates and a mixing matrix, from which to work out the exposure ratio."),
    "scenario": Option(str, "SCENARIO", "A scenario file in TOML. `vaxfield examples three-groups` prints one."),
    "cases": Option(str, "N|COL", "The cases of both arms together. With a file, its column."),
    "ve": Option(
        str,
        "VE",
        "The vaccine's efficacy, as 0.8 or 80%.",
        {"impact": "A known efficacy, as 0.8 or 80%, or a column. Default: estimate it."},
    ),
    "action": Option(
        _SEVERAL,
        "ACTION",
        "leaky, all-or-nothing or infectiousness. Default leaky.",
        {"impact": "leaky, all-or-nothing or infectiousness. Repeatable. Default: the first two."},
    ),
    "infected": Option(
        str,
        "N",
        "People infectious at the start, who are part of --population.",
        {"impact": "People infectious at the start, who are in no other count."},
    ),
    "cv": Option(
        float,
        "CV",
        "The infectious period's coefficient of variation: 0 is fixed, 1 exponential. Default 1.",
        {
            "households": "For final sizes, the infectious period's coefficient of variation, up to 3. "
            "Default 0, a fixed period."
        },
    ),
    "r0": Option(str, "R0", "The basic reproduction number."),
    "coverage": Option(
        str,
        "SHARE",
        "The share vaccinated, as 0.82 or 82%.",
        {"screening": "The population's coverage: 0.82 or 82%, a column, or a second table with the --by columns."},
    ),
    "population": Option(
        str,
        "N",
        "The number of people. Default 100,000.",
        {"screening": "The column with each group's population, for the weighted mean."},
    ),
    "grid": Option(int, "N", "Show PVE over N steps each of coverage and efficacy. Default 11, shown with --all."),
    "runs": Option(
        int,
        "N",
        "The number of outbreaks to simulate. Default 1,000.",
        {
            "study": "Outbreaks to simulate in each setting. Default 1,000.",
            "plan": "Studies to simulate at each size. Default 1,000.",
        },
    ),
    "seed": Option(int, "N", "The seed of the random numbers. Default: a new one, which the result records."),
    "engine": Option(
        str, "NAME", "generations, gillespie, sellke or branching. Default: the fastest exact one that can do it."
    ),
    "cap": Option(
        int, "N", "The cases at which the branching engine gives up on a run. Default 10,000, or the population."
    ),
    "curves": Option(float, "STEP", "Give epidemic curves, with infections counted in steps of this much time."),
    "out": Option(str, "FILE", "Write the runs to a .csv or .parquet file."),
    "line_list": Option(str, "FILE", "Write one run to a .csv or .parquet file, with a row for each person."),
    "line_list_run": Option(int, "N", "The run for --line-list. Default: the first major outbreak, or else run 1."),
    "onsets": Option(bool, "", "Put onset days in the line list of a household population."),
    "workers": Option(int, "N", "The number of threads. Default: one for each core."),
    "scheduler": Option(str, "ADDRESS", "Run on the Dask cluster at this address."),
    "coverage_n": Option(str, "N|COL", "The size of the survey behind each coverage, divided by its design effect."),
    "coverage_low": Option(str, "SHARE|COL", "The lower limit of the coverage, at the same level as --level."),
    "coverage_high": Option(str, "SHARE|COL", "The upper limit of the coverage."),
    "introductions": Option(str, "N|COL", "How many of the cases started an outbreak, from which R is estimated."),
    "imported": Option(str, "COL[=VALUE]", "The column that marks imported cases, to be left out of VE."),
    "method": Option(str, "NAME", "final-size, onset or secondary-attack. Default final-size."),
    "sampling": Option(str, "HOW", "How households were found: all, with-case or index. Default: what the data show."),
    "community": Option(bool, "", "With index cases, also estimate infection from the community."),
    "window": Option(str, "FIRST,LAST", "The days after the primary case's onset on which a case is secondary."),
    "incubation": Option(str, "DAY:P,...", "The chance of each incubation period, as 1:0.3,2:0.5,3:0.2."),
    "infectiousness": Option(str, "DAY:W,...", "Relative infectiousness on each day since onset, as 0:1,1:1,2:0.5."),
    "household": Option(
        _SEVERAL, "COL", "The column that names the household. Repeatable, as for a village and a number."
    ),
    "onset": Option(str, "COL", "The column of onset dates or day numbers."),
    "followup_start": Option(
        str, "DAY|COL", "The first day at risk from the community: a date, a day number or a column."
    ),
    "followup_end": Option(str, "DAY|COL", "The last day on which an onset would have been seen."),
    "date_order": Option(str, "ORDER", "dmy or mdy, if the dates leave it open."),
    "design": Option(
        _SEVERAL,
        "NAME",
        "cohort, screening, impact, households or onset. Repeatable. Default: those that suit the scenario.",
        {"plan": "cohort, screening, households or onset. Default: the one that suits the scenario."},
    ),
    "estimator": Option(
        _SEVERAL,
        "NAME",
        "Run only this estimator, such as ve_leaky. Repeatable.",
        {"plan": "The VE to plan for. Default: the one that suits the design and vaccine."},
    ),
    "min_cases": Option(
        int, "N", "Keep only runs with this many cases. Default: major outbreaks, where one has to take off."
    ),
    "power": Option(str, "P", "The share of studies that must succeed. Default 0.8."),
    "above": Option(str, "VE", "Succeed if the interval lies above this VE. Default 0."),
    "width": Option(str, "W", "Succeed instead if the interval is no wider than this, as 0.2 or 20%."),
    "sheet": Option(str, "NAME", "The workbook's sheet, by name or by number from 1."),
    "encoding": Option(str, "NAME", "The text encoding, such as cp1252, if it is not detected."),
    "delimiter": Option(str, "CHAR", 'The character between cells, or "tab", if it is not detected.'),
    "decimal": Option(str, "MARK", 'The decimal mark, "." or ",", if the numbers leave it open.'),
    "level": Option(str, "P", "The level of the intervals, as 0.9 or 90%. Default 0.95."),
    "all": Option(bool, "", "Show every row, and the methods kept for comparison."),
    "report": Option(str, "FILE.html", "Also write a self-contained report."),
    "plot": Option(str, "FILE", "Also write the plot, as .png, .svg or .pdf."),
    "port": Option(int, "N", "The port on 127.0.0.1, or 0 for any that is free. Default 8000."),
    "no_browser": Option(bool, "", "Do not open the page in a browser."),
    "json": Option(bool, "", "Print only JSON."),
}
