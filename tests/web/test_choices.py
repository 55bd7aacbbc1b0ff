"""Meanings, variants and saved protocols, as the page sends them."""

import base64
import json
import tomllib

import pytest

import vaxfield
from vaxfield.web.server import answer

CELLS = {"H1": (4, 12), "H3": (6, 7), "negative": (30, 20), "Inconclusive": (3, 1), "": (1, 2)}
TESTS = "vaccinated,result,site\n" + "".join(
    f"{status},{result},{'AB'[i % 2]}\n"
    for result, counts in CELLS.items()
    for status, count in zip(("yes", "no"), counts, strict=True)
    for i in range(count)
)
LEFT_OUT = "leave out"
INFLUENZA = {"case": {"H1": "case", "H3": "case", "Inconclusive": LEFT_OUT}}
HEAD = 'schema = 1\ndesign = "case-control"\n'


def sent(text, name="data.csv"):
    return {"name": name, "data": base64.b64encode(text.encode()).decode()}


def post(route, **request):
    return answer(route, json.dumps(request).encode())


def content(reply):
    assert "problem" not in reply, reply
    return base64.b64decode(reply["data"]).decode()


def result(**request):
    return json.loads(content(post("/download", ending="json", **request)))


def study(**changes):
    return {"analysis": "case-control", "file": sent(TESTS), "options": {"case": ["result"]}} | changes


def variant(kind, name, **options):
    return {"kind": kind, "name": name, "options": options}


@pytest.mark.parametrize(
    ("analysis", "meanings", "counts"),
    [
        ("case-control", INFLUENZA["case"], [10, 19, 30, 20]),
        ("case-control", {"H1": "case", "H3": LEFT_OUT, "Inconclusive": "not a case"}, [4, 12, 33, 21]),
        (
            "case-control",
            {"H1": "case", "H3": "not a case", "negative": LEFT_OUT, "Inconclusive": LEFT_OUT},
            [4, 12, 6, 7],
        ),
        ("cohort", {"H1": "case", "H3": LEFT_OUT, "Inconclusive": LEFT_OUT, "": "not a case"}, [4, 35, 12, 34]),
    ],
)
def test_a_value_is_left_out_without_being_called_unknown(analysis, meanings, counts):
    found = result(**study(analysis=analysis, meanings={"case": meanings}))
    assert list(found["tables"]["counts"][0].values())[2:6] == counts
    assert "unknown" not in found["inputs"]["options"]


def test_a_status_that_is_left_out_takes_no_unknown_one_along():
    file = sent("vaccinated,ill\n" + "yes,no\nyes,yes\nno,yes\nno,no\nPartly,yes\nPartly,no\n,yes\n")
    found = result(analysis="cohort", file=file, meanings={"vaccinated": {"Partly": LEFT_OUT}})
    assert list(found["tables"]["counts"][0].values())[2:6] == [1, 2, 1, 2]
    assert "unknown_status" in [note["code"] for note in found["notes"]]


@pytest.mark.slow
def test_saved_choices_give_the_same_on_the_command_line_and_when_they_are_opened(write):
    variants = [
        variant("outcomes", 'A "H1"', case=["result=H1"]),
        variant("subgroups", "Site A", where=["site=A"]),
        variant("sensitivity", "Crude", strata=[]),
    ]
    options = {"case": ["result"], "strata": ["site"], "test_negative": ["on"], "level": ["0.9"], "title": ["Flu"]}
    request = study(options=options, meanings=INFLUENZA, variants=variants)
    text = content(post("/save", **request))
    write(TESTS, "data.csv")
    expected = vaxfield.run(write(text, "Flu.toml")).to_dict()["tables"]["results"]
    assert len(expected) == 6
    assert result(**request)["tables"]["results"] == expected
    opened = post("/open", file=sent(text, "Flu.toml"))["protocol"]
    again = study(options=opened["options"], variants=opened["variants"])
    assert result(**again)["tables"]["results"] == expected
    assert tomllib.loads(content(post("/save", **again))) == tomllib.loads(text)


def test_a_result_that_the_saved_choices_do_not_name_is_pointed_out_and_is_no_control():
    text = content(post("/save", **study(meanings=INFLUENZA)))
    options = post("/open", file=sent(text, "a.toml"))["protocol"]["options"]
    menus = post("/read", **study(file=sent(TESTS + "yes,B,A\n"), options=options))["reading"]["values"]["case"]
    assert (menus["values"]["B"], menus["unnamed"]) == (LEFT_OUT, ["Inconclusive", "B"])


def test_second_and_linked_tables_serve_every_variant_and_are_named_when_saved():
    people = sent("id,age\n" + "".join(f"{i},{('young', 'old')[i % 2]}\n" for i in range(40)), "people.csv")
    status = sent("id,vaccinated\n" + "".join(f"{i},{int(i < 10)}\n" for i in range(40)), "cards.csv")
    request = {
        "analysis": "screening",
        "file": people,
        "linked": [status],
        "tables": {"coverage": sent("age,coverage\nyoung,50%\nold,80%\n", "survey.csv")},
        "options": {"id": ["id"], "by": ["age"]},
        "variants": [variant("subgroups", "Young", where=["age=young"])],
    }
    assert result(**request)["tables"]["results"][-1]["ve"] == pytest.approx(1 - 5 / 15)
    opened = post("/open", file=sent(content(post("/save", **request)), "a.toml"))["protocol"]
    assert (opened["tables"], opened["linked"]) == ({"coverage": "survey.csv"}, ["cards.csv"])


@pytest.mark.parametrize(("analysis", "shared"), [("screening", ["week", "age"]), ("averted", ["age"])])
def test_the_columns_that_a_second_table_shares_are_offered_as_groups(analysis, shared):
    tables = {"coverage": sent("Age,week,coverage\nold,1,50%\n")}
    reply = post("/read", analysis=analysis, file=sent("week,age,cases\n1,old,3\n"), tables=tables)
    assert reply["reading"]["tables"]["coverage"]["shared"] == shared


def test_a_variant_opens_no_file_by_its_name(write):
    path = str(write("coverage\n0.5\n", "private.csv"))
    request = {"analysis": "screening", "file": sent("vaccinated\nyes\nno\n"), "options": {"coverage": ["0.6"]}}
    problem = post("/report", **request, variants=[variant("sensitivity", "Other", coverage=[path])])["problem"]
    assert problem["variant"] == 0
    assert "is not read" in problem["text"]


@pytest.mark.parametrize(
    ("wrong", "field"),
    [
        (variant("subgroups", "B", where=["district=B"]), "where"),
        (variant("outcomes", "B", case=["result=B"]), "case"),
        (variant("sensitivity", "Later", lag=["soon"]), "lag"),
        (variant("subgroups", "a", where=["site=B"]), ""),
    ],
)
def test_a_mistake_in_a_variant_stands_beside_it_and_quotes_no_line(wrong, field):
    variants = [variant("subgroups", "A", where=["site=A"]), wrong]
    problem = post("/report", **study(meanings=INFLUENZA, variants=variants))["problem"]
    assert (problem["variant"], problem["field"]) == (1, field)
    assert ".toml" not in problem["text"]


def test_choices_that_name_someone_are_not_saved():
    names = [f"{first} {last}" for first in ("Ada", "Bo", "Cy", "Di") for last in ("Okoro", "Silva", "Weber")]
    file = sent("name,vaccinated,case\n" + "".join(f"{name},{i % 2},{i % 3 // 2}\n" for i, name in enumerate(names)))
    where = {"where": ["name!=Ada Okoro"]}
    for request in ({"options": where}, {"variants": [variant("subgroups", "Others", **where)]}):
        assert "may name someone" in post("/save", analysis="cohort", file=file, **request)["problem"]["text"]


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (f"{HEAD}[options]\ncolour = 1\n", "line 4 (colour = 1)"),
        (f'{HEAD}[sensitivity.More]\nlink = "a.csv"\n', 'line 4 (link = "a.csv")'),
        ('schema = 2\ndesign = "cohort"\n', "line 1 (schema = 2)"),
    ],
)
def test_a_protocol_that_the_menus_cannot_hold_is_refused_at_its_line(text, line):
    assert line in post("/open", file=sent(text, "a.toml"), surely=False)["problem"]["text"]


def test_a_scenario_is_no_protocol():
    scenario = sent("[disease]\nr0 = 2\n", "a.toml")
    assert post("/open", file=scenario, surely=False) == {}
    assert post("/open", file=scenario)["problem"]["fault"]
