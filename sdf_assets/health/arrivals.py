"""Checks that chains arrive: on time, on every trading day, and in files that can be read."""

from collections.abc import Iterator
from datetime import date, timedelta
from itertools import groupby

from sdf_assets.health.scope import Scope, Verdict
from sdf_assets.store.database import Database
from sdf_core.market.calendar import Market, trading_calendar


def gaps(db: Database, market: Market) -> list[tuple[date, date]]:
    """The first and last day of each run of trading days with no chain, between days that have one."""
    have = set(db.query("SELECT trade_date FROM chains")["trade_date"])
    if not have:
        return []
    sessions = trading_calendar(market).sessions_between(min(have), max(have))
    runs = (list(days) for stored, days in groupby(sessions, key=have.__contains__) if not stored)
    return [(days[0], days[-1]) for days in runs]


def freshness(scope: Scope) -> Iterator[Verdict]:
    """Suspect chains do not count, because they would hide that sound ones have stopped coming."""
    latest = scope.db.value(
        """
        SELECT coalesce(max(trade_date) FILTER (status IS DISTINCT FROM 'suspect'), max(trade_date))
        FROM chains LEFT JOIN day_reviews USING (trade_date)
        """
    )
    if scope.method.market.simulated:
        yield Verdict(latest, True, "The market is simulated, so no chain is due.")
    elif latest is None:
        yield Verdict(None, False, "No chain has been loaded.")
    else:
        calendar = trading_calendar(scope.method.market)
        closed = calendar.last_closed_session(scope.now)
        behind = len(calendar.sessions_between(latest + timedelta(days=1), closed))
        message = f"The latest chain is of {latest}, {_count(behind, 'trading day')} behind the last close."
        yield Verdict(latest, behind <= scope.health.max_days_behind, message, {"days_behind": behind})


def recent_gaps(scope: Scope) -> Iterator[Verdict]:
    """Only recent gaps count. If an old one failed the check for ever, a new one would go unseen."""
    market, start = scope.method.market, scope.history_start
    recent = [
        (first, last) for first, last in gaps(scope.db, market) if start <= last and first <= scope.last
    ]
    if not recent:
        yield Verdict(
            None, True, "No recent trading day is missing between stored chains.", {"missing_days": 0}
        )
        return
    missing = sum(len(trading_calendar(market).sessions_between(*gap)) for gap in recent)
    first, last = recent[-1]
    latest = str(last) if first == last else f"{first} to {last}"
    message = f"There is no chain for {_count(missing, 'trading day')}, most recently {latest}."
    yield Verdict(last, False, message, {"missing_days": missing})


def refused_files(scope: Scope) -> Iterator[Verdict]:
    refused = scope.db.rows(
        "SELECT path, message FROM files WHERE status = 'refused' ORDER BY loaded_at, path"
    )
    message = "No file was refused."
    if refused:
        path, reason = refused[-1]
        message = f"{_count(len(refused), 'file')} could not be loaded, most recently {path}: {reason}"
    yield Verdict(None, not refused, message, {"refused_files": len(refused)})


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
