"""What the UI shows of tables and their partitions."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import dagster as dg
import polars as pl

from sdf_assets.health.checks import Finding
from sdf_assets.home import Home
from sdf_assets.pipeline import summaries
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import Step
from sdf_assets.signal import DaySignal
from sdf_assets.tables.schema import Table, sql_types
from sdf_core.method import Method

Entries = dict[str, Any]


def of_table(table: type[Table], prefix: Sequence[str]) -> Entries:
    """The UI takes assets with the same table name for the same data, so the name carries the prefix."""
    columns = [
        dg.TableColumn(
            name, "ENUM" if kind.startswith("ENUM") else kind, table.model_fields[name].description
        )
        for name, kind in sql_types(table).items()
    ]
    table_name = ".".join([*prefix, table.table_name()])
    return {"dagster/table_name": table_name, "dagster/column_schema": dg.TableSchema(columns)}


def label(method: Method) -> Entries:
    return {"market": "simulated"} if method.market.simulated else {}


def of_signal(signal: DaySignal | None, method: Method) -> Entries:
    if signal is None:
        return label(method)
    premia = {f"annualized_{row.horizon_days}d": row.annualized for row in signal.headlines}
    return {"trade_date": str(signal.trade_date), "signal": signal.as_text(), **premia, **label(method)}


def of_report(home: Home) -> Entries:
    return {"path": dg.MetadataValue.path(home.report_file)}


def of_finding(finding: Finding) -> Entries:
    return {"finding": finding.message, "day": str(finding.day or ""), **finding.numbers}


def severity(finding: Finding) -> dg.AssetCheckSeverity:
    return dg.AssetCheckSeverity.ERROR if finding.check.severity == "error" else dg.AssetCheckSeverity.WARN


def of_partitions(plan: Plan, step: Step, first: date, last: date) -> dict[str, Entries]:
    """By partition key, the numbers of each partition that has rows. The last of them also gets a preview."""
    entries: dict[str, Entries] = summaries.numbers(plan.db, step, first, last, plan.method)
    if entries:
        latest = max(entries)
        entries[latest]["preview"] = _table(summaries.preview(plan.db, step, date.fromisoformat(latest)))
    return entries


def _table(rows: pl.DataFrame) -> dg.TableMetadataValue:
    """A table value, not markdown, so that the names of users' files stay text."""
    shown = rows.with_columns(pl.col(pl.Date).cast(pl.String), pl.col(pl.Float64).round_sig_figs(7))
    schema = dg.TableSchema([dg.TableColumn(name) for name in shown.columns])
    return dg.MetadataValue.table([dg.TableRecord(row) for row in shown.iter_rows(named=True)], schema)
