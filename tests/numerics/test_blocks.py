import time
import warnings

import numpy as np
import pytest

from vaxfield.numerics.blocks import map_blocks


def test_answers_come_in_the_order_of_the_blocks_whichever_ends_first():
    def slowest_first(block):
        time.sleep(0.02 if block == 0 else 0)
        return block

    assert list(map_blocks(slowest_first, range(12))) == list(range(12))


def test_a_warning_that_the_caller_turned_off_stays_off():
    with warnings.catch_warnings(), np.errstate(divide="ignore"):
        warnings.simplefilter("error")
        assert list(map_blocks(np.log, np.zeros(8))) == [-np.inf] * 8


def test_an_error_in_one_block_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(map_blocks(lambda block: 1 / (block - 5), range(8)))
