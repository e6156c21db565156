"""What a feed remembers between polls. It is kept in small files beside the downloads."""

import hashlib
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Self

from pydantic import AwareDatetime, BaseModel, ValidationError

from sdf_assets.feeds.feed import Feed, save_if_changed
from sdf_assets.feeds.settings import Feeds


class _Memory(BaseModel):
    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None if the file is absent or damaged."""
        try:
            return cls.model_validate_json(path.read_bytes())
        except (OSError, ValidationError):
            return None

    def write(self, path: Path) -> None:
        save_if_changed(self.model_dump_json().encode(), path)


class Ledger(_Memory):
    """The days that a feed still owes, and when it was last asked for each."""

    fingerprint: str = ""
    awaited: list[date] = []
    """The days that were due from this feed and have not come, whatever other sources have given."""
    delivered: list[date] = []
    """Those of the latest days that have come. They are asked for again, but are not awaited."""
    answered: dict[date, AwareDatetime] = {}
    failed: dict[date, AwareDatetime] = {}

    def expect(self, days: set[date], missing: set[date], latest: set[date]) -> None:
        """Begin a poll of `days`, of which the warehouse lacks `missing`. Forget all other days."""
        delivered = latest.intersection(self.delivered)
        awaited = missing | days.intersection(self.awaited) | (latest - delivered)
        self.awaited, self.delivered = sorted(awaited), sorted(delivered)
        self.answered = {day: self.answered[day] for day in sorted(awaited & self.answered.keys())}
        self.failed = {day: self.failed[day] for day in sorted((awaited | latest) & self.failed.keys())}

    def point_at(self, address: str) -> None:
        """If the feed's address has changed, every awaited day is worth a request again."""
        fingerprint = _digest(address, 6)
        if fingerprint != self.fingerprint:
            self.fingerprint, self.answered, self.failed = fingerprint, {}, {}

    def queues(self, latest: set[date], feeds: Feeds, now: datetime) -> list[list[date]]:
        """The days worth a request now: the recent ones, and the older ones that are due another.

        Each queue runs newest first. Days that have failed come last and take turns, so that they cannot
        keep the others from being tried.
        """
        recent = latest | {day for day in self.awaited if (now.date() - day).days <= feeds.patience_days}
        long_ago = now - timedelta(days=feeds.revisit_days)
        older = {day for day in set(self.awaited) - recent if self.answered.get(day, long_ago) <= long_ago}
        return [
            sorted(days - self.failed.keys(), reverse=True)
            + sorted(days & self.failed.keys(), key=lambda day: (self.failed[day], day))
            for days in (recent, older)
        ]

    def note_request(self, days: list[date], now: datetime, *, failed: bool) -> None:
        into, out_of = (self.failed, self.answered) if failed else (self.answered, self.failed)
        for day in days:
            into[day] = now
            out_of.pop(day, None)

    def note_delivery(self, days: set[date], latest: set[date]) -> None:
        self.awaited = sorted(set(self.awaited) - days)
        self.delivered = sorted(latest & days.union(self.delivered))


class Pause(_Memory):
    """A time for which a server is left alone. A change of the feed's address or login ends it early."""

    fingerprint: str
    until: AwareDatetime
    reason: str

    @classmethod
    def of(cls, feed: Feed, until: datetime, reason: str) -> Self:
        return cls(fingerprint=_login_digest(feed), until=until, reason=reason)

    def holds(self, feed: Feed, now: datetime) -> bool:
        return now < self.until and self.fingerprint == _login_digest(feed)


def _login_digest(feed: Feed) -> str:
    return _digest(f"{feed.address()} {feed.login()}", 3)


def _digest(text: str, digits: int) -> str:
    """Long enough to notice a change, and too short to give away a secret."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:digits]
