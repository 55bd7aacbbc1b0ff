"""Status words, numbers, labels and dates."""

import math
from datetime import date, datetime
from itertools import product

import pytest
from helpers import COUNTS, codes, counts_of, near, note, refusal
from spreadsheets import xlsx

import vaxfield
from vaxfield.cells.answers import STATUS_WORDS, Answer
from vaxfield.cells.dates import is_date
from vaxfield.cells.options import given_share
from vaxfield.records.choices import Choices
from vaxfield.records.dates import read_days
from vaxfield.records.numbers import read_shares
from vaxfield.records.records import Records, open_records
from vaxfield.tables.reading import Reading
from vaxfield.tables.sources import open_table
from vaxfield.tables.wanted import Wanted

EXCEL_ZERO = date(1899, 12, 30).toordinal()


def people(yes, no, *more):
    return {"vaccinated": [yes, yes, yes, no, no, *more], "case": [1, 0, 0, 1, 0, *[1] * len(more)]}


@pytest.mark.parametrize(
    "pair",
    [
        "yes/no",
        "Y/n",
        "1/0",
        "1.0/0.0",
        "1,0/0,0",
        "TRUE/False",
        "vaccinated/unvaccinated",
        " Vaccinated /NOT  vaccinated",
        "oui/non",
        "O/N",
        "vacciné/non-vacciné",
        "Vaccinée/pas vaccinée",
        "VRAI/FAUX",
        "sí/no",
        "vacunado/no vacunada",
        "sim/não",
        "vacinado/não vacinado",
        "ja/nein",
        "geimpft/ungeimpft",
        "WAHR/nicht geimpft",
        "Yes - card/No - refused to say why",
        "Oui - oral/Non",
        "Yes (recall)/no",
        "yes-card/no",
        "1 - Yes/2 - No",
        "(+)/(-)",
        "1-Sim/2-Não",
        "1=Yes/2. No",
        "yes_card/no",
        "Checked/Unchecked",
    ],
)
def test_ways_to_say_vaccinated(pair):
    assert counts_of(vaxfield.cohort(people(*pair.split("/")))) == [(None, 1, 3, 1, 2)]


@pytest.mark.parametrize(
    "word",
    [
        None,
        " ",
        "NA",
        "n/a",
        "#N/A",
        "Unknown",
        "uncertain",
        "don’t know",
        "?",
        "ne sait pas",
        "Inconnu",
        "non renseigné",
        "no sé",
        "No sabe",
        "desconocido",
        "não sabe",
        "ignorado",
        "weiß nicht",
        "unbekannt",
        "no data",
        "S/I",
        "no_response",
        "(.)",
    ],
)
def test_ways_to_say_unknown(word):
    result = vaxfield.cohort(people("yes", "no", word))
    assert counts_of(result) == [(None, 1, 3, 1, 2)]
    assert "1 person of unknown vaccination status, of whom 1 was a case" in note(result, "unknown_status")


@pytest.mark.parametrize(
    "text",
    [
        "no card",
        "no_card",
        "Vaccinated: 0 doses",
        "Yes/No",
        "non-responder",
        "No, don't know",
        "partial",
        "-1",
        "0.5",
        "1-4",
        "u",
    ],
)
def test_doubtful_words_are_not_guessed(text):
    assert STATUS_WORDS.answer(text) is None
    assert STATUS_WORDS.answer("Yes - date unknown") is Answer.YES


def test_one_and_two_may_be_answers_or_doses():
    message = refusal(vaxfield.cohort, people(1, 2))
    assert "doses" in message
    assert "--unvaccinated" in message
    assert counts_of(vaxfield.cohort(people(1, "2.0"), unvaccinated=2)) == [(None, 1, 3, 1, 2)]


def test_codes_for_unknown():
    assert "suspect_code" in codes(vaxfield.cohort(people(1, 0, 99), unvaccinated=0))
    assert counts_of(vaxfield.cohort(people(1, 0, 99), unknown=99)) == [(None, 1, 3, 1, 2)]


def test_a_named_no_takes_its_synonyms_along():
    assert counts_of(vaxfield.cohort(people("A", "no", "N"), unvaccinated="no")) == [(None, 1, 3, 2, 3)]


def test_listed_case_values_and_blank_non_cases():
    data = {"vaccinated": [1, 1, 1, 0], "class": ["Confirmed", "discarded", "", "probable"]}
    assert counts_of(vaxfield.cohort(data, case="class=confirmed,probable")) == [(None, 1, 2, 1, 1)]
    assert counts_of(vaxfield.cohort(data, case="class=confirmed,probable", noncase="")) == [(None, 1, 3, 1, 1)]
    assert "value_absent" in codes(vaxfield.cohort(data, case="class=confirmed,probabel"))


@pytest.mark.parametrize(
    "headers",
    [
        ("Vaccination Status", "ILL"),
        ("Statut-vaccinal", "Malade"),
        ("child/vaccinated", "Case (Y/N)"),
        ("Geimpft?", "Fall"),
    ],
)
def test_usual_headers_and_the_output_names_them(headers):
    result = vaxfield.cohort(dict(zip(headers, people(1, 0).values(), strict=True)))
    assert counts_of(result) == [(None, 1, 3, 1, 2)]
    assert f'"{headers[0]}" as vaccinated' in str(result)


def test_two_columns_that_could_each_be_the_status():
    data = people(1, 0) | {"vaccination status": ["no"] * 5}
    assert '"vaccinated", "vaccination status"' in refusal(vaxfield.cohort, data)
    assert counts_of(vaxfield.cohort(data, vaccinated="vaccinated")) == [(None, 1, 3, 1, 2)]


def test_a_brand_or_a_case_number_is_no_rival():
    data = {"case": [1, 2, 3, 4, 5], "vaccine": list("AAB--"), "vaccinated": [1, 1, 1, 0, 0], "ill": [1, 0, 0, 1, 0]}
    assert counts_of(vaxfield.cohort(data)) == [(None, 1, 3, 1, 2)]


def total_read(write, cell, delimiter=",", **options):
    path = write(f"{delimiter.join(COUNTS)}\n" + delimiter.join(["3", f'"{cell}"', "6", "57"]))
    return counts_of(vaxfield.cohort(path, **options))[0][2]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "cell", ["1,234", "1 234", "1\xa0234", "1\u202f234", "1'234", "1234.0", "1234,00", "1,234.0", "1.234,0", "1.234e3"]
)
def test_counts(write, cell, delimiter):
    assert total_read(write, cell, delimiter) == 1234


def test_counts_that_need_the_decimal_mark(write):
    assert total_read(write, "1.234", ";") == total_read(write, "1.234", decimal=",") == 1234
    assert total_read(write, "12,000") == total_read(write, "12.000", ";") == 12_000
    assert "--decimal" in refusal(total_read, write, "1.234")
    assert "may be 12 or 12000" in refusal(total_read, write, "12.000")
    assert "may be 12 or 12000" in refusal(total_read, write, "12,000", ";")
    assert total_read(write, "12.000", decimal=".") == 12
    assert "whole number" in refusal(total_read, write, "12,5")


def column(reader, source, *arguments):
    table = open_records(source if not isinstance(source, list) else {"x": source}, Wanted(), Reading())
    return reader(table, table.rows(table.columns), *(x(table) if callable(x) else x for x in arguments))


def shares(cells):
    return list(column(read_shares, cells, lambda table: table.columns[0]))


def test_coverage_in_any_scale():
    for cells in (["0.82", "0,5"], [82, 50.0], ["82%", "50,0 %"], ["82%", "0.5"]):
        assert shares(cells) == near([0.82, 0.5], 1e-15)
    assert [given_share("--coverage", x) for x in (0.82, 82, "82%", "0,82")] == near([0.82] * 4, 1e-15)
    assert "may be 0.5% or 50%" in refusal(shares, [82, 0.5])
    assert "must be a share" in refusal(shares, [182])


def test_labels_stay_as_typed(write):
    labels = ["01", "1", "1-4", "NA", "1.0", "null"]
    rows = [["g", *COUNTS], *([label, 1, 9, 3, 9] for label in labels)]
    for content in ("\n".join(",".join(map(str, row)) for row in rows), xlsx({"a": rows})):
        assert [row[0] for row in counts_of(vaxfield.cohort(write(content), by="g"))] == labels


def test_labels_that_differ_in_case_or_spaces_are_one_group():
    result = vaxfield.cohort(people(1, 0) | {"g": ["North", "north ", "", " NORTH", "North"]}, by="g")
    assert counts_of(result) == [("North", 1, 2, 1, 2), ("(blank)", 0, 1, 0, 0)]
    assert {"labels_merged", "blank_group"} <= codes(result)


def days(source, order=None):
    """As Excel's serial numbers, where they are dates."""
    table = open_table(source if not isinstance(source, list) else {"x": source}, Wanted(), Reading())
    records = Records.of(table, Choices(date_order=order))
    (read,) = read_days(records, records.rows(records.columns), records.columns[:1])
    return [day - EXCEL_ZERO if is_date(day) else day for day in read]


def as_date(serial):
    return date.fromordinal(int(serial) + EXCEL_ZERO).isoformat()


@pytest.mark.parametrize(
    "text",
    [
        "2019-02-04",
        "2019/2/4",
        "2019-02-04T23:10:00+01:00",
        "20190204",
        "43500",
        "43500.75",
        "4 Feb 2019",
        "04-FEB-19",
        "February 4th, 2019",
        "4 février 2019",
        "4 de febrero de 2019",
        "4 fev 2019",
        "4. Februar 2019",
        "04feb2019",
        "2019-Feb-04",
    ],
)
def test_dates_that_need_no_order(text):
    assert as_date(days([text])[0]) == "2019-02-04"


def test_one_date_settles_the_order_for_all():
    assert [as_date(x) for x in days(["04/02/2019", "31/ 12 /14", "43500"])] == [
        "2019-02-04",
        "2014-12-31",
        "2019-02-04",
    ]
    assert [as_date(x) for x in days(["2/4/2019 3:00 PM", "12/31/2014"])] == ["2019-02-04", "2014-12-31"]
    assert as_date(days(["04.02.2019"], "dmy")[0]) == "2019-02-04"
    assert days(["03/03/2019"]) == days(["2019-03-03"])


def test_typed_and_text_dates_in_one_column(write):
    cells = [
        ["onset", "id"],
        [date(2019, 2, 4), 1],
        [datetime(2019, 2, 4, 9), 2],
        ["25/01/2019", 3],
        [43500, 4],
        [None, 5],
    ]
    *known, blank = days(write(xlsx({"a": cells})))
    assert known == [43500, 43500, 43490, 43500]
    assert math.isnan(blank)


def test_day_numbers():
    assert days([0, "12", -3, "7.0"]) == [0, 12, -3, 7]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["01/02/2019", "03/04/2019"], "--date-order"),
        (["25/11/2018", "31/11/2018"], 'row 2, column "x": "31/11/2018" is not a date'),
        (["25/11/2018", "11/26/2018"], "one way"),
        (["2019-02-04", "12"], "day number"),
        (["4 jui 2019"], "not a date"),
        (["2.5"], "whole day"),
    ],
)
def test_dates_that_get_a_message(cells, words):
    assert words in refusal(days, cells)


def test_a_tally_tells_apart_rows_with_the_same_cells_in_another_order():
    cells = [None, "", "0", "1", "10", "01"]
    rows = list(product(cells, repeat=3))
    table = open_records(
        dict(zip("abc", zip(*rows, strict=True), strict=True)) | {"id": range(216)}, Wanted(), Reading()
    )
    assert table.tally(table.columns[:3]).height == 216


def test_a_qualified_case_is_not_guessed_and_unlisted_values_are_named():
    data = {"vaccinated": [1, 1, 0, 0], "case": ["case", "Case - discarded", "no", "Unknown (lost)"]}
    assert '"Case - discarded"' in refusal(vaxfield.cohort, data)
    result = vaxfield.cohort(data, case="case=case")
    assert counts_of(result) == [(None, 1, 2, 0, 1)]
    assert '"Case - discarded", "no"' in note(result, "values_not_listed")


def test_an_arm_that_sounds_unvaccinated_is_noted():
    assert '"none"' in note(vaxfield.cohort(people(1, 0, "none"), unvaccinated=0), "suspect_code")


def test_a_code_for_unknown_in_one_column_whose_header_holds_an_equals_sign():
    data = {"vaccinated": [0, 2, 2, 2], "ill (1=yes, 2=?)": [1, 1, 0, 2]}
    options = {"unvaccinated": 0, "case": "ill (1=yes, 2=?)=1", "unknown": "ill (1=yes, 2=?)=2"}
    assert counts_of(vaxfield.cohort(data, **options)) == [(None, 1, 2, 1, 1)]


def test_counts_under_other_headers_and_typed_counts_in_doubt():
    data, names = {"a": [3], "b": [269], "c": [6], "d": [57]}, dict(zip(COUNTS, "abcd", strict=True))
    assert counts_of(vaxfield.cohort(data, **names)) == [(None, 3, 269, 6, 57)]
    assert "thousands" in refusal(vaxfield.cohort, **dict.fromkeys(COUNTS, "2.000"))


@pytest.mark.parametrize("space", ["\xa0", "  ", "\t", "\n"])
def test_a_look_alike_space_splits_neither_a_group_nor_a_household(space):
    people = {"place": ["San Juan", f"San{space}Juan"] * 2, "vaccinated": [1, 1, 0, 0], "case": [1, 0, 1, 0]}
    result = vaxfield.cohort(people, by="place")
    assert result.tables["counts"].select("group", "vaccinated_total").rows() == [("San Juan", 2)]
    assert "labels_merged" in codes(result)
    sizes = vaxfield.households(people, household="place", sampling="all").tables["final_sizes"]
    assert sizes.filter(observed=1).select("household_size", "cases").rows() == [(4, 2)]
