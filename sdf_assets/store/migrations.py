"""The warehouse's format version, and the way from each older one to the present."""

from collections.abc import Callable
from pathlib import Path

import duckdb

from sdf_assets.store.database import Database
from sdf_core.errors import UserError

# MIGRATIONS[0] takes version 1 to version 2, and so on. Append; never edit or remove.
MIGRATIONS: list[Callable[[Database], None]] = []


def current_version() -> int:
    return len(MIGRATIONS) + 1


def stored_version(db: Database, path: Path) -> int:
    """The file's format version, which must not be newer than this program's."""
    try:
        version = int(db.property("format_version") or "")
    except (duckdb.CatalogException, ValueError):
        raise UserError(f"{path} is not an sdfmon warehouse. It was left untouched.") from None
    if version > current_version():
        raise UserError(
            f"{path} has format version {version}, which is newer than this program's "
            f"({current_version()}). It was left untouched: upgrade sdf-monitor to open it."
        )
    return version


def create(db: Database) -> None:
    from sdf_assets.store.schema import BULK_VIEWS, TABLES, create_table

    for table in TABLES.values():
        db.execute(create_table(table))
    for name, query in BULK_VIEWS.items():
        db.execute(f"CREATE VIEW {name} AS {query}")
    db.set_property("format_version", str(current_version()))


def migrate(db: Database, version: int) -> None:
    """Bring a warehouse of an older `version` up to date, all at once or not at all."""
    with db.transaction():
        for migration in MIGRATIONS[version - 1 :]:
            migration(db)
        db.set_property("format_version", str(current_version()))
        db.set_property("snapshot", "outdated")
