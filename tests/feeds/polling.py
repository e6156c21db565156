"""Polls of the week after Monday 15 January 2024, a holiday."""

from datetime import UTC, date, datetime

from sdf_assets.feeds.fetch import fetch_missing
from sdf_assets.feeds.settings import Feeds
from sdf_core.market.calendar import Market

DAYS = TUESDAY, WEDNESDAY, THURSDAY, FRIDAY = tuple(date(2024, 1, day) for day in (16, 17, 18, 19))
SATURDAY_NOON = datetime(2024, 1, 20, 12, tzinfo=UTC)
SPX = Market()
SECRET = "s3cr3t-Zq9"


def poll(folder, *urls, have=(), now=SATURDAY_NOON, market=SPX, unloaded=(), **settings):
    feeds = Feeds(
        urls=[{"url": url} if isinstance(url, str) else url for url in urls],
        **{"start": date(2024, 1, 13), "retries": 0, "backoff_seconds": 0, "refetch_days": 0} | settings,
    )
    return fetch_missing(feeds, market, set(have), folder, now, set(unloaded))


def days_with(outcome, fetches):
    return tuple(sorted(day for fetch in fetches if fetch.outcome == outcome for day in fetch.days))


def traces(fetches, folder, caplog, capfd):
    """All that a poll said, logged or left on disk."""
    files = [f"{path} {path.read_bytes() if path.is_file() else ''}" for path in folder.rglob("*")]
    return " ".join([repr(fetches), caplog.text, *capfd.readouterr(), *files])
