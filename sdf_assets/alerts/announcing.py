"""Decide what is news, so that the user hears of each thing once."""

import json
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from sdf_assets.alerts import channels
from sdf_assets.files import replacing
from sdf_assets.health.checks import Finding
from sdf_assets.home import Home
from sdf_assets.signal import DaySignal, day_signal
from sdf_assets.store.database import Database


def announce_signal(home: Home, signal: DaySignal) -> None:
    """The text gives the data's age and the failed checks, but a change in those alone is no new signal."""
    _announce(home, "signal", "signal", signal.title, signal.as_text(), news=signal.news)


def announce_failure(home: Home, cause: str) -> None:
    with suppress(OSError), replacing(home.failure_file) as draft:
        draft.write_text(cause, encoding="utf-8", errors="replace")
    title = f"{home.settings.market.underlying}: a run of sdfmon failed"
    _announce(home, "failure", "failure", title, cause + _last_good_signal(home), news=cause)


def announce_state(db: Database, home: Home, findings: list[Finding]) -> None:
    """Announce the latest signal and each failed check, unless they have been announced."""
    if not home.settings.alerts.urls:
        return
    if signal := day_signal(db):  # in case a channel was down when it was published
        announce_signal(home, signal)
    market = db.property("market") or home.settings.market.underlying
    for finding in findings:
        if not finding.passed:
            # A warning can last for months, so it is announced only when it begins. Each new error is.
            name, is_error = finding.check.name, finding.check.severity == "error"
            title, body = f"{market}: the check {name} failed", finding.message + _last_good_signal(home)
            _announce(home, "check", name, title, body, news=finding.message if is_error else None)
    retract(home, {finding.check.name for finding in findings if finding.passed})


def retract(home: Home, topics: set[str]) -> None:
    """Forget the alerts on topics that are well again, so that the same fault would be announced anew."""
    if "failure" in topics:
        home.failure_file.unlink(missing_ok=True)
    sent = _read_sent(home)
    if topics & sent.keys():
        _write_sent(home, {topic: text for topic, text in sent.items() if topic not in topics})


def _last_good_signal(home: Home) -> str:
    """A line for the end of an alert. It comes from signal.json, as the warehouse may be what has failed."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        signal = json.loads(home.signal_file.read_bytes())
        if any(row["headline"] for row in signal["premia"]):
            age = (datetime.now(UTC).date() - date.fromisoformat(signal["trade_date"])).days
            return f"\nThe last good signal is of {signal['trade_date']}, {age:,} day{'s' * (age != 1)} ago."
    return ""


def _announce(home: Home, kind: channels.Kind, topic: str, title: str, body: str, news: str | None) -> None:
    """Send an alert to each channel, unless its last one on this topic had the same title and `news`."""
    message, sent = title if news is None else f"{title}\n{news}", _read_sent(home)
    last = sent.get(topic)
    if last == message:
        return
    is_under_way = isinstance(last, dict) and last.get("message") == message
    audience = channels.Audience(home.settings.alerts, set(sent[topic]["reached"] if is_under_way else ()))
    is_done = channels.send(audience, kind, title, body)
    if is_done or audience.reached:
        record = message if is_done else {"message": message, "reached": sorted(audience.reached)}
        with suppress(OSError):  # The news may be that the disk is full. It is then sent again.
            _write_sent(home, sent | {topic: record})


def _sent_file(home: Home) -> Path:
    return home.warehouse.folder / "announced.json"


def _read_sent(home: Home) -> dict[str, Any]:
    """The last message on each topic. If some channels still lack it, also the ids of those that have it."""
    try:
        return json.loads(_sent_file(home).read_bytes())
    except (FileNotFoundError, ValueError):
        return {}


def _write_sent(home: Home, sent: dict[str, Any]) -> None:
    with replacing(_sent_file(home)) as draft:
        draft.write_text(json.dumps(sent), encoding="utf-8")
