import numpy as np
import polars as pl
import pytest
from helpers import codes

import vaxfield
from vaxfield.records.columns.distinct import cell_codes, cells_where, may_have_cell, people_by
from vaxfield.tables.table import TIMES


def test_values_that_first_appear_far_down_a_long_column_are_seen_in_their_order():
    texts = ["gone", *["b", "a"] * 40_000, "z", "a", "c"]
    cells = pl.Series(texts, dtype=pl.Categorical(pl.Categories.random()))[1:]
    distinct, codes = cell_codes(cells)
    assert distinct.to_list() == ["b", "a", "z", "c"]
    assert distinct.gather(codes).to_list() == texts[1:]
    assert cells_where(cells, "z".__eq__).nonzero()[0].tolist() == [80_000]


def test_one_late_cell_of_a_long_column_is_not_ruled_out():
    cells = pl.Series(["2021-02-03"] * 60_000 + ["25/02/2021"]).cast(pl.Categorical(pl.Categories.random()))

    assert may_have_cell(cells, lambda text: "/" in text)
    assert not may_have_cell(cells, lambda text: "." in text)


@pytest.mark.parametrize(("times", "people"), [(1, [1, 60_000, 1]), (3, [3, 180_000, 3])])
def test_a_long_column_has_the_people_of_only_the_cells_that_are_left(times, people):
    cells = pl.Series("c0", ["gone", "", *["a"] * 60_000, "z"], dtype=pl.Categorical(pl.Categories.random()))[1:]
    sizes = people_by(cells.to_frame().with_columns(pl.lit(times).alias(TIMES)), ["c0"])
    assert sizes.rows() == list(zip(["", "a", "z"], people, strict=True))


@pytest.mark.slow
def test_late_copies_and_a_late_error_in_a_long_table_are_counted():
    random, size = np.random.default_rng(1), 60_000
    columns = {name: random.integers(0, 2, size).astype(str) for name in ("vaccinated", "case")}
    table = pl.DataFrame(columns | {name: random.integers(100, 900, size).astype(str) for name in ("a", "b", "c", "d")})
    table = pl.concat([table, table[-500:], table[-1:].with_columns(a=pl.lit("#N/A"))])

    result = vaxfield.case_control(table, adjust=["a", "b", "c", "d"])

    counts = result.tables["counts"].select(pl.sum_horizontal("^.*_cases$", "^.*_controls$")).item()
    assert counts == size + 500
    assert "error_cells" in codes(result)
