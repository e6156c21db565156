"""What Dagster's record of one partition of one asset costs, with this event log and the stock one."""

import time
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import dagster as dg

from benchmarks.measurement import Measurement
from sdf_assets.defs.event_log import batching
from sdf_assets.defs.runs import instance_of
from sdf_assets.home import Home

FIRST = date(2000, 1, 1)


def _seconds_per_partition(instance: dg.DagsterInstance, n_days: int) -> float:
    """Each record has two numbers and a data version, as those of an update do."""
    start = time.perf_counter()
    with batching(instance):
        for number in range(n_days):
            instance.report_runless_asset_event(
                dg.AssetMaterialization(
                    "table",
                    partition=str(FIRST + timedelta(days=number)),
                    metadata={"rate": 0.04, "spot": 4e3},
                    tags={"dagster/data_version": str(number)},
                )
            )
    seconds = time.perf_counter() - start
    assert len(instance.get_materialized_partitions(dg.AssetKey("table"))) == n_days
    return seconds / n_days


def measure() -> list[Measurement]:
    with (
        TemporaryDirectory() as folder,
        patch.dict("os.environ"),
        instance_of(Home(Path(folder))) as instance,
    ):
        _seconds_per_partition(instance, 2)  # imports
        ours = _seconds_per_partition(instance, 10_000)
    with dg.instance_for_test() as instance:  # the stock SQLite storage, with telemetry off
        stock = _seconds_per_partition(instance, 250)
    measured = f"{ours * 1e3:.2f} ms; stock SQLite storage: {stock * 1e3:.1f} ms"
    return [Measurement("Dagster's record of one partition", measured, stock / ours)]
