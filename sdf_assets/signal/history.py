"""The headlines of many days, and the signal as it had been published at an earlier time."""

import json
from dataclasses import replace
from datetime import date, datetime

import polars as pl

from sdf_assets.signal import notes
from sdf_assets.signal.day import SHOWN_NUMBERS, published_method
from sdf_assets.signal.model import DaySignal, Premium
from sdf_assets.store.database import Database
from sdf_assets.store.headlines import AS_PUBLISHED
from sdf_core.errors import UserError


def headlines(db: Database, first: date, last: date, as_of: datetime | None = None) -> pl.DataFrame:
    """The rows of `headline_premia` from `first` to `last`, as they are or as they stood at `as_of` (UTC)."""
    if as_of is None:
        sql = "FROM headline_premia WHERE trade_date BETWEEN ? AND ? ORDER BY trade_date, horizon_days"
        return db.query(sql, [first, last])
    return db.query(
        f"""
        SELECT * EXCLUDE (published_at) FROM ({AS_PUBLISHED})
        WHERE status <> 'removed' ORDER BY trade_date, horizon_days
        """,
        [as_of, first, last],
    )


def signal_as_of(db: Database, as_of: datetime, day: date | None = None) -> DaySignal:
    """The signal that stood at `as_of` (UTC): that of `day`, or the last one that had a headline."""
    when = f"{as_of:%Y-%m-%d %H:%M:%S} UTC"
    known, method = headlines(db, day or date.min, day or date.max, as_of), published_method(db)
    if known.is_empty() or method is None:
        earliest = db.value(
            "SELECT min(published_at) FROM headline_history WHERE trade_date = coalesce(?, trade_date)", [day]
        )
        hint = f" The first was published at {earliest:%Y-%m-%d %H:%M:%S} UTC." if earliest else ""
        raise UserError(f"No signal{f' for {day}' if day else ''} stood published at {when}.{hint}")
    with_values = known.drop_nulls("premium")
    shown = (known if with_values.is_empty() else with_values)["trade_date"][-1]
    premia = {(row.signal, row.horizon_days): row for row in _premia_as_of(db, shown, as_of)}
    for row in with_values.filter(trade_date=shown).iter_rows(named=True):
        if (key := (row["signal"], row["horizon_days"])) in premia:
            premia[key] = replace(premia[key], **row, headline=True)
    market = method.market
    return DaySignal(
        market.underlying,
        market.simulated,
        shown,
        [],
        [replace(row, simulated=market.simulated) for row in premia.values()],
        [
            *([notes.SIMULATED] if market.simulated else []),
            f"This is what had been published at {when}. The checks of that time were not kept.",
        ],
        age_days=(as_of.date() - shown).days,
    )


def _premia_as_of(db: Database, day: date, as_of: datetime) -> list[Premium]:
    """Each signal's premium at `as_of`. If it was revised since, only its value and status are known."""
    first_published = json.loads(db.property("signals") or "{}")
    added_later = [name for name, time in first_published.items() if datetime.fromisoformat(time) > as_of]
    rows = db.rows(
        f"""
        WITH revised AS (
            FROM signal_revisions WHERE trade_date = $1 AND revised_at > $2
            QUALIFY row_number() OVER (PARTITION BY signal, horizon_days ORDER BY revised_at) = 1
        ), published AS (
            FROM (FROM equity_premia WHERE trade_date = $1) ANTI JOIN revised USING (signal, horizon_days)
            UNION ALL BY NAME FROM revised
        )
        SELECT trade_date, signal, horizon_days, {SHOWN_NUMBERS},
            fit_date, extrapolated, coalesce(in_sample, signal IN (
                SELECT signal FROM equity_premia WHERE trade_date = $1 AND in_sample)), status
        FROM published WHERE NOT list_contains($3::VARCHAR[], signal) ORDER BY horizon_days, signal
        """,
        [day, as_of, added_later],
    )
    return [Premium(*row) for row in rows]
