"""Publishing: a consistent copy of all but the bulk tables, for analysts."""

import shutil
from contextlib import closing
from datetime import datetime

from sdf_assets.files import replacing, signature
from sdf_assets.store import revisions
from sdf_assets.store.database import Database
from sdf_assets.store.warehouse import Warehouse, connect, wal_of
from sdf_assets.tables.catalog import TABLES
from sdf_assets.tables.index_levels import IndexLevel
from sdf_assets.tables.quotes import Chain
from sdf_assets.tables.records import Partition, Property, SignalRevision, SourceFile
from sdf_assets.tables.schema import create_table

_COPIED_WHOLE = (Property, SourceFile, Chain, IndexLevel)
_FACTS = ["format_version", "market", "method", "judged_since"]  # other properties are the writer's own


def mark_outdated(db: Database) -> None:
    """Note a change that no partition accounts for, such as a refused file."""
    db.set_property("unpublished", "true")


def is_current(warehouse: Warehouse, db: Database) -> bool:
    return (
        _is_ours(warehouse, db)
        and db.property("unpublished") != "true"
        and not db.value("SELECT count(*) FROM partitions WHERE published_at IS NULL")
    )


def _is_ours(warehouse: Warehouse, db: Database) -> bool:
    """Whether the snapshot is still exactly the file that was last published from this warehouse."""
    return db.property("snapshot") == signature(warehouse.snapshot) != ""


def publish(warehouse: Warehouse, db: Database, now: datetime) -> None:
    """Replace the snapshot. It is patched from the first changed day, so a new day costs little."""
    patch = _is_ours(warehouse, db)
    changed = dict(db.rows("SELECT asset, min(day) FROM partitions WHERE published_at IS NULL GROUP BY 1"))
    with db.transaction():
        changed[SignalRevision.table_name()] = revisions.confirm(db, now)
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
            with closing(connect(draft)) as link:
                link.execute(";".join(create_table(table) for table in published))
        db.execute("ATTACH '{}' AS draft".format(str(draft).replace("'", "''")))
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
                db.execute("DELETE FROM draft.properties WHERE name NOT IN (SELECT unnest(?))", [_FACTS])
            db.execute("CHECKPOINT draft")
        finally:
            db.execute("DETACH draft")
            wal_of(draft).unlink(missing_ok=True)
        wal_of(warehouse.snapshot).unlink(missing_ok=True)
    db.set_property("snapshot", signature(warehouse.snapshot))
