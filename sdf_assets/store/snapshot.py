"""Publish the snapshot: a consistent copy of all but the bulk tables, which analysts read."""

import shutil
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import date, datetime
from pathlib import Path

from sdf_assets.files import flush_to_disk, replacing, signature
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
_PUBLISHED = [table for table in TABLES.values() if not table.bulk and table is not Partition]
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


@contextmanager
def copying_ahead(warehouse: Warehouse, db: Database) -> Iterator[Future[Path] | None]:
    """Copy an outdated snapshot on another thread, for `publish` to add the new rows to.

    After decades the copy takes as long as a new day's mathematics, and mostly waits for the disk.
    """
    copy = warehouse.snapshot.with_name(f".copy-{warehouse.snapshot.name}")
    is_needed = _is_as_published(warehouse, db) and not is_current(warehouse, db)

    def make() -> Path:
        flush_to_disk(shutil.copyfile(warehouse.snapshot, copy))
        return copy

    try:
        with ThreadPoolExecutor(1) as thread:
            yield thread.submit(make) if is_needed else None
    finally:
        copy.unlink(missing_ok=True)


def publish(warehouse: Warehouse, db: Database, now: datetime, copy: Future[Path] | None = None) -> None:
    """Replace the snapshot. Each table is copied from its first changed day on, so a new day is quick."""
    is_reusable = _is_as_published(warehouse, db)
    changed = _mark_published(db, now)
    with replacing(warehouse.snapshot) as draft:
        wal_of(draft).unlink(missing_ok=True)
        if not is_reusable:
            with closing(connect(draft, storage_compatibility_version=_STORAGE_VERSION)) as connection:
                connection.execute(";".join(create_table(table) for table in _PUBLISHED))
        elif copy:
            copy.result().replace(draft)
        else:
            shutil.copyfile(warehouse.snapshot, draft)
        _copy_rows(db, draft, changed if is_reusable else None)
        wal_of(warehouse.snapshot).unlink(missing_ok=True)
    db.set_property("snapshot", signature(warehouse.snapshot))


def _mark_published(db: Database, now: datetime) -> dict[str, date | None]:
    """Date all that is new as published `now`, and give the first day on which each table has changed."""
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
    return changed


def _copy_rows(db: Database, draft: Path, changed: Mapping[str, date | None] | None) -> None:
    """Replace each table's rows in the draft from the day on which it `changed`, or with None all of them."""
    quoted = str(draft).replace("'", "''")
    db.execute(f"ATTACH '{quoted}' AS draft (STORAGE_VERSION '{_STORAGE_VERSION}')")
    try:
        with db.transaction():
            for table in _PUBLISHED:
                name = table.table_name()
                if changed is None or table in _COPIED_WHOLE:
                    rows = "true"
                elif changed.get(name):
                    rows = f"{table.dated_by} >= DATE '{changed[name]}'"
                else:
                    continue
                db.execute(f"DELETE FROM draft.{name} WHERE {rows}")
                db.execute(f"INSERT INTO draft.{name} SELECT * FROM {name} WHERE {rows}")
            db.execute(
                "DELETE FROM draft.properties WHERE name NOT IN (SELECT unnest(?))", [_PUBLISHED_PROPERTIES]
            )
        db.execute("CHECKPOINT draft")
    finally:
        db.execute("DETACH draft")
        wal_of(draft).unlink(missing_ok=True)
