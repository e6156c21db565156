"""A backfill on a real Dask scheduler with two worker processes, on loopback."""

import importlib
import os
import signal
from collections import Counter

import pytest

from sdf_assets.pipeline import compute, workers
from tests import homes
from tests.homes import assert_same_tables, sdfmon, tables

distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.server, pytest.mark.usefixtures("unrecorded")]


def test_a_cluster_gives_the_local_tables_though_a_worker_is_killed(simulated_home, tmp_path, monkeypatch):
    home = homes.new_home(tmp_path / "home")
    homes.deliver(home, "history")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        pids = client.run(os.getpid)
        client.run(lambda: bool(importlib.import_module("sdf_assets.pipeline.compute")))
        store, chunks = compute._store, Counter()

        def store_then_kill(plan, step, *results):
            """Once both workers have done a chunk."""
            store(plan, step, *results)
            if step.name != "smiles":
                return
            if chunks["killed"]:
                chunks["later"] += 1
            elif all(client.run(lambda dask_worker: dask_worker.state.executed_count).values()):
                os.kill(min(pids.values()), signal.SIGKILL)
                chunks["killed"] += 1

        monkeypatch.setattr(compute, "_store", store_then_kill)
        monkeypatch.setenv("SDFMON_COMPUTE__SCHEDULER", cluster.scheduler_address)
        monkeypatch.setenv("SDFMON_COMPUTE__CHUNK_QUOTES", "9000")
        monkeypatch.setattr(compute, "BYTES_PER_WRITE", 1)
        sdfmon(home, "run")
        assert min(pids.values()) not in client.run(os.getpid).values()
    assert chunks["later"] > 0
    assert_same_tables(tables(home), tables(simulated_home))


def test_a_scheduler_that_does_not_answer_is_named(home_copy, monkeypatch):
    address = f"tcp://127.0.0.1:{homes.free_port()}"
    monkeypatch.setenv("SDFMON_COMPUTE__SCHEDULER", address)
    with pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "1s"}):
        assert f"no Dask scheduler answers at {address}" in sdfmon(home_copy, "backfill", ok=False).err


def test_a_cluster_without_workers_ends_the_run(home_copy, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0.5)
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster:
        monkeypatch.setenv("SDFMON_COMPUTE__SCHEDULER", cluster.scheduler_address)
        assert "has no worker" in sdfmon(home_copy, "backfill", ok=False).err
