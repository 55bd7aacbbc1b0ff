import pytest
from helpers import one_table

import vaxfield


def test_the_json_has_the_fixed_keys_and_null_for_no_bound():
    content = one_table(3, 10, 0, 10).to_dict()
    assert list(content) == ["schema", "analysis", "version", "level", "inputs", "estimates", "notes", "tables"]
    assert list(content["estimates"][0]) == ["name", "group", "arm", "value", "low", "high", "se", "method"]
    assert (content["estimates"][0]["value"], content["estimates"][0]["low"]) == (None, None)
    assert "no_unvaccinated_cases" in [note["code"] for note in content["notes"]]


def test_frame_and_lookup():
    result = vaxfield.cohort(example="cholera")
    assert result.to_frame().filter(name="ve_leaky", group="2")["value"].item() == result["ve_leaky", 2].value
    assert "ve_leaky" in result
    with pytest.raises(KeyError, match="ve_leaky_ml"):
        result["ve"]
