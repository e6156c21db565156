"""The findings that go with the published tables.

They are stored when the tables are published, so that each reader need not run the checks again. Time alone
can fail a check, but only at a close, so they hold until the next one.
"""

import json
from datetime import UTC, date, datetime, timedelta

from sdf_assets.health.checks import CHECKS, Finding, run_checks
from sdf_assets.store.database import Database
from sdf_assets.store.headlines import with_order_of_home
from sdf_core.market.calendar import trading_calendar
from sdf_core.method import Method

_NEVER = datetime.max.replace(tzinfo=UTC)


def published_findings(db: Database, method: Method, now: datetime) -> list[Finding]:
    """The findings on the days that the last update brought."""
    stored = _current_findings(db, method, now)
    return _judge(db, method, now) if stored is None else stored


def are_current(db: Database, method: Method, now: datetime) -> bool:
    return _current_findings(db, method, now) is not None


def store_findings(db: Database, method: Method, now: datetime) -> None:
    findings = {
        each.check.name: [each.passed, each.day, each.message, each.numbers]
        for each in _judge(db, method, now)
    }
    since, until = _between_closes(method, now)
    settings = with_order_of_home(db, method).model_dump_json()
    stored = {"since": since, "until": until, "method": settings, "findings": findings}
    db.set_property("findings", json.dumps(stored, default=str))


def _current_findings(db: Database, method: Method, now: datetime) -> list[Finding] | None:
    """The stored findings, unless a close has passed or the settings or the list of checks have changed."""
    stored = json.loads(db.property("findings") or "null")
    if (
        stored is None
        or stored.get("method") != with_order_of_home(db, method).model_dump_json()
        or list(stored["findings"]) != [check.name for check in CHECKS]
        or not datetime.fromisoformat(stored["since"]) <= now < datetime.fromisoformat(stored["until"])
    ):
        return None
    return [
        Finding(check, passed, day and date.fromisoformat(day), message, numbers)
        for check, (passed, day, message, numbers) in zip(CHECKS, stored["findings"].values(), strict=True)
    ]


def _judge(db: Database, method: Method, now: datetime) -> list[Finding]:
    since = db.property("judged_since")
    return run_checks(db, method, now, since=date.fromisoformat(since) if since else None)


def _between_closes(method: Method, now: datetime) -> tuple[datetime, datetime]:
    """The last close and the next. No chain of a simulated market is ever due."""
    if method.market.simulated:
        return datetime.min.replace(tzinfo=UTC), _NEVER
    calendar = trading_calendar(method.market)
    last = calendar.last_closed_session(now)
    upcoming = calendar.sessions_between(last + timedelta(days=1), last + timedelta(days=31))
    return calendar.close_of(last), calendar.close_of(upcoming[0]) if upcoming else _NEVER
