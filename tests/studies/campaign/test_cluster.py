"""A real Dask scheduler and two workers, each a process on 127.0.0.1."""

import json
import subprocess
import sys
from contextlib import ExitStack

import pytest

from shiftbench.errors import BenchError, InputError
from shiftbench.studies.campaign import cluster
from shiftbench.studies.campaign.running import run_missing
from shiftbench.studies.campaign.store import open_store
from tests.hil.support import needs_compiler
from tests.studies.campaign.support import campaign, wait_until

distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
pytestmark = needs_compiler
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def dask_cluster(tmp_path):
    """Yield the scheduler's address, its process, and those of the workers."""
    with ExitStack() as stack:

        def start(module, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.{module}", *LOOPBACK, *arguments]
            log = stack.enter_context((tmp_path / "dask.log").open("a"))
            process = stack.enter_context(subprocess.Popen(command, stdout=log, stderr=log))
            stack.callback(process.kill)
            return process

        found = ["--scheduler-file", tmp_path / "scheduler.json"]
        scheduler = start("dask_scheduler", "--port", "0", *found)
        wait_until(lambda: found[1].exists() and found[1].read_text().strip().endswith("}"))
        address = json.loads(found[1].read_text())["address"]
        alone = [address, "--no-nanny", "--nthreads", "2", "--local-directory", tmp_path]
        workers = [start("dask_worker", *alone) for _ in range(2)]
        with cluster.connect(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, scheduler, workers


def test_a_cluster_that_loses_a_worker_gives_the_local_table(tmp_path, dask_cluster):
    address, scheduler, workers = dask_cluster
    planned = campaign(samples=60)
    with open_store(tmp_path / "local", planned) as store:
        run_missing(planned, store)

    added = []

    def kill_midway():
        added.append(len(store.rows))
        if len(store.rows) == 25:
            workers[0].kill()

    with open_store(tmp_path / "dask", planned) as store:
        run_missing(planned, store, scheduler=address, on_row=kill_midway)
    assert added == list(range(1, 61))
    assert [worker.poll() is None for worker in workers] == [False, True]
    local, remote = ((tmp_path / name / "results.csv").read_bytes() for name in ("local", "dask"))
    assert remote.splitlines() == local.splitlines()

    # Without its scheduler it stops, and keeps what it has.
    longer = campaign(samples=400)
    with open_store(tmp_path / "dask", longer) as store:
        with pytest.raises(BenchError, match="the same command goes on"):
            run_missing(longer, store, scheduler=address, on_row=scheduler.kill)
        assert 60 < len(store.rows) < 400


def test_an_empty_address_starts_no_cluster():
    with pytest.raises(InputError, match="give an address"), cluster.connect(" "):
        pass
