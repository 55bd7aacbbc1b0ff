"""Small tables whose right answer is known, and a user who does just what a message says."""

import re
import shlex

from helpers import COUNTS, codes, near

RIGHT_ARMS = (4, 83, 18, 61)
RIGHT_VE = near(1 - (4 / 83) / (18 / 61))
READER_CODES = {
    *("outcome_unused", "column_unused", "column_assumed", "suspect_code", "rows_weighted", "onset_without_case"),
    *("dates_contradict_status", "repeated_rows", "repeated_identifiers", "possible_total", "totals_repeat"),
    *("rows_overlap", "total_row", "total_differs", "thousands_assumed", "decimal_assumed", "count_with_share"),
}
_REPEATABLE = {"where", "unknown", "unvaccinated", "noncase", "dose"}


def five_people(yes, no, *more):
    return {"vaccinated": [yes, yes, yes, no, no, *more], "case": [1, 0, 0, 1, 0, *[1] * len(more)]}


def csv(text):
    """A table as a dict of columns, from rows parted by "|" and cells by commas."""
    header, *rows = (line.split(",") for line in text.split("|"))
    return dict(zip(header, map(list, zip(*rows, strict=True)), strict=True))


def line_list(header, times):
    """Each row as often as `times` says."""
    return csv("|".join([header, *(row for row, number in times.items() for _ in range(number))]))


def right_people(yes="yes", no="no", **more):
    """The line list of `RIGHT_ARMS`, with some cases of each further status."""
    times = {f"{yes},1": 4, f"{yes},0": 79, f"{no},1": 18, f"{no},0": 43}
    return line_list("vaccinated,ill", times | {f"{status},1": number for status, number in more.items()})


def count_table(labels, rows):
    return csv(f"{labels},{','.join(COUNTS)}|{rows}")


def arms_in(result):
    """The four counts of all groups and arms together."""
    counts = result.tables["counts"]
    once = counts.unique("group")
    return tuple((once if name.startswith("un") else counts)[name].sum() for name in COUNTS)


def reader_codes(result):
    return codes(result) & READER_CODES


def advice(message, after=""):
    """The first run of options in a message, from the words `after` on, as keywords."""
    option = r"""--[a-z-]+ (?:"[^"]*"|'[^']*'|[\w/-]+)"""
    words = shlex.split(re.search(rf"{option}(?: {option})*", message[message.index(after) :])[0])
    options = {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        name = flag[2:].replace("-", "_")
        options[name] = [*options.get(name, []), value] if name in _REPEATABLE else value
    return options
