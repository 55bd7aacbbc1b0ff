"""Status from the dates of doses, where each case and control has a day of their own."""

from datetime import date, timedelta

import numpy as np
import pytest
from helpers import codes, lead, near, note, refusal, text, triple

import vaxfield

FOR_COHORTS = {"status_dates_differ", "vaccinated_during_outbreak", "onset_without_case", "onset_before_status_date"}


def dates(days):
    return ["" if np.isnan(day) else str(date(2023, 1, 1) + timedelta(int(day))) for day in days]


def season(early_ratio=1.0, size=1500):
    """Simulated tests while a campaign goes on. The cases come early. Also each person's days since the dose."""
    rng = np.random.default_rng(2)
    day = rng.integers(0, 150, size).astype(float)
    dose = np.where(rng.random(size) < 0.7, rng.integers(-40, 120, size), np.nan)
    since, sex = day - dose, rng.choice(["f", "m"], size)
    odds = np.exp(0.7 - day / 60) * np.select([since >= 14, since >= 0], [0.4, early_ratio], 1)
    case = rng.random(size) < odds / (1 + odds)
    return {"test_date": dates(day), "dose1": dates(dose), "case": case, "sex": sex}, since


def by_hand(data, status):
    return {name: cells for name, cells in data.items() if name != "dose1"} | {"vaccinated": status}


BY_MONTH = {"strata": "test_date", "bands": "test_date=month"}


@pytest.mark.parametrize("options", [{}, BY_MONTH, {"adjust": "sex"}, BY_MONTH | {"adjust": "sex"}])
def test_ve_and_the_early_ve_are_those_of_a_status_worked_out_by_hand(options):
    data, since = season()
    result = vaxfield.case_control(data, dose="dose1", **options)
    protected, early = since >= 14, (since >= 0) & (since < 14)
    for name, arm, other in (("ve", protected, early), ("ve_early", early, protected)):
        expected = vaxfield.case_control(by_hand(data, np.select([arm, other], ["yes", "unknown"], "no")), **options)
        assert triple(result[name]) == near(triple(expected["ve"]))
    assert ("first dose did not yet count", early.sum(), data["case"][early].sum()) in result.tables["flow"].rows()
    assert result.tables["flow"]["people"][0] == since.size
    assert not codes(result) & FOR_COHORTS
    assert "test_date" in note(result, "status_date_assumed")
    assert "Dose too recent" in text(result)


def test_an_effect_before_the_dose_counts_is_a_caveat():
    assert "early_effect" not in codes(vaxfield.case_control(season()[0], dose="dose1", **BY_MONTH))
    assert "before the vaccine can work" in lead(vaxfield.case_control(season(0.2)[0], dose="dose1", **BY_MONTH))


def test_without_a_lag_there_is_no_early_ve():
    result = vaxfield.case_control(season()[0], dose="dose1", lag=0)
    assert "ve_early" not in {each.name for each in result.estimates}


def test_arms_by_time_since_the_dose_and_one_of_them_as_the_reference():
    data, since = season()
    result = vaxfield.case_control(data, dose="dose1", since="60")
    late = data["case"][since >= 60].sum()
    assert result.tables["counts"].select("arm", "vaccinated_cases").row(1) == ("1 dose, 60+ days", late)
    relative = vaxfield.case_control(data, dose="dose1", since="60", unvaccinated="1 dose, 60+ days")
    assert relative.inputs["reference"] == "1 dose, 60+ days"
    assert relative.tables["counts"]["unvaccinated_cases"][0] == late
    assert triple(relative["ve_early"]) == near(triple(result["ve_early"]))


def test_an_onset_that_only_cases_have_gives_way_to_the_date_of_the_test():
    data, _ = season()
    onsets = {"onset": np.where(data["case"], data["test_date"], "")}
    assert "test_date" in note(vaxfield.case_control(onsets | data, dose="dose1"), "status_date_assumed")
    del data["test_date"]
    assert "most controls have no day" in refusal(vaxfield.case_control, onsets | data, dose="dose1")
    assert "most controls have no day" in refusal(vaxfield.case_control, onsets | data, dose="dose1", strata="sex")
    assert "--status-date" in refusal(vaxfield.case_control, data, dose="dose1")


def test_matched_controls_take_the_day_of_their_case():
    rng = np.random.default_rng(3)
    day, case = np.repeat(rng.integers(0, 100, 60), 3).astype(float), np.tile([0, 1, 0], 60)
    data = {"set": np.repeat(np.arange(60), 3), "case": case, "dose1": dates(rng.integers(-60, 120, 180))}
    options = {"dose": "dose1", "strata": "set"}
    result = vaxfield.case_control(data | {"onset": dates(np.where(case, day, np.nan))}, **options)
    assert triple(result["ve"]) == triple(vaxfield.case_control(data | {"onset": dates(day)}, **options)["ve"])
    assert "120 controls" in note(result, "status_date_of_case")
    assert not codes(result) & {*FOR_COHORTS, "calendar_unadjusted"}


def test_dates_that_are_not_used_are_checked_on_each_persons_own_day():
    data, since = season()
    right = np.select([since >= 14, since >= 0], ["yes", "unknown"], "no")
    onset = np.where(data["case"] | (np.arange(since.size) % 20 == 0), data["test_date"], "")
    quiet = vaxfield.case_control(data | {"vaccinated": right, "onset": onset})
    assert not codes(quiet) & {*FOR_COHORTS, "dates_contradict_status"}
    message = note(vaxfield.case_control(data | {"vaccinated": ~np.isnan(since)}), "dates_contradict_status")
    assert f"{(since < 0).sum()} people counted as vaccinated, though the dose came after" in message
    assert "VE is" in message
