"""Labels of groups."""

import pytest
from helpers import COUNTS, codes, counts_of
from line_lists import five_people
from spreadsheets import xlsx

import vaxfield


def test_labels_stay_as_typed(write):
    labels = ["01", "1", "1-4", "NA", "1.0", "null"]
    rows = [["g", *COUNTS], *([label, 1, 9, 3, 9] for label in labels)]
    for content in ("\n".join(",".join(map(str, row)) for row in rows), xlsx({"a": rows})):
        assert [row[0] for row in counts_of(vaxfield.cohort(write(content), by="g"))] == labels


def test_labels_that_differ_in_case_or_spaces_are_one_group():
    result = vaxfield.cohort(five_people(1, 0) | {"g": ["North", "north ", "", " NORTH", "North"]}, by="g")
    assert counts_of(result) == [("North", 1, 2, 1, 2), ("(blank)", 0, 1, 0, 0)]
    assert {"labels_merged", "blank_group"} <= codes(result)


@pytest.mark.parametrize("space", ["\xa0", "  ", "\t", "\n"])
def test_a_look_alike_space_splits_neither_a_group_nor_a_household(space):
    people = {"place": ["San Juan", f"San{space}Juan"] * 2, "vaccinated": [1, 1, 0, 0], "case": [1, 0, 1, 0]}
    result = vaxfield.cohort(people, by="place")
    assert result.tables["counts"].select("group", "vaccinated_total").rows() == [("San Juan", 2)]
    assert "labels_merged" in codes(result)
    sizes = vaxfield.households(people, household="place", sampling="all").tables["final_sizes"]
    assert sizes.filter(observed=1).select("household_size", "cases").rows() == [(4, 2)]
