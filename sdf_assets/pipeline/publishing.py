"""Hand finished work to the outside: the snapshot, the signal's file and the user's channels."""

import json
from datetime import UTC, date, datetime

from sdf_assets import alerts
from sdf_assets.files import replacing, signature
from sdf_assets.health.checks import Finding, run_checks
from sdf_assets.home import Home
from sdf_assets.signal import DaySignal, day_signal
from sdf_assets.store import snapshot
from sdf_assets.store.database import Database

# The checks judge every day that a run brought, unless it was a backfill: then only the last.
MOST_DAYS_JUDGED = 31


def is_published(db: Database, home: Home) -> bool:
    return (
        snapshot.is_current(home.warehouse, db)
        and db.property("method") == home.settings.method.model_dump_json()
        and db.property("delivered") == _receipt(home)
    )


def publish(db: Database, home: Home) -> DaySignal | None:
    """Call this only when nothing is stale."""
    if not is_published(db, home):
        [(first, n_days)] = db.rows(
            "SELECT min(day), count(*) FROM partitions "
            "WHERE asset = 'quotes' AND digest <> 0 AND published_at IS NULL"
        )
        with db.transaction():
            if n_days:
                db.set_property("judged_since", str(first) if n_days <= MOST_DAYS_JUDGED else "")
            db.set_property("method", home.settings.method.model_dump_json())
            db.set_property("delivered", "false")
        snapshot.publish(home.warehouse, db, datetime.now(UTC).replace(tzinfo=None))
    if signal := day_signal(db):
        with replacing(home.signal_file) as draft:
            draft.write_text(signal.as_json(), encoding="utf-8")
        announce(home, "signal", "signal", signal.title, signal.as_text())
    return signal


def mark_delivered(db: Database, home: Home) -> None:
    """Note that all that follows the snapshot is done too, so that a run killed before it is made up for."""
    if db.property("delivered") != _receipt(home):
        db.set_property("delivered", _receipt(home))


def _receipt(home: Home) -> str:
    """Changes if signal.json is deleted, or is left from before a restore."""
    return f"signal.json {signature(home.signal_file)}"


def findings(db: Database, home: Home) -> list[Finding]:
    since = db.property("judged_since")
    return run_checks(
        db,
        home.settings.method,
        home.settings.health,
        datetime.now(UTC),
        since=date.fromisoformat(since) if since else None,
    )


def announce(home: Home, kind: alerts.Kind, topic: str, title: str, body: str, news: bool = True) -> None:
    """Send an alert once. Further ones on its topic are sent only if their changed text is `news`."""
    path, message = home.warehouse.folder / "announced.json", f"{title}\n{body}" if news else title
    sent = _announced(home)
    if sent.get(topic) != message and alerts.send(home.settings.alerts, kind, title, body):
        try:
            with replacing(path) as draft:
                draft.write_text(json.dumps(sent | {topic: message}))
        except OSError:  # the news may be that the disk is full; it is then sent again
            pass


def announce_failure(home: Home, cause: str) -> None:
    announce(home, "failure", "failure", f"{home.settings.market.underlying}: a run of sdfmon failed", cause)


def retract(home: Home, topics: set[str]) -> None:
    """These are well again, so the same fault would be news."""
    sent = _announced(home)
    if topics & sent.keys():
        with replacing(home.warehouse.folder / "announced.json") as draft:
            draft.write_text(json.dumps({topic: text for topic, text in sent.items() if topic not in topics}))


def announce_state(db: Database, home: Home, verdicts: list[Finding]) -> None:
    """Tell of the latest signal and of each failed check, once."""
    if not home.settings.alerts.urls:
        return
    if signal := day_signal(db):  # in case a channel was down when it was published
        announce(home, "signal", "signal", signal.title, signal.as_text())
    market = db.property("market") or home.settings.market.underlying
    for finding in verdicts:
        if not finding.passed:
            # A warning can last for months, and is told when it begins. Each error is told.
            name, is_error = finding.check.name, finding.check.severity == "error"
            announce(home, "check", name, f"{market}: the check {name} failed", finding.message, is_error)
    retract(home, {finding.check.name for finding in verdicts if finding.passed})


def _announced(home: Home) -> dict[str, str]:
    try:
        return json.loads((home.warehouse.folder / "announced.json").read_text())
    except (FileNotFoundError, ValueError):
        return {}
