import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from vaxfield.numerics.one_thread import one_thread


def fewest_threads():
    return min(each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas")


@pytest.mark.skipif(
    "openblas" not in np.show_config("dicts")["Build Dependencies"]["blas"]["name"], reason="no OpenBLAS"
)
def test_the_last_caller_to_leave_puts_the_threads_back():
    first, second = one_thread(), one_thread()
    with threadpool_limits(2, user_api="blas"):
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        while_held = fewest_threads()
        second.__exit__(None, None, None)
        assert (while_held, fewest_threads()) == (1, 2)
