"""Hand finished work to the outside: the snapshot, the signal's file and the user's channels."""

from concurrent.futures import Future
from datetime import UTC, datetime
from pathlib import Path

from sdf_assets.alerts.announcing import announce_signal
from sdf_assets.files import replacing, signature
from sdf_assets.health import published
from sdf_assets.health.checks import Finding
from sdf_assets.home import Home
from sdf_assets.signal import DaySignal, day_signal
from sdf_assets.store import snapshot
from sdf_assets.store.database import Database

# The checks judge every day that a run brought, unless it was a backfill: then only the last.
MOST_DAYS_JUDGED = 31


def is_published(db: Database, home: Home) -> bool:
    return (
        snapshot.is_current(home.warehouse, db)
        and published.are_current(db, home.settings.method, datetime.now(UTC))
        and db.property("delivered") == _receipt(home)
    )


def publish(db: Database, home: Home, copy: Future[Path] | None = None) -> DaySignal | None:
    """Call this only when nothing is stale. `copy` is that of `snapshot.copying_ahead`."""
    if not is_published(db, home):
        [(first, n_days)] = db.rows(
            "SELECT min(day), count(*) FROM partitions "
            "WHERE asset = 'quotes' AND digest <> 0 AND published_at IS NULL"
        )
        with db.transaction():
            if n_days:
                db.set_property("judged_since", str(first) if n_days <= MOST_DAYS_JUDGED else "")
            db.set_property("method", home.settings.method.model_dump_json())
            published.store_findings(db, home.settings.method, datetime.now(UTC))
            db.set_property("delivered", "false")
        snapshot.publish(home.warehouse, db, datetime.now(UTC).replace(tzinfo=None), copy)
    if signal := day_signal(db):
        with replacing(home.signal_file) as draft:
            draft.write_text(signal.as_json(), encoding="utf-8")
        announce_signal(home, signal)
    return signal


def mark_delivered(db: Database, home: Home) -> None:
    """Note that all that follows the snapshot is done too, so that a run killed before it is made up for."""
    if db.property("delivered") != _receipt(home):
        db.set_property("delivered", _receipt(home))


def _receipt(home: Home) -> str:
    """Changes if signal.json is deleted, or is left from before a restore."""
    return f"signal.json {signature(home.signal_file)}"


def findings(db: Database, home: Home) -> list[Finding]:
    return published.published_findings(db, home.settings.method, datetime.now(UTC))
