"""Read and write the rows of some days of the loaded tables."""

from collections.abc import Sequence
from datetime import date

import polars as pl

from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import QUOTES, Step
from sdf_assets.store import ledger
from sdf_assets.store.database import Database
from sdf_assets.tables.quotes import Chain, chains_of
from sdf_assets.tables.schema import Table


def rows_of(db: Database, table: type[Table], days: Sequence[date]) -> pl.DataFrame:
    """The rows of the sorted `days`, in key order."""
    return db.read(table, days[0], days[-1], matching=pl.DataFrame({"trade_date": days}))


def store(plan: Plan, step: Step, days: Sequence[date], rows: pl.DataFrame) -> None:
    """Make `rows` the whole content of the sorted `days`, and mark as stale whatever read the old rows."""
    changed = ledger.write(plan.db, step.table, ledger.digests(step.table, days, rows), rows)
    if changed and step is QUOTES:
        plan.db.replace(Chain, days, chains_of(rows))
    plan.invalidate_dependents(step, changed)
