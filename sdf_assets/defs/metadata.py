"""What the UI shows of tables and their partitions."""

from datetime import date
from typing import Any

import dagster as dg
import polars as pl
from dagster._core.execution.context.metadata_logging import AssetMetadataHandle, OutputMetadataAccumulator

from sdf_assets.pipeline import summaries
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import Step
from sdf_assets.signal import DaySignal
from sdf_assets.store.schema import sql_types
from sdf_assets.store.tables import Table
from sdf_core.method import Method


def of_table(table: type[Table]) -> dict[str, Any]:
    columns = [
        dg.TableColumn(
            name, "ENUM" if kind.startswith("ENUM") else kind, table.model_fields[name].description
        )
        for name, kind in sql_types(table).items()
    ]
    return {"dagster/table_name": table.table_name(), "dagster/column_schema": dg.TableSchema(columns)}


def label(method: Method) -> dict[str, Any]:
    return {"market": "simulated"} if method.market.simulated else {}


def of_signal(signal: DaySignal | None) -> dict[str, Any]:
    if signal is None:
        return {}
    premia = {f"annualized_{row.horizon_days}d": row.annualized for row in signal.headlines}
    return {"trade_date": str(signal.trade_date), "signal": signal.as_text(), **premia}


def attach(context: dg.AssetExecutionContext, plan: Plan, step: Step, first: date, last: date) -> None:
    """Give each partition its numbers, and the last one with rows a preview."""
    entries: dict[date, dict[str, Any]] = dict(summaries.numbers(plan.db, step, first, last, plan.method))
    if entries:
        entries[max(entries)]["preview"] = _table(summaries.preview(plan.db, step, max(entries)))
    by_partition(context, entries)


def by_partition(context: dg.AssetExecutionContext, entries: dict[date, dict[str, Any]]) -> None:
    # `add_asset_metadata` copies all earlier entries on each call, which is quadratic in the range.
    context.get_step_execution_context()._metadata_accumulator = OutputMetadataAccumulator(
        per_output_metadata={
            AssetMetadataHandle(asset_key=context.asset_key, partition_key=str(day)): values
            for day, values in entries.items()
        }
    )


def _table(rows: pl.DataFrame) -> dg.TableMetadataValue:
    """A table value, not markdown, so that the names of users' files stay text."""
    shown = rows.with_columns(pl.col(pl.Date).cast(pl.String), pl.col(pl.Float64).round_sig_figs(7))
    schema = dg.TableSchema([dg.TableColumn(name) for name in shown.columns])
    return dg.MetadataValue.table([dg.TableRecord(row) for row in shown.iter_rows(named=True)], schema)
