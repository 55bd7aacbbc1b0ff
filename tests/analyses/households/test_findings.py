import pytest
from analyses.households.studies import people
from helpers import codes, near, note, triple

from vaxfield import households
from vaxfield.numerics import maxima


@pytest.mark.parametrize(
    ("homes", "options", "missing", "known", "reason"),
    [
        (
            ["IUv", "Iuv", "Iuu"] * 9 + ["J"],
            {},
            "ve_infectiousness",
            "ve_susceptibility",
            "no vaccinated case had a housemate",
        ),
        (["U", "u", "V", "v", "v"] * 9, {}, "sar", "ve_susceptibility", "every household has one member"),
        (["IU", "Iu"] * 9, {}, "ve_susceptibility", "sar", "nobody was vaccinated"),
        (["JV", "Jv"] * 9, {}, "sar", None, "nobody was unvaccinated"),
        (["UU", "Uu", "Uu"] * 9, {"sampling": "with-case"}, "sar", None, "a range of values"),
        (["IU", "Iu", "JV", "Jv", "Jv"] * 9, {}, "ve_susceptibility", "ve_total", "a range of values"),
    ],
)
def test_what_cannot_be_identified_is_reported_with_the_reason(homes, options, missing, known, reason):
    result = households(people(*homes), **options)
    assert triple(result[missing]) == (None, None, None)
    assert reason in note(result, "not_identified")
    assert known is None or result[known].value is not None


def test_estimates_on_a_boundary_are_one_sided():
    result = households(people(*["Iu"] * 20))
    assert triple(result["sar"]) == near((0, 0, 1 - 0.05 ** (1 / 20)))
    assert "on_boundary" in codes(result)
    assert triple(households(people(*["IU"] * 20))["sar"]) == near((1, 0.05 ** (1 / 20), 1))
    value, low, high = triple(households(people(*["IU", "Iu", "Ju"] * 10))["ve_infectiousness"])
    assert 0 < low < value == high == 1


def test_a_fit_that_did_not_converge_gives_no_number(monkeypatch):
    monkeypatch.setattr(maxima, "MOST_STEPS", 1)
    result = households(example="simulated-households")
    assert all(each.value is None for each in result.estimates)
    assert "not_converged" in codes(result)
