"""Work on the blocks of a long table, shared among the processor's cores.

NumPy frees the interpreter while it computes, but `@` does so only if its answer is large. So a sum over a block's rows
is written with `dot`. The answers come in the order of the blocks, so the number of cores changes no digit.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

from vaxfield.numerics.one_thread import one_thread

Block = TypeVar("Block")
Answer = TypeVar("Answer")

_FEWEST_BLOCKS = 4  # for threads to be worth starting
_MOST_THREADS = 4  # more would mostly wait for the interpreter


def map_blocks(work: Callable[[Block], Answer], blocks: Sequence[Block]) -> Iterator[Answer]:
    """`work` must change nothing that another block uses."""
    if len(blocks) < _FEWEST_BLOCKS:
        yield from map(work, blocks)
        return
    settings = copy_context()  # such as which of NumPy's warnings the caller has turned off
    with one_thread(), ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        yield from pool.map(lambda block: settings.copy().run(work, block), blocks)
