import json
import os
import shutil
from pathlib import Path

import pytest
from helpers import COUNTS
from playwright.sync_api import expect, sync_playwright
from spreadsheets import xlsx

CHROMIUM = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH, or its path in $CHROMIUM")
expect.set_options(timeout=60_000)

SCRIPT = "<script>window.ran = 1</script><img src=x onerror='window.ran = 1'>"
PEOPLE = f"ward,jab,ill\n{SCRIPT},2,no\n" + "A,1,yes\n" * 2 + "A,1,no\n" * 38 + "A,2,yes\n" * 10 + "A,2,no\n" * 9


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])


@pytest.fixture
def page(browser, address):
    """The page at a phone's width. It must raise no error, and ask for nothing but its own server."""
    page, problems = browser.new_page(viewport={"width": 375, "height": 700}), []
    page.on("pageerror", problems.append)
    page.on(
        "request", lambda request: request.url.startswith((address, "data:", "blob:")) or problems.append(request.url)
    )
    page.goto(address)
    yield page
    assert not problems
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.evaluate("window.ran") is None
    page.close()


def test_an_upload_a_corrected_column_a_result_and_a_download(page, write):
    form = page.locator("#cohort")
    form.get_by_label("Drop a CSV").set_input_files(write(PEOPLE, "ward.csv"))
    expect(form.get_by_role("alert")).to_contain_text('no column "vaccinated"')
    form.get_by_label("Vaccination status").select_option("jab")
    expect(form.get_by_role("alert")).to_contain_text("may mean yes and no, or numbers of doses")
    form.get_by_label("“2” means").select_option("unvaccinated")
    expect(page.locator("#report")).to_contain_text("2 of 40 vaccinated and 10 of 20 unvaccinated")
    form.locator("#cohort-by").select_option("ward")
    expect(page.locator("#report")).to_contain_text(SCRIPT)
    expect(page.locator("#command")).to_have_text(
        "vaxfield cohort ward.csv --by ward --vaccinated jab --unvaccinated 2"
    )
    with page.expect_download() as download:
        page.get_by_role("link", name="Everything (JSON)").click()
    estimates = json.loads(Path(download.value.path()).read_text())["estimates"]
    assert estimates[1]["value"] == pytest.approx(1 - (2 / 40) / (10 / 19))


def test_a_bad_file_gets_its_message_and_keeps_what_was_entered(page, write):
    page.get_by_role("radio", name="from cases alone").check()
    form = page.locator("#screening")
    form.locator("#screening-coverage").fill("82%")
    form.get_by_label("Drop a CSV").set_input_files(write(b"%PDF-1.7", "scan.pdf"))
    expect(form.get_by_role("alert")).to_contain_text("scan.pdf is not a table")
    expect(form.locator("#screening-coverage")).to_have_value("82%")
    expect(page.locator("#result")).to_be_hidden()


def test_typed_counts_by_keyboard_alone(page):
    for key in ("Tab", "Tab", "ArrowRight"):
        page.keyboard.press(key)
    for number in ("3", "269", "60", "57"):
        page.keyboard.press("Tab")
        page.keyboard.type(number)
    page.keyboard.press("Enter")
    expect(page.locator("#cohort").get_by_role("alert")).to_be_focused()
    for key in ("End", "Backspace", "Enter"):
        page.locator("#cohort-unvaccinated_cases").press(key)
    expect(page.locator("#result")).to_be_focused()
    expect(page.locator("#report")).to_contain_text("89.4% (62.1 to 97.0)")


def test_a_dropped_file(page):
    script = """() => {
        const data = new DataTransfer();
        data.items.add(new File(["vaccinated,case\\nyes,no\\nno,yes\\n"], "dropped.csv"));
        return data;
    }"""
    page.dispatch_event("header", "drop", {"dataTransfer": page.evaluate_handle(script)})
    expect(page.locator("#command")).to_have_text("vaxfield cohort dropped.csv")


def test_sheets_and_columns_of_counts_are_menus_that_start_afresh(page, write):
    form, rows = page.locator("#cohort"), [["w", "x", "y", "z"], [3, 269, 6, 57]]
    form.get_by_label("Drop a CSV").set_input_files(write(xlsx({"A": rows, "B": rows}), "two.xlsx"))
    form.locator("#cohort-sheet").select_option("B")
    form.get_by_text("If each row has").click()
    for name, header in zip(COUNTS, rows[0], strict=True):
        form.locator(f"#cohort-{name}-column").select_option(header)
    expect(page.locator("#report")).to_contain_text("89.4% (62.1 to 97.0)")
    form.get_by_label("Drop a CSV").set_input_files(write("vaccinated,case\nyes,no\nno,yes\n", "next.csv"))
    expect(page.locator("#command")).to_have_text("vaxfield cohort next.csv")


def test_typed_numbers_do_not_follow_the_user_to_an_example(page):
    page.get_by_role("radio", name="What would a campaign do").check()
    form = page.locator("#predict")
    form.locator("#predict-r0").fill("3")
    form.get_by_role("radio", name="An example").check()
    form.get_by_role("button", name="Analyse").click()
    expect(page.locator("#command")).to_have_text("vaxfield predict --example san-francisco")


def test_a_study_with_conditions_three_doses_dates_as_outcome_and_a_declined_column(page, write):
    doses = "2024-01-01,2024-02-01,2024-03-01"
    rows = f"9,A,7,{doses},\n" * 9 + f"9,A,7,{doses},2024-06-01\n" + "9,A,7,,,,2024-06-02\n9,A,7,,,,\n" * 2
    text = f"age,site,freq,d1,d2,d3,fell ill\n{rows}3,A,7,,,,\n9,B,7,,,,\n"
    form = page.locator("#cohort")
    form.get_by_label("Drop a CSV").set_input_files(write(text, "export.csv"))
    form.get_by_text("Who is in the study?").click()
    form.locator("#cohort-where").fill("age>5")
    form.locator("#cohort-where-2").fill("site=A")
    form.get_by_text("Who was vaccinated?").click()
    for menu, header in (("dose", "d1"), ("dose-2", "d2"), ("dose-3", "d3"), ("count", "none"), ("case", "fell ill")):
        form.locator(f"#cohort-{menu}").select_option(header)
    expect(page.locator("#flow")).to_have_text(
        "Analysed: 14 of 16 people. Left out: did not meet age>5 (1); did not meet site=A (1)."
    )
    expect(page.locator("#report")).to_contain_text("1 of 10 vaccinated and 2 of 4 unvaccinated")
    expect(page.locator("#command")).to_contain_text("--dose d1 --dose d2 --dose d3")
    form.get_by_label("Drop a CSV").set_input_files(write("age\n3\n", "next.csv"))
    expect(form.locator("[name=where]")).to_have_count(1)
    expect(form.locator("[name=where]")).to_have_value("")


def test_a_plan_from_typed_numbers(page):
    page.get_by_role("radio", name="How large must my study be?").check()
    form = page.locator("#plan")
    for name, typed in (("ve", "80%"), ("coverage", "40%")):
        form.locator(f"#plan-{name}").fill(typed)
    form.get_by_role("button", name="Analyse").click()
    expect(form.get_by_role("alert")).to_contain_text("Add --attack-rate")
    form.get_by_label("Controls per case").fill("2")
    form.get_by_role("button", name="Analyse").click()
    expect(page.locator("#report")).to_contain_text("Suppose a VE of 80%, 2 controls for each case")
    form.get_by_label("Controls per case").fill("")
    form.get_by_label("Attack rate").fill("10%")
    form.locator("#plan-design").select_option("follow-up")
    form.get_by_role("button", name="Analyse").click()
    expect(page.locator("#report")).to_contain_text("the fall in that hazard, by Cox's model")
