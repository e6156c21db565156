"""Publish the snapshot: a consistent copy of all but the bulk tables, which analysts read."""

import shutil
from contextlib import closing
from datetime import datetime

from sdf_assets.files import replacing, signature
from sdf_assets.store import headlines, revisions
from sdf_assets.store.database import Database
from sdf_assets.store.warehouse import Warehouse, connect, wal_of
from sdf_assets.tables.catalog import TABLES
from sdf_assets.tables.day_reviews import AcceptedDay
from sdf_assets.tables.index_levels import IndexLevel
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.records import Partition, Property, SignalRevision, SourceFile
from sdf_assets.tables.schema import create_table

_STORAGE_VERSION = "v1.0.0"  # a file format that every DuckDB from 1.0 on can read
_COPIED_WHOLE = (Property, SourceFile, Chain, IndexLevel, AcceptedDay)
_PUBLISHED_PROPERTIES = [
    "format_version",
    "market",
    "method",
    "judged_since",
    "findings",
    "signals",
    "begun_with_version_1",
]


def mark_outdated(db: Database) -> None:
    """Have the next update publish again, after a change outside any partition, such as a refused file."""
    db.set_property("unpublished", "true")


def is_current(warehouse: Warehouse, db: Database) -> bool:
    return (
        _is_as_published(warehouse, db)
        and db.property("unpublished") != "true"
        and not db.value("SELECT count(*) FROM partitions WHERE published_at IS NULL")
    )


def _is_as_published(warehouse: Warehouse, db: Database) -> bool:
    """Whether the snapshot is still exactly the file that was last published from this warehouse."""
    return db.property("snapshot") == signature(warehouse.snapshot) != ""


def publish(warehouse: Warehouse, db: Database, now: datetime) -> None:
    """Replace the snapshot. Each table is copied from its first changed day on, so a new day is quick."""
    patch = _is_as_published(warehouse, db)
    changed = dict(db.rows("SELECT asset, min(day) FROM partitions WHERE published_at IS NULL GROUP BY 1"))
    with db.transaction():
        changed[SignalRevision.table_name()] = revisions.confirm(db, now)
        changed["headline_history"] = headlines.record(db, changed.get("headline_premia"), now)
        db.execute(
            """
            UPDATE partitions SET published_at = $1,
                first_published_at = if(digest = 0, NULL, coalesce(first_published_at, $1))
            WHERE published_at IS NULL
            """,
            [now],
        )
        db.set_property("unpublished", "false")
        db.set_property("snapshot", "being written")

    published = [table for table in TABLES.values() if not table.bulk and table is not Partition]
    with replacing(warehouse.snapshot) as draft:
        wal_of(draft).unlink(missing_ok=True)
        if patch:
            shutil.copyfile(warehouse.snapshot, draft)
        else:
            with closing(connect(draft, storage_compatibility_version=_STORAGE_VERSION)) as connection:
                connection.execute(";".join(create_table(table) for table in published))
        quoted = str(draft).replace("'", "''")
        db.execute(f"ATTACH '{quoted}' AS draft (STORAGE_VERSION '{_STORAGE_VERSION}')")
        try:
            with db.transaction():
                for table in published:
                    name = table.table_name()
                    if not patch or table in _COPIED_WHOLE:
                        rows = "true"
                    elif changed.get(name):
                        rows = f"{table.dated_by} >= DATE '{changed[name]}'"
                    else:
                        continue
                    db.execute(f"DELETE FROM draft.{name} WHERE {rows}")
                    db.execute(f"INSERT INTO draft.{name} SELECT * FROM {name} WHERE {rows}")
                db.execute(
                    "DELETE FROM draft.properties WHERE name NOT IN (SELECT unnest(?))",
                    [_PUBLISHED_PROPERTIES],
                )
            db.execute("CHECKPOINT draft")
        finally:
            db.execute("DETACH draft")
            wal_of(draft).unlink(missing_ok=True)
        wal_of(warehouse.snapshot).unlink(missing_ok=True)
    db.set_property("snapshot", signature(warehouse.snapshot))
