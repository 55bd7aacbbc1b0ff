"""Run numbered tasks on this machine's cores or on a Dask cluster, and hand back the results in order."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from vaxfield.arrays import Ints
from vaxfield.errors import InputError

T = TypeVar("T")
Task = Callable[[Ints], T]
"""A picklable function of the flag that tells it to stop."""

CONNECT_SECONDS = 10
WORKERLESS_SECONDS = 30


@dataclass
class Pool:
    """Somewhere to run tasks."""

    cores: int
    local: bool
    submit: Callable[[Task[Any]], Any]
    wait: Callable[[Any], Any]

    def results(self, tasks: Iterable[Task[T]]) -> Iterator[T]:
        """Only a few tasks are in hand at once, so that memory does not grow with their number."""
        waiting = iter(tasks)
        pending = deque(self.submit(task) for task in islice(waiting, 3 * self.cores))
        while pending:
            result = self.wait(pending.popleft())
            pending.extend(self.submit(task) for task in islice(waiting, 1))
            yield result


def not_halted() -> Ints:
    """A flag for a task that nothing will interrupt."""
    return np.zeros(1, dtype=np.int64)


@contextmanager
def open_pool(workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    """Threads, or the cluster at an address. Leaving the block stops what is still running."""
    if scheduler is not None:
        if workers is not None:
            raise InputError("Give --workers or --scheduler, not both: a cluster has workers of its own.")
        with _cluster(scheduler) as pool:
            yield pool
        return
    if workers is None:
        workers = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not 1 <= workers <= 1024:
        raise InputError(f"--workers is {workers}, but must be from 1 to 1,024.")
    halt, threads = not_halted(), ThreadPoolExecutor(int(workers))
    try:
        yield Pool(cores=int(workers), local=True, submit=lambda task: threads.submit(task, halt), wait=_wait)
    finally:
        halt[0] = 1
        threads.shutdown(wait=False, cancel_futures=True)


def _wait(future: "Future[T]") -> T:
    """Wait in short spells, because Polars' signal handler makes one long wait deaf to Ctrl-C."""
    while not wait([future], timeout=0.1).done:
        pass
    return future.result()


def _remotely(task: Task[T]) -> T:
    return task(not_halted())


@contextmanager
def _cluster(address: str) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise InputError('--scheduler needs Dask. In a clone of vaxfield, run: pip install ".[cluster]"') from None
    dask: Any = distributed
    try:
        client = dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(f"--scheduler {address} does not answer. Start one with: dask scheduler") from None

    def cores() -> int:
        """The cluster's threads. If it has none, one may yet join."""
        deadline = time.monotonic() + WORKERLESS_SECONDS
        while not (threads := sum(client.nthreads().values())):
            if time.monotonic() > deadline:
                raise InputError(f"--scheduler {address} has no workers. Start one with: dask worker {address}")
            time.sleep(0.2)
        return int(threads)

    def collect(future: Any) -> Any:
        while True:  # the scheduler hands a dead worker's tasks to the others
            try:
                return future.result(timeout=1)
            except TimeoutError:
                cores()

    try:
        yield Pool(
            cores=cores(), local=False, submit=lambda task: client.submit(_remotely, task, pure=False), wait=collect
        )
    except InputError:
        raise
    except (
        dask.KilledWorker,
        dask.client.FutureCancelledError,
        ImportError,
        ConnectionError,
        dask.comm.CommClosedError,
    ) as error:
        raise InputError(
            f"The cluster at {address} failed ({type(error).__name__}). Check that the scheduler is up, and that it "
            "and every worker have this release of vaxfield and enough memory."
        ) from None
    finally:
        client.close()
