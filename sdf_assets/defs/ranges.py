"""Dagster's records of a run over a range of partitions."""

from datetime import date, timedelta
from typing import Any

import dagster as dg
import polars as pl
from dagster._core.execution.context.metadata_logging import AssetMetadataHandle, OutputMetadataAccumulator

from sdf_assets.defs.event_log import BatchedSqliteEventLog, Earlier
from sdf_assets.defs.partitions import MONTHLY


def longest_range(instance: dg.DagsterInstance) -> timedelta:
    """With another event log, Dagster holds an event for each partition in memory until the run ends."""
    return timedelta(days=36_525 if isinstance(instance.event_log_storage, BatchedSqliteEventLog) else 1827)


def record_range(
    context: dg.AssetExecutionContext, asset: dg.AssetKey, metadata: dict[str, dict[str, Any]]
) -> None:
    """Give each partition its own metadata in the asset's next materialisation.

    Making an event costs Dagster more than a thin day's mathematics. So where the event log can copy
    events, Dagster is left to make only that of the last partition.
    """
    step, log = context.get_step_execution_context(), context.instance.event_log_storage
    if isinstance(log, BatchedSqliteEventLog):
        first, last = context.partition_key_range
        interval = "1mo" if context.assets_def.partitions_def == MONTHLY else "1d"
        days = pl.date_range(date.fromisoformat(first), date.fromisoformat(last), interval, eager=True)
        own = metadata.get(last, {})
        if earlier := days[:-1].cast(pl.String).to_list():
            log.announce(context.run.run_id, asset, Earlier(earlier, metadata, own.keys()))
        vars(step)["asset_partition_key_range_for_output"] = lambda _: dg.PartitionKeyRange(last, last)
        metadata = {last: own}
    # `add_asset_metadata` copies all earlier entries on each call, which is quadratic in the range.
    step._metadata_accumulator = OutputMetadataAccumulator(
        per_output_metadata={
            AssetMetadataHandle(asset_key=asset, partition_key=key): values
            for key, values in metadata.items()
        }
    )
