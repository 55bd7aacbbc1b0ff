"""Rows that may be the same people: sums, repeats and series."""

import numpy as np
import polars as pl
import pytest
from helpers import COUNTS, note
from hypothesis import given, settings
from hypothesis import strategies as st
from line_lists import RIGHT_ARMS, advice, arms_in, count_table, csv, reader_codes, right_people

import vaxfield

TWO = "a,1,36,7,29|b,3,47,11,32"  # which add up to RIGHT_ARMS
FOUR = "a,1,136,17,129|b,3,247,11,132|c,12,311,25,174|d,6,158,42,263"


@pytest.mark.parametrize(
    ("rows", "right"),
    [
        (f"Chad,4,83,18,61|{TWO}", RIGHT_ARMS),
        (f"{FOUR}|north,4,383,28,261|south,18,469,67,437", (22, 852, 95, 698)),
        (f"{FOUR}|a and c,13,447,42,303", (22, 852, 95, 698)),
        (f"{TWO}|girls,2,44,8,33|boys,2,39,10,28", RIGHT_ARMS),
        (f"{TWO}|of which infants,1,12,3,9", RIGHT_ARMS),
    ],
)
def test_rows_that_count_people_again(rows, right):
    data = count_table("part", rows)
    result = vaxfield.cohort(data, by="part")
    message = note(result, "possible_total") + note(result, "rows_overlap")
    assert "from {} of {} vaccinated and {} of {} unvaccinated".format(*right) in message
    assert arms_in(vaxfield.cohort(data, by="part", **advice(message))) == right


def test_a_sum_among_arms():
    data = csv("vaccinated,cases,total|none,18,61|1 dose,3,36|2 doses,1,47|any dose,4,83")
    message = note(vaxfield.cohort(data, unvaccinated="none"), "possible_total")
    assert arms_in(vaxfield.cohort(data, unvaccinated="none", **advice(message))) == RIGHT_ARMS


def test_a_total_that_labels_only_the_first_row_of_its_block():
    data = csv("area,vaccinated,cases,total|a,yes,1,36|a,no,7,29|b,yes,3,47|b,no,11,32|Total,yes,4,83|,no,18,61")
    assert arms_in(vaxfield.cohort(data, by="area")) == RIGHT_ARMS


@pytest.mark.parametrize("by", [None, "week"])
def test_weeks_of_the_same_people(by):
    cumulative = note(vaxfield.cohort(count_table("week", "1,1,83,6,61|2,4,83,18,61"), by=by), "totals_repeat")
    assert "from 4 of 83 vaccinated and 18 of 61" in cumulative.partition("cumulative")[2]


def test_the_last_of_cumulative_rows_goes_by_the_order_of_dates_that_was_given():
    table = count_table("date", "01/03/2021,4,83,18,61|08/02/2021,1,83,6,61")
    cumulative = note(vaxfield.cohort(table, date_order="dmy"), "totals_repeat")
    assert "from 4 of 83 vaccinated and 18 of 61" in cumulative.partition("cumulative")[2]


def test_two_like_weeks_are_not_two_ways_to_divide_people():
    rows = "|".join(f"{week},{group}" for week in (1, 2) for group in TWO.split("|"))
    assert reader_codes(vaxfield.cohort(count_table("week,area", rows), by="area")) == {"totals_repeat"}


def test_weekly_cases_with_a_total_that_repeats():
    message = note(vaxfield.cohort(count_table("semaine", "1,3,83,12,61|2,1,83,6,61")), "totals_repeat")
    assert "from 4 of 83 vaccinated and 18 of 61" in message


@pytest.mark.parametrize("by", [None, "indicator"])
def test_cases_and_deaths(by):
    data = count_table("indicator", "cases,4,83,18,61|deaths,1,83,2,61")
    message = note(vaxfield.cohort(data, by=by), "rows_overlap")
    assert arms_in(vaxfield.cohort(data, by=by, **advice(message))) == RIGHT_ARMS


@pytest.mark.parametrize("equal_arms", [False, True])
def test_many_small_groups_get_no_note(equal_arms):
    random = np.random.default_rng(2)
    totals = random.integers(5, 60, (2, 60))
    n1, n0 = totals[[0, 0]] if equal_arms else totals
    counts = [random.binomial(n1, 0.1), n1, random.binomial(n0, 0.3), n0]
    data = {"school": [f"s{i}" for i in range(60)], **dict(zip(COUNTS, counts, strict=True)), "rate": counts[0] / n1}
    assert not reader_codes(vaxfield.cohort(data, by="school"))


GROUPS = st.lists(st.tuples(*[st.integers(1, 40), st.integers(41, 900)] * 2), min_size=2, max_size=7, unique=True)


def labelled(groups):
    return [(f"g{place}", *group) for place, group in enumerate(groups)]


def notes_on(rows, command):
    data = count_table("area", "|".join(",".join(map(str, row)) for row in rows))
    if command == "screening":
        return reader_codes(vaxfield.screening({key: data[key] for key in data if "total" not in key}, coverage=0.5))
    return reader_codes(vaxfield.cohort(data))


@pytest.mark.slow
@settings(max_examples=15)
@given(
    GROUPS,
    st.integers(0, 7),
    st.sampled_from(["Peru", "All", "Total", "g"]),
    st.sampled_from(["cohort", "screening"]),
)
def test_a_row_of_sums_is_never_added_in_silence(groups, place, label, command):
    rows = labelled(groups)
    rows.insert(place, (label, *np.sum(groups, axis=0)))
    assert notes_on(rows, command) & {"possible_total", "total_row"}


@pytest.mark.slow
@settings(max_examples=10)
@given(GROUPS, st.integers(1, 7), st.sampled_from(["cohort", "screening"]))
def test_rows_of_counts_are_never_repeated_in_silence(groups, repeated, command):
    rows = labelled(groups)
    assert "repeated_rows" in notes_on(rows + rows[:repeated], command)


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.booleans())
def test_people_are_never_repeated_in_silence(seed, identified):
    """Without identifiers, only the whole list over again can be told from other people."""
    random = np.random.default_rng(seed)
    people = pl.DataFrame(right_people()).sample(fraction=1, shuffle=True, seed=seed)
    if identified:
        people = people.with_row_index("id")
    again = people.sample(int(random.integers(1, 144)), seed=seed) if identified else people
    result = vaxfield.cohort(pl.concat([people, again]))
    message = note(result, "repeated_identifiers" if identified else "repeated_rows")
    assert "from 4 of 83 vaccinated and 18 of 61" in message
