"""Reads the signal of one day from the warehouse."""

from datetime import UTC, date, datetime

from sdf_assets.health.checks import run_checks
from sdf_assets.health.published import published_findings
from sdf_assets.signal import notes
from sdf_assets.signal.model import DaySignal, FailedCheck, Premium, SkippedDay
from sdf_assets.store.database import Database
from sdf_assets.store.headlines import with_order_of_home
from sdf_core.errors import UserError
from sdf_core.method import Method

MOST_SKIPPED_DAYS = 10
# The SQL for the numbers of a `Premium`. Those of an unstable one are never shown.
SHOWN_NUMBERS = "if(status = 'unstable', NULL, COLUMNS('^(premium|annualized|log_premium|lower|upper)$'))"


def day_signal(db: Database, day: date | None = None, now: datetime | None = None) -> DaySignal | None:
    """The signal of `day`, or None if nothing has been published.

    The default is the last day with a headline. If no day has one, it is the last day.
    """
    now = now or datetime.now(UTC)
    newest = db.value("SELECT max(trade_date) FROM equity_premia WHERE trade_date <= ?", [day or date.max])
    if day and newest != day:
        hint = f"The last one before it is of {newest}." if newest else "There is none before it either."
        raise UserError(f"There is no signal for {day}: no chain of that day is stored. {hint}")
    if newest is None or not (method := published_method(db)):
        return None
    shown = day or db.value("SELECT max(trade_date) FROM headline_premia WHERE premium IS NOT NULL") or newest
    if day:
        findings = [each for each in run_checks(db, method, now, day) if each.check.daily]
    else:
        findings = published_findings(db, method, now)
    failed = [FailedCheck(f.check.name, f.check.severity, f.message) for f in findings if not f.passed]
    premia, skipped = _premia(db, shown, method), _skipped_days(db, shown, newest)
    files = db.value("SELECT source_files FROM chains WHERE trade_date = ?", [shown]) or ""
    return DaySignal(
        method.market.underlying,
        method.market.simulated,
        shown,
        files.splitlines(),
        premia,
        notes.about_day(db, premia, skipped, method),
        age_days=(now.date() - shown).days,
        overdue=any(check.name == "freshness" for check in failed),
        failed_checks=failed,
        skipped_days=skipped,
    )


def published_method(db: Database) -> Method | None:
    """The settings that the published tables were computed with."""
    stored = db.property("method")
    return with_order_of_home(db, Method.model_validate_json(stored)) if stored else None


def _premia(db: Database, day: date, method: Method) -> list[Premium]:
    rows = db.rows(
        f"""
        SELECT trade_date, signal, horizon_days, {SHOWN_NUMBERS},
            fit_date, extrapolated, in_sample, status, coalesce(is_headline, false), $2
        FROM equity_premia
        LEFT JOIN (
            SELECT signal, horizon_days, true AS is_headline FROM headline_premia WHERE trade_date = $1
        ) USING (signal, horizon_days)
        WHERE trade_date = $1
        ORDER BY horizon_days, signal
        """,
        [day, method.market.simulated],
    )
    return [Premium(*row) for row in rows]


def _skipped_days(db: Database, first: date, last: date) -> list[SkippedDay]:
    """The latest days from `first` to `last` that have no headline, oldest first."""
    rows = db.rows(
        f"""
        SELECT trade_date, if(status = 'suspect', 'suspect', 'empty'),
            if(status = 'suspect', reason, 'Its chain gives no usable premium.')
        FROM chains LEFT JOIN day_reviews USING (trade_date)
        ANTI JOIN (FROM headline_premia WHERE trade_date >= $1 AND premium IS NOT NULL) USING (trade_date)
        WHERE trade_date BETWEEN $1 AND $2
        ORDER BY trade_date DESC LIMIT {MOST_SKIPPED_DAYS}
        """,
        [first, last],
    )
    return [SkippedDay(*row) for row in reversed(rows)]
