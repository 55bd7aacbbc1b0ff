"""The coverage from a table of its own."""

from helpers import near, note, refusal
from line_lists import csv, line_list
from spreadsheets import xlsx

import vaxfield

CASES = {"Kédougou,yes": 6, "Kédougou,no": 24}


def test_its_sheet_and_column_can_be_named_and_accents_need_not_match(write):
    sheets = {"2023": [["area", "MCV1"], ["Kedougou", 50]], "2024": [["area", "MCV1"], ["Kedougou", 80]]}
    options = {"coverage": write(xlsx(sheets), "coverage.xlsx"), "coverage_sheet": "2024", "coverage_column": "MCV1"}
    result = vaxfield.screening(line_list("area,vaccinated", CASES), by="area", **options)
    assert result["ve"].value == near(1 - (6 / 24) / 4)
    assert "Kedougou" in note(result, "labels_merged")


def test_a_near_match_is_named():
    cases, coverage = line_list("area,vaccinated", CASES), csv("area,coverage|Kedugou,80")
    assert 'Did you mean "Kedugou"' in refusal(vaxfield.screening, cases, by="area", coverage=coverage)


def test_cases_without_a_group_need_no_row():
    cases = line_list("area,vaccinated", CASES | {",yes": 5})
    result = vaxfield.screening(cases, by="area", coverage=csv("area,coverage|Kédougou,80"))
    assert [row[1] for row in result.tables["flow"].rows()] == [35, 5, 30]
