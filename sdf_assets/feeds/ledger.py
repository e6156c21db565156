"""A feed's memory of when it last asked for each day that is still missing."""

import hashlib
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Self

from pydantic import AwareDatetime, BaseModel, ValidationError

from sdf_assets.feeds.feed import save_if_changed
from sdf_assets.feeds.settings import Feeds


class Ledger(BaseModel):
    """Losing it costs one more request for each missing day, and nothing else."""

    fingerprint: str
    answered: dict[date, AwareDatetime] = {}
    failed: dict[date, AwareDatetime] = {}

    @classmethod
    def read(cls, path: Path, address: str) -> Self:
        """Start afresh if the file is absent or damaged, or the feed now points elsewhere."""
        fingerprint = hashlib.sha256(address.encode()).hexdigest()[:6]  # too short to betray a secret
        try:
            ledger = cls.model_validate_json(path.read_bytes())
        except (OSError, ValidationError):
            return cls(fingerprint=fingerprint)
        return ledger if ledger.fingerprint == fingerprint else cls(fingerprint=fingerprint)

    def write(self, path: Path) -> None:
        save_if_changed(self.model_dump_json().encode(), path)

    def queues(self, missing: set[date], latest: set[date], feeds: Feeds, now: datetime) -> list[list[date]]:
        """The days worth a request now: the recent ones, and the older ones that are due another.

        Each queue runs newest first. Days that have failed come last and take turns, so that they cannot
        keep the others from being tried.
        """
        recent = latest | {day for day in missing if (now.date() - day).days <= feeds.patience_days}
        stale = now - timedelta(days=feeds.revisit_days)
        older = {day for day in missing - recent if self.answered.get(day, stale) <= stale}
        return [
            sorted(days - self.failed.keys(), reverse=True)
            + sorted(days & self.failed.keys(), key=lambda day: (self.failed[day], day))
            for days in (recent, older)
        ]

    def note(self, days: list[date], now: datetime, *, failed: bool) -> None:
        into, out_of = (self.failed, self.answered) if failed else (self.answered, self.failed)
        for day in days:
            into[day] = now
            out_of.pop(day, None)

    def keep_only(self, days: set[date]) -> None:
        self.answered = {day: self.answered[day] for day in sorted(days & self.answered.keys())}
        self.failed = {day: self.failed[day] for day in sorted(days & self.failed.keys())}
