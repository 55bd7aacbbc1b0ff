"""Small tables for the tests of the options that define a study."""

import re
import shlex

import vaxfield


def line_list(**columns):
    """The columns, for people who are vaccinated and ill by turns unless the columns say otherwise."""
    size = len(next(iter(columns.values())))
    usual = {"vaccinated": [row % 2 for row in range(size)], "case": [row // 2 % 2 for row in range(size)]}
    return usual | columns


def steps(result):
    """The people in each step of the flow."""
    return {step: people for step, people, _ in result.tables["flow"].rows()}


def groups_of(data, **options):
    """Each group with its number of people."""
    counts = vaxfield.cohort(data, **options).tables["counts"]
    return list(zip(counts["group"], counts["vaccinated_total"] + counts["unvaccinated_total"], strict=True))


def advised(message, flag):
    """The value that a message's last use of an option gives it."""
    return shlex.split(re.findall(rf'{flag} ("[^"]*"|[\w-]+)', message)[-1])[0]
