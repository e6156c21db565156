"""The record of every headline that was published, from which `sdfmon signal --as-of` answers."""

import json
from datetime import date, datetime

from sdf_assets.store.database import Database
from sdf_assets.store.revisions import TOLERANCE
from sdf_core.method import Method
from sdf_core.signals.settings import ORDER_OF_VERSION_1

# Each headline of the days $2 to $3, as it stood at the time $1.
AS_PUBLISHED = """
    FROM headline_history WHERE published_at <= $1 AND trade_date BETWEEN $2 AND $3
    QUALIFY row_number() OVER (PARTITION BY trade_date, horizon_days ORDER BY published_at DESC) = 1
"""


def with_order_of_home(db: Database, method: Method) -> Method:
    """A home that was begun with version 1 keeps that version's headline until its settings name an order."""
    if method.signal.headline or not db.property("begun_with_version_1"):
        return method
    signal = method.signal.model_copy(update={"headline": ORDER_OF_VERSION_1})
    return method.model_copy(update={"signal": signal})


def record(db: Database, first: date | None, now: datetime) -> date | None:
    """Add the headlines from the day `first` on that differ from those last published. Gives `first`."""
    if first is None:
        return None
    _note_new_signals(db, now)
    db.execute(
        f"""
        INSERT INTO headline_history BY NAME
        SELECT trade_date, horizon_days, fresh.signal, fresh.premium, fresh.annualized, fresh.lower,
            fresh.upper, coalesce(fresh.status, 'removed') AS status, $1 AS published_at
        FROM (FROM headline_premia WHERE trade_date >= $2) fresh
        FULL JOIN ({AS_PUBLISHED}) known USING (trade_date, horizon_days)
        WHERE coalesce(fresh.status, 'removed') IS DISTINCT FROM known.status
            OR fresh.signal IS DISTINCT FROM known.signal
            OR abs(fresh.premium - known.premium) > $4
            OR abs(fresh.upper - known.upper) > $4
        """,
        [now, first, date.max, TOLERANCE],
    )
    return first


def rebuild_from_format_1(db: Database) -> None:
    """Format 1 stored no headlines. Find what it showed, and when, from its premia and their revisions.

    It showed the first signal of its order that had a stable value, and an in-sample one only before the
    first fit. The bands of revised premia were not kept.
    """
    db.set_property("begun_with_version_1", "true")
    _note_new_signals(db, datetime.min)
    db.execute(
        """
        INSERT INTO headline_history BY NAME
        WITH versions AS (
            SELECT trade_date, horizon_days, signal, premium, annualized, lower, upper, status,
                greatest(first_published_at, last_revised) AS since, 'infinity'::TIMESTAMP AS until
            FROM equity_premia JOIN partitions ON asset = 'equity_premia' AND day = trade_date
            LEFT JOIN (
                SELECT trade_date, horizon_days, signal, max(revised_at) AS last_revised
                FROM signal_revisions GROUP BY ALL
            ) USING (trade_date, horizon_days, signal)
            WHERE partitions.published_at IS NOT NULL AND list_contains($1, signal)
            UNION ALL BY NAME
            SELECT trade_date, horizon_days, signal, premium, annualized, status, published_at AS since,
                coalesce(revised_at, 'infinity'::TIMESTAMP) AS until
            FROM signal_revisions WHERE list_contains($1, signal)
        )
        SELECT trade_date, horizon_days, signal, premium, annualized, lower, upper, status, published_at
        FROM (
            SELECT *, bool_or(signal = 'tvs4' AND status <> 'no_fit_yet')
                OVER (PARTITION BY trade_date, horizon_days, published_at) AS has_fit
            FROM (SELECT DISTINCT trade_date, horizon_days, since AS published_at FROM versions)
            JOIN versions USING (trade_date, horizon_days)
            WHERE since <= published_at AND published_at < until
        )
        WHERE premium IS NOT NULL AND status <> 'unstable'
            AND NOT (has_fit AND signal = 'tvs4_published' AND trade_date <= DATE '2023-02-28')
        QUALIFY row_number() OVER (
            PARTITION BY trade_date, horizon_days, published_at ORDER BY list_position($1, signal)) = 1
        """,
        [list(ORDER_OF_VERSION_1)],
    )
    # So that `sdfmon signal` has a headline to show before the first update.
    db.execute(
        f"""
        INSERT INTO headline_premia BY NAME SELECT * EXCLUDE (published_at) FROM ({AS_PUBLISHED})
        SEMI JOIN chains USING (trade_date) ORDER BY trade_date, horizon_days
        """,
        [datetime.max, date.min, date.max],
    )


def _note_new_signals(db: Database, now: datetime) -> None:
    """Keep the time at which each signal was first published, as a later version may add one to old days."""
    known = json.loads(db.property("signals") or "{}")
    names = db.rows(
        "SELECT DISTINCT signal FROM equity_premia WHERE trade_date = (SELECT max(trade_date) FROM chains)"
    )
    db.set_property("signals", json.dumps({name: now.isoformat() for (name,) in sorted(names)} | known))
