import math

import pytest
from helpers import one_table, table
from rich.cells import cell_len

import vaxfield
from vaxfield.findings.estimates import estimate
from vaxfield.findings.formats import percent, with_interval
from vaxfield.output.files import atomically


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.6547, "65.5%"),
        (1, "100.0%"),
        (0.9996, "99.96%"),
        (0.999996, "99.9996%"),
        (1 - 1e-12, ">99.9999%"),
        (-0.0002, "-0.02%"),
        (-1e-17, "0.0%"),
        (-41.5757, "-4,157.6%"),
    ],
)
def test_percentages_never_round_to_all_or_none(value, text):
    assert percent(value) == text


def test_unbounded_limits_are_put_in_words():
    assert with_interval(estimate("ve", (-math.inf, -math.inf, 0.3), "")) == "unbounded (up to 30.0%)"
    assert with_interval(estimate("ve", math.nan, "")) == "no estimate"


def test_the_json_has_the_fixed_keys_and_null_for_no_bound():
    content = one_table(3, 10, 0, 10).to_dict()
    assert list(content) == ["schema", "analysis", "version", "level", "inputs", "estimates", "notes", "tables"]
    assert list(content["estimates"][0]) == ["name", "group", "arm", "value", "low", "high", "se", "method"]
    assert (content["estimates"][0]["value"], content["estimates"][0]["low"]) == (None, None)
    assert content["notes"][0]["code"] == "no_unvaccinated_cases"


def test_frame_and_lookup():
    result = vaxfield.cohort(example="cholera")
    assert result.to_frame().filter(name="ve_leaky", group="2")["value"].item() == result["ve_leaky", 2].value
    assert "ve_leaky" in result
    with pytest.raises(KeyError, match="ve_leaky_ml"):
        result["ve"]


def test_text_fits_80_columns_whatever_the_labels_and_counts():
    data = table([(10**10, 10**12, 1, 10**12), (0, 5, 0, 5)] * 20)
    data["group"] = [f"{'地区' * 30} {'x' * 90} {i}" for i in range(40)]
    for everything in (False, True):
        text = str(vaxfield.cohort(data, by="group", all=everything))
        assert max(map(cell_len, text.splitlines())) <= 80
        assert ("10 more rows" in text) != everything


def test_users_text_stays_text():
    data = table([(1, 9, 3, 9)] * 2) | {"group": ["\x1b[31m[bold]", "<script>$x$"]}
    result = vaxfield.cohort(data, by="group")
    assert "\\x1b[31m[bold]" in str(result)
    assert "\x1b" not in str(result)
    assert "&lt;script&gt;" in result._repr_html_()


def test_a_failed_write_leaves_the_old_file(write):
    path = write("old")
    with pytest.raises(KeyboardInterrupt), atomically(path) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [each.read_text() for each in path.parent.iterdir()] == ["old"]
