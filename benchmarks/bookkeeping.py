"""What Dagster's records cost for each partition of each asset, with this event log and the stock one."""

import time
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import dagster as dg
from dagster._core.storage.tags import ASSET_PARTITION_RANGE_END_TAG, ASSET_PARTITION_RANGE_START_TAG

from benchmarks.measurement import Measurement
from sdf_assets.defs.partitions import DAILY
from sdf_assets.defs.ranges import record_range
from sdf_assets.defs.runs import instance_of
from sdf_assets.home import Home

FIRST = date(2000, 1, 1)
N_ASSETS = 4


def _seconds_per_partition(instance: dg.DagsterInstance, n_days: int) -> float:
    """A whole run, start-up included, of a chain of assets that only record two numbers a day."""
    days = [FIRST + timedelta(days=day) for day in range(n_days)]

    def link(number: int) -> dg.AssetsDefinition:
        @dg.asset(
            name=f"table{number}",
            deps=[f"table{number - 1}"] if number else [],
            partitions_def=DAILY,
            backfill_policy=dg.BackfillPolicy.single_run(),
        )
        def table(context) -> None:
            record_range(context, context.asset_key, {str(day): {"rate": 0.04, "spot": 4e3} for day in days})

        return table

    start = time.perf_counter()
    dg.materialize(
        [link(number) for number in range(N_ASSETS)],
        instance=instance,
        tags={ASSET_PARTITION_RANGE_START_TAG: str(days[0]), ASSET_PARTITION_RANGE_END_TAG: str(days[-1])},
        run_config={"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
    )
    seconds = time.perf_counter() - start
    assert len(instance.get_materialized_partitions(dg.AssetKey("table0"))) == n_days
    return seconds / (N_ASSETS * n_days)


def measure() -> list[Measurement]:
    with (
        TemporaryDirectory() as folder,
        patch.dict("os.environ"),
        instance_of(Home(Path(folder))) as instance,
    ):
        _seconds_per_partition(instance, 2)  # imports
        ours = _seconds_per_partition(instance, 1827)
    with dg.instance_for_test() as instance:  # the stock SQLite storage, with telemetry off
        stock = _seconds_per_partition(instance, 250)
    return [
        Measurement(
            "Dagster's records for one partition, in ms", f"{ours * 1e3:.2f} ms", ours * 1e3, 1, True
        ),
        Measurement(
            "the same against the stock SQLite storage", f"stock: {stock * 1e3:.1f} ms", stock / ours, 25
        ),
    ]
