"""The record of published signals that were later revised."""

from collections.abc import Sequence
from datetime import date, datetime

from sdf_assets.store.database import Database


def remember(db: Database, days: Sequence[date]) -> None:
    """Set aside what was published for `days`, whose premia are about to be replaced."""
    db.execute(
        """
        INSERT INTO signal_revisions BY NAME
        SELECT trade_date, signal, horizon_days, published_at, premium, annualized, status
        FROM equity_premia JOIN partitions ON asset = 'equity_premia' AND day = trade_date
        WHERE published_at IS NOT NULL AND trade_date BETWEEN ? AND ? AND trade_date IN (SELECT unnest(?))
        """,
        [min(days), max(days), list(days)],
    )


def settle(db: Database, now: datetime) -> date | None:
    """Keep the rows set aside whose value really changed, and give the first trade date among them."""
    if db.value("SELECT min(trade_date) FROM signal_revisions WHERE revised_at IS NULL") is None:
        return None
    db.execute(
        """
        UPDATE signal_revisions r SET revised_premium = p.premium, revised_status = p.status
        FROM equity_premia p
        WHERE r.revised_at IS NULL
            AND r.trade_date = p.trade_date AND r.signal = p.signal AND r.horizon_days = p.horizon_days
        """
    )
    db.execute(
        """
        DELETE FROM signal_revisions WHERE revised_at IS NULL AND premium IS NOT DISTINCT FROM revised_premium
            AND (status = revised_status OR premium IS NULL)
        """
    )
    first = db.value("SELECT min(trade_date) FROM signal_revisions WHERE revised_at IS NULL")
    db.execute("UPDATE signal_revisions SET revised_at = ? WHERE revised_at IS NULL", [now])
    return first
