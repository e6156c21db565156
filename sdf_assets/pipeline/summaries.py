"""A few numbers for each partition, for the UI to plot over time."""

from datetime import date

import polars as pl

from sdf_assets.pipeline.steps import Step
from sdf_assets.store.database import Database
from sdf_assets.tables.quotes import Chain
from sdf_core.method import Method

PREVIEW_ROWS = 12


def numbers(db: Database, step: Step, first: date, last: date, method: Method) -> dict[str, dict[str, float]]:
    """By partition key. Only partitions with rows have any."""
    table = Chain if step.name == "quotes" else step.table
    selection = ", ".join(
        f"CAST({sql} AS DOUBLE) AS {name}".format(near=min(method.estimation.horizons))
        for name, sql in (table.plotted or {"row_count": "count(*)"}).items()
    )
    rows = db.query(
        f"SELECT CAST({table.dated_by} AS VARCHAR) AS day, {selection} FROM {table.table_name()} "
        f"WHERE {table.dated_by} BETWEEN ? AND ? GROUP BY {table.dated_by}",
        [first, last],
    )
    return {
        row.pop("day"): {name: value for name, value in row.items() if value is not None}
        for row in rows.iter_rows(named=True)
    }


def preview(db: Database, step: Step, day: date) -> pl.DataFrame:
    """A few rows of one partition: tvs4 first where there are several signals, and none unstable."""
    rows = db.read(step.table, day, day).drop(pl.selectors.list())
    if "status" in rows.columns:
        rows = rows.filter(pl.col("status") != "unstable")
    if "signal" in rows.columns:
        rows = rows.sort(pl.col("signal") != "tvs4", maintain_order=True)
    return rows.head(PREVIEW_ROWS)
