"""What every kind of feed offers, and how it reports a failure."""

from datetime import date, timedelta
from pathlib import Path
from typing import Protocol

from sdf_assets.files import replacing


class FeedError(Exception):
    """A failure, in words that hold no secret.

    A `transient` failure is worth a retry. A failure of the `whole_feed`, like a refused password, would
    meet every other day too. With a `pause`, the server must be left alone for that long.
    """

    def __init__(
        self,
        message: str,
        *,
        transient: bool = False,
        whole_feed: bool = False,
        pause: timedelta | None = None,
    ) -> None:
        super().__init__(message)
        self.transient = transient
        self.whole_feed = whole_feed or pause is not None
        self.pause = pause


class AbsentOrForbiddenError(Exception):
    """S3 denies access to a missing file too, unless the user may list the bucket."""


class Feed(Protocol):
    """A remote source of one file a day. It connects when first asked, and again after `close`."""

    label: str
    days_per_request: int
    dates_its_files: bool
    doubt: str
    """Why days that seem not to be there yet may never come. Empty if there is no such reason."""

    def address(self) -> str:
        """Text that changes when the feed is pointed elsewhere. It may hold a secret."""

    def login(self) -> str:
        """Text that changes when the credentials do. It may hold a secret."""

    def files(self, day: date) -> list[Path]:
        """Where the day's files are saved. The first holds the chain."""

    def save(self, days: list[date]) -> set[date]:
        """Save those of `days` that are there, and say which they are."""

    def diagnose(self, error: Exception) -> FeedError:
        """Explain what a library raised."""

    def close(self) -> None: ...


def save_if_changed(content: bytes, path: Path) -> None:
    """Replace the file in one step. An unchanged one keeps its modification time, so it is not read again."""
    if not (path.exists() and path.read_bytes() == content):
        with replacing(path) as draft:
            draft.write_bytes(content)
