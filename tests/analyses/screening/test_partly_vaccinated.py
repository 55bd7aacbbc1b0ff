"""20 fully and 50 unvaccinated cases, where 60% are fully and 20% partly vaccinated: 1 - (20/60) / (50/20)."""

import pytest
from helpers import near, note, refusal, triple

import vaxfield

STATUSES = {"vaccinated": ["Fully vaccinated"] * 20 + ["Partially vaccinated"] * 9 + ["Unvaccinated"] * 50}
COUNTS = {"vaccinated_cases": [20], "partial_cases": [9], "unvaccinated_cases": [50]}
DATES = {
    "dose1": ["2021-01-01"] * 29 + [""] * 50,
    "dose2": ["2021-02-01"] * 20 + [""] * 59,
    "onset": ["2021-03-01"] * 79,
}


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (None, {"vaccinated_cases": 20, "unvaccinated_cases": 50}),
        (COUNTS, {}),
        (COUNTS | {"some_doses": ["20%"]}, {"coverage_partial": "some_doses"}),
        (STATUSES, {}),
        (STATUSES, {"where": "vaccinated!=Partially vaccinated"}),
        (DATES, {"dose": ["dose1", "dose2"]}),
    ],
)
def test_the_partly_vaccinated_leave_the_cases_and_the_coverage(data, options):
    result = vaxfield.screening(data, **{"coverage": 0.6, "coverage_partial": 0.2} | options)
    among_the_rest = vaxfield.screening(vaccinated_cases=20, unvaccinated_cases=50, coverage=0.75)
    assert result["ve"].value == near(1 - (20 / 60) / (50 / 20))
    assert triple(result["ve"]) == near(triple(among_the_rest["ve"]))


def test_leaving_them_out_of_the_cases_alone_gets_a_note():
    assert "--coverage-partial" in note(vaxfield.screening(COUNTS, coverage=0.6), "partial_in_coverage")


def test_shares_that_leave_nobody_unvaccinated_are_refused():
    assert "100% or more" in refusal(vaxfield.screening, COUNTS, coverage=0.8, coverage_partial=0.2)
