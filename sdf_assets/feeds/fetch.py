"""Catch up on the days that the warehouse lacks, from every configured feed."""

import errno
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Literal

from filelock import FileLock
from tenacity import Retrying, retry_if_exception, stop_after_attempt, wait_exponential

from sdf_assets.feeds.credentials import silence_libraries
from sdf_assets.feeds.feed import Feed, FeedError
from sdf_assets.feeds.ledger import Ledger
from sdf_assets.feeds.settings import Feeds
from sdf_assets.feeds.urls import UrlFeed
from sdf_assets.feeds.wrds import WrdsFeed
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market, trading_calendar

STATE_FOLDER = ".feeds"
FAILURES_IN_A_ROW = 3  # after so many, the rest of a queue waits for the next poll
LONGEST_BACKOFF_SECONDS = 60
REQUESTS_PER_CHECKPOINT = 20  # a long catch-up that is killed repeats no more than these


@dataclass(frozen=True)
class Fetch:
    """What became of some days of one feed. `trade_date` is for files that state no date of their own."""

    feed: str
    days: tuple[date, ...]
    outcome: Literal["fetched", "not_there_yet", "failed"]
    paths: tuple[Path, ...]
    message: str
    trade_date: date | None = None


def fetch_missing(feeds: Feeds, market: Market, have: set[date], folder: Path, now: datetime) -> list[Fetch]:
    """Save into `folder` each closed trading day that is not in `have`, and the latest few again.

    A failure is a result, never an exception. A saved file is handed over on every poll until its day is
    in `have`, so a run that dies before loading it loses nothing. `now` must have a time zone.
    """
    if not feeds.configured:
        return []
    calendar = trading_calendar(market)
    last = calendar.last_closed_session(now - timedelta(hours=feeds.delay_hours))
    days = calendar.sessions_between(feeds.start or min(have, default=last), last)
    missing, latest = set(days) - have, set(days[::-1][: feeds.refetch_days])

    sources: list[Feed] = [WrdsFeed(feeds.wrds, market, folder, feeds.timeout_seconds)] if feeds.wrds else []
    for label, url in zip(feeds.url_labels, feeds.urls, strict=True):
        sources.append(UrlFeed(label, url, folder, feeds.timeout_seconds))

    silence_libraries()
    fetches: list[Fetch] = []
    for feed in sources:
        try:
            state = folder / STATE_FOLDER
            state.mkdir(parents=True, exist_ok=True)
            with FileLock(state / "lock"), closing(feed):
                fetches.extend(_poll(feed, missing, latest, state / f"{feed.label}.json", feeds, now))
        except Exception as error:  # a full disk or an unset variable must not stop the other feeds
            fetches.append(_failed(feed, missing | latest, _explain(feed, error)))
    return fetches


def _poll(
    feed: Feed, missing: set[date], latest: set[date], ledger_path: Path, feeds: Feeds, now: datetime
) -> Iterator[Fetch]:
    ledger = Ledger.read(ledger_path, feed.address())
    ledger.keep_only(missing | latest)
    saved: set[date] = set()
    failures: dict[str, list[date]] = {}
    queues = ledger.queues(missing, latest, feeds, now)
    for count, (days, result) in enumerate(_requests(feed, queues, ledger, feeds, now), start=1):
        if isinstance(result, FeedError):
            failures.setdefault(str(result), []).extend(days)
        else:
            saved |= result
        if count % REQUESTS_PER_CHECKPOINT == 0:
            ledger.write(ledger_path)

    saved |= {day for day in missing if feed.files(day)[0].exists()}
    for day in sorted(saved):
        paths = tuple(path for path in feed.files(day) if path.exists())
        trade_date = None if feed.dates_its_files else day
        yield Fetch(feed.label, (day,), "fetched", paths, f"{feed.label}: fetched {day}.", trade_date)
    if absent := sorted(missing.difference(saved, *failures.values())):
        message = f"{feed.label}: not there yet: {_span(absent)}."
        yield Fetch(feed.label, tuple(absent), "not_there_yet", (), message)
    for reason, days in failures.items():
        yield _failed(feed, days, reason)
    ledger.write(ledger_path)


def _requests(
    feed: Feed, queues: list[list[date]], ledger: Ledger, feeds: Feeds, now: datetime
) -> Iterator[tuple[list[date], set[date] | FeedError]]:
    """Each batch of days, with those that were saved or the failure. Days given up on share the last one."""
    fatal: FeedError | None = None
    for queue in queues:
        last_straw, in_a_row = fatal, 0
        for start in range(0, len(queue), feed.days_per_request):
            if last_straw:
                yield queue[start:], last_straw
                break
            batch = queue[start : start + feed.days_per_request]
            result: set[date] | FeedError
            try:
                result, in_a_row = _save_with_retries(feed, batch, feeds), 0
            except FeedError as error:
                result, in_a_row = error, in_a_row + 1
                fatal = error if error.whole_feed else None
                last_straw = error if in_a_row == FAILURES_IN_A_ROW else fatal
            ledger.note(batch, now, failed=in_a_row > 0)
            yield batch, result


def _save_with_retries(feed: Feed, days: list[date], feeds: Feeds) -> set[date]:
    def attempt() -> set[date]:
        try:
            return feed.save(days)
        except Exception as error:  # each protocol's library has exceptions of its own
            failure = _explain(feed, error)
            feed.close()
            raise failure from None

    return Retrying(
        retry=retry_if_exception(lambda error: isinstance(error, FeedError) and error.transient),
        stop=stop_after_attempt(feeds.retries + 1),
        wait=wait_exponential(multiplier=feeds.backoff_seconds, max=LONGEST_BACKOFF_SECONDS),
        reraise=True,
    )(attempt)


def _explain(feed: Feed, error: Exception) -> FeedError:
    if isinstance(error, FeedError):
        return error
    if isinstance(error, UserError):
        return FeedError(str(error), whole_feed=True)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EROFS):
        return FeedError(f"The file cannot be saved: {error.strerror}.", whole_feed=True)
    return feed.diagnose(error)


def _failed(feed: Feed, days: Iterable[date], reason: FeedError | str) -> Fetch:
    days = sorted(days)
    return Fetch(
        feed.label, tuple(days), "failed", (), f"{feed.label}: could not fetch {_span(days)}. {reason}"
    )


def _span(days: list[date]) -> str:
    if len(days) > 1:
        return f"{len(days)} days from {days[0]} to {days[-1]}"
    return str(days[0]) if days else "anything"
