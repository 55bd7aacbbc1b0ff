"""A real scheduler and two workers, as separate processes on loopback."""

import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client
from helpers import refusal
from scenarios import three_groups

from vaxfield import simulate
from vaxfield.simulation import pools


def dask(*arguments):
    options = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    return subprocess.Popen([sys.executable, "-m", "dask", *arguments, *options], stderr=subprocess.DEVNULL)


@pytest.fixture
def address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def test_a_cluster_gives_the_local_runs_even_if_a_worker_dies(address, monkeypatch):
    options = {"scenario": three_groups(100), "runs": 150, "seed": 1, "engine": "sellke"}
    local = simulate(**options).tables["runs"]
    processes = [dask("scheduler", "--port", address.rpartition(":")[2])]
    try:
        with Client(address, timeout=60) as watcher, ThreadPoolExecutor(1) as background:
            with monkeypatch.context() as patch:
                patch.setattr(pools, "WORKERLESS_SECONDS", 0)
                assert "dask worker" in refusal(simulate, **options, scheduler=address)
            processes += [dask("worker", address, "--nthreads", "1", "--no-nanny", "--name", x) for x in "ab"]
            watcher.wait_for_workers(2, timeout=60)
            doomed = next(x for x, info in watcher.scheduler_info()["workers"].items() if info["name"] == "a")
            remote = background.submit(simulate, **options, scheduler=address)
            while not watcher.processing()[doomed] and not remote.done():
                time.sleep(0.01)
            processes[1].kill()
            assert not remote.done()
            assert remote.result(timeout=120).tables["runs"].equals(local)
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_scheduler_that_is_not_there(address, monkeypatch):
    monkeypatch.setattr(pools, "CONNECT_SECONDS", 0.2)
    assert "dask scheduler" in refusal(simulate, three_groups(), scheduler=address)
