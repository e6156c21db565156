"""Releases a day that is held back as suspect."""

from datetime import UTC, date, datetime

from sdf_assets.store import ledger, snapshot
from sdf_assets.store.database import Database
from sdf_assets.tables.day_reviews import DayReview
from sdf_core.errors import UserError


def accept(db: Database, day: date) -> str:
    """Record that the day's present prices are to be trusted, and give the reason for which it was held."""
    reviews = db.rows("SELECT status, reason, checksum FROM day_reviews WHERE trade_date = ?", [day])
    if not reviews:
        raise UserError(f"No chain of {day} has been reviewed. `sdfmon status` lists the suspect days.")
    [(status, reason, checksum)] = reviews
    if reason is None:
        raise UserError(f"{day} is not suspect, so there is nothing to accept.")
    if status != "accepted":
        with db.transaction():
            db.execute("DELETE FROM accepted_days WHERE trade_date = ?", [day])
            now = datetime.now(UTC).replace(tzinfo=None)
            db.execute("INSERT INTO accepted_days VALUES (?, ?, ?)", [day, checksum, now])
            ledger.invalidate(db, {DayReview.table_name(): [(day, date.max)]})
            snapshot.mark_outdated(db)
    return reason
