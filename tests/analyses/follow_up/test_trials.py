import pytest
from helpers import codes, near, note, refusal, triple

from vaxfield import follow_up

DAYS = [3, 5, 5, 8, 12, 12, 2, 5, 6, 7, 12, 9]
ILL = [1, 1, 0, 0, 0, 0, 1, 1, 1, 1, 0, 0]
ARMS = ["yes"] * 6 + ["no"] * 6


def trial(header="ill", ill=ILL, time=DAYS):
    return {"vaccinated": ARMS, header: ill, "time": time}


@pytest.fixture(scope="module")
def expected():
    """The same people as a register in which everyone enters on day 1."""
    data = {
        "vaccinated": ARMS,
        "onset": [day if ill else None for day, ill in zip(DAYS, ILL, strict=True)],
        "until": DAYS,
    }
    return near(triple(follow_up(data, followup_start=1, followup_end="until")["ve"]))


def test_time_runs_from_each_persons_entry_in_any_unit(expected):
    result = follow_up(trial(time=[days / 7 for days in DAYS]))
    assert triple(result["ve"]) == expected
    assert result.tables["counts"].row(0)[2:] == near((2, 45 / 7, 4, 41 / 7))


@pytest.mark.parametrize("header", ["ill", "cases"])
def test_outcomes_of_0_and_1_are_peoples(header, expected):
    assert triple(follow_up(trial(header))["ve"]) == expected


def test_codes_of_1_and_2_are_asked_about(expected):
    data = trial(ill=[ill + 1 for ill in ILL])
    assert "ill=VALUE" in refusal(follow_up, data)
    assert triple(follow_up(data, case="ill=2")["ve"]) == expected


@pytest.mark.parametrize("header", ["ill", "cases"])
def test_a_9_is_not_nine_cases(header):
    data = trial(header, [*ILL[:-1], 9])
    assert "--unknown" in refusal(follow_up, data)
    assert follow_up(data, unknown=9).tables["flow"].rows()[1:] == [("unknown outcome", 1, 0), ("analysed", 11, 6)]


def test_small_counts_in_many_rows_are_read_with_a_doubt():
    result = follow_up(trial("cases", [2, *ILL[1:]]))
    assert result["rate_ratio"].value == near((3 / 45) / (4 / 41))
    assert "cases=1" in note(result, "rows_assumed")


@pytest.mark.parametrize("cases", [(1, 2), (1, 9), (1, 1), (8, 162)])
def test_two_rows_are_two_arms(cases):
    result = follow_up({"vaccinated": ["yes", "no"], "ill": cases, "time": [200, 100]})
    assert result["rate_ratio"].value == near(cases[0] / cases[1] / 2)
    assert "rows_assumed" not in codes(result)


def test_strata_with_at_most_one_case_are_not_people():
    data = {"site": [*"aabbcc"], "vaccinated": ["yes", "no"] * 3, "cases": [1, 1, 0, 1, 0, 1], "time": [20, 10] * 3}
    assert follow_up(data, strata="site")["rate_ratio"].value == near(1 / 6)


def test_a_missing_time_or_none_at_all_is_left_out(expected):
    data = {"vaccinated": [*ARMS, "yes", "no"], "ill": [*ILL, 1, 0], "time": [*DAYS, 0, None]}
    result = follow_up(data)
    assert triple(result["ve"]) == expected
    assert result.tables["flow"].rows()[1:3] == [("no time is given", 1, 0), ("a time of 0", 1, 1)]
    assert "not_followed" in codes(result)


def test_an_impossible_time():
    assert "0 or more" in refusal(follow_up, trial(time=[-3, *DAYS[1:]]))
    assert "too long" in refusal(follow_up, trial(time=[10**14, *DAYS[1:]]))
    assert "time=999" in note(follow_up(trial(time=[999, *DAYS[1:]])), "code_as_number")
    assert "no person-time" in refusal(follow_up, {"vaccinated": ["yes", "no"], "cases": [3, 5], "time": [0, 10]})
