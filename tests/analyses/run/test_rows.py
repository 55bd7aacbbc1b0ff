"""Each row of a protocol is what its own command gives, and a saved protocol repeats its analysis."""

import io
import json
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl
import pytest
import tomli_w
from helpers import codes, refusal, text
from hypothesis import given, settings
from hypothesis import strategies as st

import vaxfield
from tools import simulate_season
from vaxfield.analyses.case_control import analysis as case_control
from vaxfield.catalog import all_examples
from vaxfield.commands.listed import load_commands
from vaxfield.findings.estimates import estimate
from vaxfield.output.result import as_csv, write_up_of

DESIGNS = {name: each for name, each in load_commands().items() if each.design}
SEASON = simulate_season.export(date.max, 500)
MAIN = {"test_negative": True, "case": "result=H1,H3,B", "noncase": "negative", "dose": "dose", "status_date": "onset"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("season.csv").write_text(SEASON)


def run(options=MAIN, design="case-control", data="season.csv", call=None, **tables):
    content = {"schema": 1, "design": design, "data": data, "options": options, **tables}
    Path("study.toml").write_text(tomli_w.dumps({key: value for key, value in content.items() if value}), "utf-8")
    return vaxfield.run("study.toml", **(call or {}))


def rows(result, outcome=None, subgroup=None, sensitivity=None):
    """By arm."""
    labels = {"outcome": outcome, "subgroup": subgroup, "sensitivity": sensitivity}
    chosen = result.tables["results"].filter(pl.col(name).eq_missing(label) for name, label in labels.items())
    return {row["arm"]: row for row in chosen.to_dicts()}


def assert_same(found, single):
    """The rows of one analysis against its command's result."""
    name = write_up_of(single).findings.headline
    own = {each.arm: each for each in single.estimates if each.name == name and each.group is None}
    assert found.keys() == own.keys()
    for arm, each in own.items():
        assert [found[arm][column] for column in ("ve", "low", "high")] == [each.value, each.low, each.high]
    assert ("Caution" in (found[None]["remark"] or "")) == bool(write_up_of(single).layout.caution)


CHANGES = [
    {"lag": 0},
    {"adjust": "age"},
    {"adjust": []},
    {"product": "product"},
    {"strata": "sex", "adjust": []},
    {"unknown": "result=B"},
    {"where": "delay<=3"},
    {"where": ["sex=F", "age>=10"], "lag": 30},
]


@pytest.mark.slow
@settings(max_examples=5)
@given(
    st.sampled_from(["case-control", "cohort"]),
    st.sampled_from([{}, {"adjust": ["age:spline", "sex"]}, {"where": "delay<=7", "level": 0.9}, {"by": "sex"}]),
    st.sampled_from([{"case": "result=H1"}, {"case": "result=H3", "where": "age>5"}]),
    st.integers(20, 70),
    st.sampled_from(CHANGES),
)
def test_each_row_is_its_own_commands_result(design, extra, outcome, age, change):
    main = MAIN | {"interval": "delay=onset,swab"} | extra
    if design == "cohort":
        main = {name: value for name, value in main.items() if name != "test_negative"} | {"status_date": "2025-11-03"}
    subgroup = {"where": f"age>={age}"}
    result = run(main, design, outcomes={"O": outcome}, subgroups={"S": subgroup}, sensitivity={"C": change})
    for outcome_name, first in ((None, {}), ("O", outcome)):
        for labels, second in (({}, {}), ({"subgroup": "S"}, subgroup), ({"sensitivity": "C"}, change)):
            conditions = [each.get("where", []) for each in (main, first, second)]
            where = [text for each in conditions for text in ([each] if isinstance(each, str) else each)]
            options = {name: value for name, value in (main | first | second | {"where": where}).items() if value != []}
            single = DESIGNS[design].function("season.csv", **options)
            assert_same(rows(result, outcome_name, **labels), single)
            if not labels:
                flow = result.tables["flow"].filter(pl.col("outcome").eq_missing(outcome_name)).drop("outcome")
                assert flow.equals(single.tables["flow"])


SAVED = [
    ("cohort", "barcelona-doses", {"level": "90%"}),
    ("cohort", "simulated-export", {"lag": 7, "title": 'A "quoted" title'}),
    ("case-control", "simulated-clinic", {"since": (60, 90)}),
    ("follow-up", "bnt162b2", {}),
    ("follow-up", "simulated-register", {"since": [90], "reference": "1 dose"}),
    ("target-trial", "simulated-register", {"runs": 5, "followup_start": date(2021, 2, 1)}),
    ("screening", "leeds", {}),
    ("households", "simulated-households", {"method": "secondary-attack", "window": [2, 7]}),
    ("households", "tecumseh", {"cv": 0}),
    ("impact", "scott-city", {"action": ["leaky"]}),
]


def test_every_command_that_reads_people_or_counts_can_save_a_protocol():
    assert DESIGNS.keys() >= {name for name, each in load_commands().items() if "link" in each.keywords} - {"describe"}


@pytest.mark.slow
@pytest.mark.parametrize(("design", "example", "options"), SAVED)
def test_a_saved_protocol_repeats_its_analysis(design, example, options):
    Path("protocols").mkdir()
    Path("data.csv").write_bytes(all_examples()[example].load().data)
    options = all_examples()[example].commands[design] | options
    single = DESIGNS[design].function("data.csv", **options, save_protocol="protocols/saved.toml")
    result = vaxfield.run("protocols/saved.toml")
    assert_same(rows(result), single)
    assert codes(result) == codes(single)
    assert result.inputs["sha256"] == single.inputs["sha256"]
    assert 'data = "../data.csv"' in Path("protocols/saved.toml").read_text("utf-8")
    assert rows(result)[None]["ve"] is not None
    assert as_csv(result)


def test_the_counts_are_those_of_the_command():
    options = MAIN | {"product": "product"}
    found, single = rows(run(options)), vaxfield.case_control("season.csv", **options).tables["counts"]
    names = ["vaccinated_cases", "unvaccinated_cases", "vaccinated_controls", "unvaccinated_controls"]
    assert list(found[None]) == ["outcome", "subgroup", "sensitivity", "arm", *names, "ve", "low", "high", "remark"]
    for row in single.to_dicts():
        assert [found[row["arm"]][name] for name in names] == [row[name] for name in names]
    assert found[None]["vaccinated_cases"] == single["vaccinated_cases"].sum()
    assert found[None]["unvaccinated_cases"] == single["unvaccinated_cases"][0]


def test_the_groups_of_by_get_rows():
    result, single = run(MAIN | {"by": "sex"}), vaxfield.case_control("season.csv", **MAIN, by="sex")
    assert rows(result, subgroup="sex: F")[None]["ve"] == single["ve", "F"].value


def test_a_row_that_cannot_be_estimated_says_why_and_the_others_go_on():
    frame = pl.read_csv(io.StringIO(SEASON)).filter((pl.col("result") != "B") | (pl.col("age") < 60))
    subgroups = {"Old": {"where": "age>=60"}, "Nobody": {"where": "age>200"}, "Well": {"where": "result=negative"}}
    result = run(outcomes={"B": {"case": "result=B"}}, subgroups=subgroups, call={"data": frame})
    for outcome, subgroup in (("B", "Old"), (None, "Nobody"), ("B", "Nobody"), (None, "Well")):
        row = rows(result, outcome, subgroup)[None]
        assert row["ve"] is None
        assert "Not estimated" in row["remark"]
    assert rows(result, None, "Old")[None]["ve"] is not None
    assert "keeps nobody" in text(result)
    apart = {"Each day and age": {"strata": ["onset", "swab", "age", "sex"]}}
    result = run(
        MAIN | {"where": "age>=60"}, outcomes={"B": {"case": "result=B"}}, sensitivity=apart, call={"data": frame}
    )
    assert result.tables["results"]["ve"].is_null().to_list() == [False, True, True, True]


def test_a_caution_is_said_once_and_marks_its_rows():
    subgroups = {"Infants": {"where": "age<=4"}, "Eldest": {"where": "age>=87"}, "Women": {"where": "sex=F"}}
    result = run(subgroups=subgroups)
    assert [note.code for note in result.notes].count("few_cases") == 1
    assert text(result).count("there are very few cases") == 1
    marked = [name for name in subgroups if "very few cases" in (rows(result, None, name)[None]["remark"] or "")]
    assert marked == ["Infants", "Eldest"]
    assert "Infants [a" in text(result)
    assert "Women [" not in text(result)


def test_a_looser_condition_is_said_to_change_nothing():
    result = run(MAIN | {"where": "age>=18"}, sensitivity={"All ages": {"where": "age>=0"}})
    assert "leave out nobody" in rows(result, sensitivity="All ages")[None]["remark"]


def test_an_option_without_bearing_on_the_row_is_not_passed_off_as_a_confirmation():
    result = run(sensitivity={"Crude": {"adjust": []}, "No lag": {"lag": 0}})
    assert "change nothing" in rows(result, sensitivity="Crude")[None]["remark"]
    assert rows(result, sensitivity="No lag")[None]["remark"] is None


def test_another_case_definition_never_stands_under_an_outcomes_name():
    outcomes = {"B": {"case": "result=B", "lag": 7}}
    result = run(outcomes=outcomes, sensitivity={"A only": {"case": "result=H1,H3"}, "No lag": {"lag": 0}})
    assert rows(result, None, None, "A only")[None]["ve"] is not None
    assert rows(result, "B", None, "A only")[None]["ve"] is None
    single = vaxfield.case_control("season.csv", **MAIN | {"case": "result=B", "lag": 0})
    assert_same(rows(result, "B", None, "No lag"), single)


def test_a_subtype_that_is_absent_is_refused_with_those_that_are_there():
    message = refusal(run, outcomes={"H5": {"case": "result=H5"}})
    assert all(f'"{value}"' in message for value in ("H1", "H3", "B", "negative"))


def test_a_subgroup_with_everyones_coverage_is_cautioned():
    Path("cases.csv").write_text("age,vaccinated_cases,unvaccinated_cases\n3,40,60\n30,20,90\n")
    subgroups = {"Young": {"where": "age<5"}, "Old": {"where": "age>=5", "coverage": 0.5}}
    result = run({"coverage": "60%"}, "screening", "cases.csv", subgroups=subgroups)
    assert "population_shared" in codes(result)
    marked = ["whole population" in (remark or "") for remark in result.tables["results"]["remark"]]
    assert marked == [False, True, False]


def test_the_methods_are_stated_once_and_then_how_each_variant_differs():
    sensitivity = {"Crude": {"adjust": []}, "No lag": {"lag": 0}}
    options = MAIN | {"adjust": "age:spline"}
    page = run(options, subgroups={"Adults": {"where": "age>=18"}}, sensitivity=sensitivity).to_html()
    assert page.count("In a test-negative design") == page.count("knots at") == 1
    assert "We did without a covariate." in page
    assert "was at least 18" in page


def test_a_row_shows_the_estimate_that_an_option_revised(monkeypatch):
    fit = case_control.DESIGN.fit

    def fit_and_correct(data, protocol):
        found = fit(data, protocol)
        if protocol.options["lag"] is None:
            return found
        corrected = estimate("ve_crude", [0.5, 0.4, 0.6], "made up")
        others = [each for each in found.estimates if each.name != corrected.name]
        return replace(found, estimates=[*others, corrected], revised=corrected.name)

    monkeypatch.setattr(case_control, "DESIGN", replace(case_control.DESIGN, fit=fit_and_correct))
    result = run(sensitivity={"Corrected": {"lag": 14}})
    row = rows(result, sensitivity="Corrected")[None]
    assert (row["ve"], row["low"], row["high"]) == (0.5, 0.4, 0.6)
    assert "VE, crude" in row["remark"]
    assert rows(result)[None]["remark"] is None


@pytest.mark.slow
def test_each_file_is_read_once(monkeypatch):
    frame = pl.read_csv(io.StringIO(SEASON)).with_row_index("id")
    frame.drop("dose", "product").write_csv("people.csv")
    frame.select("id", "dose").drop_nulls().write_csv("doses.csv")
    opened, open_file = [], Path.open
    monkeypatch.setattr(
        Path, "open", lambda path, *more, **named: opened.append(path.name) or open_file(path, *more, **named)
    )
    options = MAIN | {"id": "id", "link": "doses.csv"}
    sensitivity = {"No lag": {"lag": 0}, "No B": {"unknown": "result=B"}}
    result = run(options, data="people.csv", subgroups={"Adults": {"where": "age>=18"}}, sensitivity=sensitivity)
    assert opened.count("people.csv") == opened.count("doses.csv") == 1
    assert [each["file"] for each in result.inputs["link"]] == ["doses.csv"]
    assert_same(rows(result, sensitivity="No lag"), vaxfield.case_control("people.csv", **options, lag=0))
    assert "links_kept" not in codes(result)
    assert "links_kept" in codes(run(options, data="earlier.csv", call={"data": "people.csv"}))


def test_a_second_table_is_found_beside_the_protocol_and_has_its_checksum():
    Path("study").mkdir()
    Path("study/cases.csv").write_text("area,vaccinated_cases,unvaccinated_cases\nA,10,30\nB,20,25\n")
    Path("study/coverage.csv").write_text("area,coverage\nA,0.7\nB,0.8\n")
    single = vaxfield.screening(
        "study/cases.csv", by="area", coverage="study/coverage.csv", save_protocol="study/p.toml"
    )
    Path("study").rename("moved")
    result = vaxfield.run("moved/p.toml")
    assert_same(rows(result), single)
    assert [each["file"] for each in result.inputs["link"]] == [str(Path("moved/coverage.csv"))]


def test_new_data_replace_the_protocols_and_the_report_has_both_checksums(cli):
    first = run()
    Path("later.csv").write_text(simulate_season.export(date.max, 600))
    done = cli("run", "study.toml", "--data", "later.csv", "--json", "--report", "r.html", "--tables", "r.csv")
    inputs = json.loads(done.stdout)["inputs"]
    assert inputs["sha256"] != first.inputs["sha256"]
    for written in (Path("r.html").read_text("utf-8"), Path("r.csv").read_text("utf-8")):
        assert inputs["sha256"] in written
        assert inputs["protocol"]["sha256"] in written
        assert "result=H1,H3,B" in written


def test_a_condition_on_a_name_is_neither_saved_nor_passed_on():
    frame = pl.read_csv(io.StringIO(SEASON)).with_columns(name=pl.format("Ada Quill{}", pl.int_range(500)))
    frame.write_csv("season.csv")
    where = "name!=Ada Quill7"
    assert "name someone" in refusal(vaxfield.case_control, "season.csv", **MAIN, where=where, save_protocol="p.toml")
    assert not Path("p.toml").exists()
    subgroups = {"Without one": {"where": where}, "None": {"where": ["name=Ada Quill8", "age>200"]}}
    result = run(subgroups=subgroups)
    assert "Quill" not in result.to_html() + as_csv(result).decode()
    assert "[withheld]" in result.to_html()
    cohort = {"case": "result=H1,H3,B", "dose": "dose", "status_date": "2025-11-03", "where": "age<9"}
    assert "list of people" in refusal(run(cohort, "cohort", sensitivity={"Each": {"by": "name"}}).to_html)


def test_immortal_time_is_withheld_as_in_its_command():
    example = all_examples()["simulated-register"]
    frame = pl.read_csv(io.BytesIO(example.load().data)).head(2500)
    frame = frame.with_columns(dose1=pl.when(pl.col("dose2").is_not_null()).then("dose1"))
    frame = frame.filter(pl.col("dose2").is_null() | pl.col("onset").is_null() | (pl.col("onset") > pl.col("dose2")))
    frame.write_csv("register.csv")
    options = example.commands["follow-up"]
    result, single = run(options, "follow-up", "register.csv"), vaxfield.follow_up("register.csv", **options)
    assert "immortal_time" in codes(single)
    assert_same(rows(result), single)
    assert "Withheld" in rows(result)[None]["remark"]
    assert f"{100 * single['ve'].value:.1f}%" not in text(result) + result.to_html()
    assert str(single["ve"].value) not in as_csv(result).decode()
    assert str(single["ve", None, "2 doses"].value) in as_csv(result).decode()


def test_what_is_saved_where_the_data_are_no_file():
    counts = {"vaccinated_cases": 3, "vaccinated_total": 50, "unvaccinated_cases": 9, "unvaccinated_total": 50}
    assert "holds no data" in refusal(vaxfield.cohort, **counts, save_protocol="p.toml")
    frame = pl.read_csv(io.StringIO(SEASON))
    single = vaxfield.case_control(frame, **MAIN, save_protocol="p.toml")
    assert "--data" in refusal(vaxfield.run, "p.toml")
    assert_same(rows(vaxfield.run("p.toml", data=frame)), single)
    single = vaxfield.cohort(example="barcelona", save_protocol="p.toml")
    assert_same(rows(vaxfield.run("p.toml")), single)


def test_no_output_replaces_an_input_or_an_extended_protocol():
    run(subgroups={"Adults": {"where": "age>=18"}})
    assert "is an input" in refusal(vaxfield.run, "study.toml", tables="season.csv")
    assert "extended" in refusal(vaxfield.case_control, "season.csv", **MAIN, save_protocol="study.toml")
    assert Path("season.csv").read_text() == SEASON
