"""Which partitions are up to date.

A partition's rows, its digest and the staleness of all that depends on it change in one transaction,
so whatever happens to a run, the ledger says exactly what is left to do.
"""

from collections.abc import Mapping, Sequence
from datetime import date

import numpy as np
import polars as pl

from sdf_assets.store import revisions
from sdf_assets.store.database import Database
from sdf_assets.tables.equity_premia import EquityPremium
from sdf_assets.tables.records import Partition
from sdf_assets.tables.schema import Table, frame_schema
from sdf_core.market.arrays import day_numbers, positions_in, run_starts

LOADED = "loaded"  # the version of an up-to-date partition of a table that no formula computes


def digests(table: type[Table], days: Sequence[date], rows: pl.DataFrame) -> pl.DataFrame:
    """A hash of the rows of each of the sorted `days`, whatever their order.

    polars may change its hash between releases, which costs a needless rewrite and nothing else.
    """
    schema = frame_schema(table)
    hashes = pl.DataFrame([rows[name].cast(kind).to_physical() for name, kind in schema.items()]).hash_rows()
    dated, wanted = day_numbers(rows[table.dated_by]), pl.Series("day", days, pl.Date)
    starts = run_starts(dated)[:-1]
    totals = np.zeros(len(wanted) + 1, np.int64)  # the last is for rows of other days
    np.bitwise_xor.at(
        totals,
        positions_in(day_numbers(wanted), dated[starts]),
        np.bitwise_xor.reduceat(hashes.to_numpy().view(np.int64), starts),
    )
    return pl.DataFrame([wanted, pl.Series("digest", totals[:-1])])


def write(db: Database, table: type[Table], fresh: pl.DataFrame, rows: pl.DataFrame) -> list[date]:
    """Store the partitions whose `fresh` digest differs from the ledger's, and give their days.

    All the partitions are left stale until `mark_computed`. Call this inside a transaction.
    """
    asset = table.table_name()
    known = db.query(
        "SELECT day, digest AS old, published_at, first_published_at FROM partitions "
        "WHERE asset = ? AND day BETWEEN ? AND ?",
        [asset, fresh["day"].min(), fresh["day"].max()],
    )
    entries = fresh.join(known, on="day", how="left", maintain_order="left")
    differs = pl.col("digest") != pl.col("old").fill_null(0)
    changed = entries.filter(differs)["day"]
    if len(changed):
        if table is EquityPremium and entries.filter(differs)["published_at"].count():
            revisions.remember(db, changed.to_list())
        if entries.filter(~differs)["digest"].ne(0).any():
            rows = rows.filter(pl.col(table.dated_by).is_in(changed.implode()))
        db.replace(table, changed.to_list(), rows)
    if not known.is_empty():
        with db.among("day", fresh["day"]) as is_fresh:
            db.execute(f"DELETE FROM partitions WHERE asset = ? AND {is_fresh}", [asset])
    db.insert(
        Partition,
        entries.with_columns(
            asset=pl.lit(asset),
            version=pl.lit(None, pl.String),
            published_at=pl.when(~differs).then("published_at"),
        ),
    )
    return changed.to_list()


def invalidate(db: Database, periods: Mapping[str, Sequence[tuple[date, date]]]) -> None:
    """Mark each asset's partitions within any of its periods as stale."""
    rows = [(asset, first, last) for asset, own in periods.items() for first, last in own]
    if not rows:
        return
    with db.registered("periods", pl.DataFrame(rows, schema=["asset", "first", "last"], orient="row")):
        db.execute(
            """
            UPDATE partitions SET version = NULL WHERE version IS NOT NULL AND day >= ? AND EXISTS (
                FROM periods p WHERE p.asset = partitions.asset AND day BETWEEN p.first AND p.last)
            """,
            [min(first for _, first, _ in rows)],
        )


def computed_since(db: Database, day: date) -> set[str]:
    """The assets that have an up-to-date partition on or after `day`. A new day finds none."""
    rows = db.rows("SELECT DISTINCT asset FROM partitions WHERE day >= ? AND version IS NOT NULL", [day])
    return {asset for (asset,) in rows}


def mark_computed(db: Database, asset: str, days: pl.Series, version: str) -> None:
    with db.among("day", days) as is_computed:
        db.execute(f"UPDATE partitions SET version = ? WHERE asset = ? AND {is_computed}", [version, asset])


def entries(db: Database, asset: str) -> pl.DataFrame:
    return db.query("SELECT day, digest, version FROM partitions WHERE asset = ? ORDER BY day", [asset])


def enter(db: Database, asset: str, days: pl.Series) -> None:
    """Record as empty those of `days` that the ledger does not know yet."""
    with db.registered("days", days.to_frame("day")):
        db.execute(
            """
            INSERT INTO partitions SELECT $1, day, 0, NULL, NULL, NULL FROM days
            WHERE day NOT IN (SELECT day FROM partitions WHERE asset = $1)
            """,
            [asset],
        )
