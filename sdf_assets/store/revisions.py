"""The record of published signals that were later revised."""

from collections.abc import Sequence
from datetime import date, datetime

import polars as pl

from sdf_assets.store.database import Database

# A premium that moves by less than this has only been computed in another order, as after an upgrade.
# It is a hundredth of a basis point.
TOLERANCE = 1e-6


def remember(db: Database, days: Sequence[date]) -> None:
    """Set aside what was published for `days`, whose premia are about to be replaced.

    A value dates from its last revision, or else from its day's first publication.
    """
    with db.among("trade_date", pl.Series(days, dtype=pl.Date)) as is_replaced:
        db.execute(
            f"""
            INSERT INTO signal_revisions BY NAME
            SELECT trade_date, signal, horizon_days, premium, annualized, status,
                greatest(first_published_at, since) AS published_at
            FROM equity_premia JOIN partitions ON asset = 'equity_premia' AND day = trade_date
            LEFT JOIN (
                SELECT trade_date, signal, horizon_days, max(revised_at) AS since FROM signal_revisions
                WHERE {is_replaced} GROUP BY ALL
            ) USING (trade_date, signal, horizon_days)
            WHERE partitions.published_at IS NOT NULL AND {is_replaced}
            """
        )


def confirm(db: Database, now: datetime) -> date | None:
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
        DELETE FROM signal_revisions WHERE revised_at IS NULL AND (
            coalesce(premium, revised_premium) IS NULL
            OR status = revised_status AND abs(premium - revised_premium) <= ? * greatest(1, abs(premium)))
        """,
        [TOLERANCE],
    )
    first = db.value("SELECT min(trade_date) FROM signal_revisions WHERE revised_at IS NULL")
    db.execute("UPDATE signal_revisions SET revised_at = ? WHERE revised_at IS NULL", [now])
    return first
