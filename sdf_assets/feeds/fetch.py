"""Catch up on the days that the warehouse lacks, from every configured feed."""

import errno
import time
from collections.abc import Iterable, Iterator, Set
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Literal, NamedTuple

from filelock import FileLock
from tenacity import RetryCallState, Retrying, retry_if_exception, stop_after_attempt, wait_exponential

from sdf_assets.feeds.credentials import silence_libraries
from sdf_assets.feeds.feed import Feed, FeedError
from sdf_assets.feeds.ledger import Ledger, Pause
from sdf_assets.feeds.settings import Feeds
from sdf_assets.feeds.urls import UrlFeed
from sdf_assets.feeds.wrds import WrdsFeed
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market, trading_calendar

STATE_FOLDER = ".feeds"
FAILURES_IN_A_ROW = 3  # after so many, the rest of a queue waits for the next poll
LONGEST_BACKOFF_SECONDS = 60
LONGEST_WAIT_SECONDS = 120  # a server that asks for a longer pause is left to a later poll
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


def fetch_missing(
    feeds: Feeds,
    market: Market,
    have: set[date],
    folder: Path,
    now: datetime,
    unloaded: Set[Path] = frozenset(),
) -> list[Fetch]:
    """Save into `folder` each closed trading day that a feed still owes, and the latest few again.

    A feed owes the days that are not in `have`. It goes on owing them when another source gives them,
    because each feed may hold a different part of a day.

    A failure is a result, never an exception. A saved file is handed over on every poll until its day is in
    `have` and the file is not among the `unloaded`, so a run that dies before loading it loses nothing.
    `now` must have a time zone.
    """
    if not feeds.configured:
        return []
    calendar = trading_calendar(market)
    last = calendar.last_closed_session(now - timedelta(hours=feeds.delay_hours))
    days = calendar.sessions_between(feeds.start or min(have, default=last), last)
    due = _Due(set(days), set(days) - have, set(days[::-1][: feeds.refetch_days]), unloaded)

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
                fetches.extend(_Poll(feed, feeds, due, state, now).fetches())
        except Exception as error:  # a full disk or an unset variable must not stop the other feeds
            fetches.append(_failed(feed, due.missing | due.latest, _explain(feed, error)))
    return fetches


class _Due(NamedTuple):
    days: set[date]
    missing: set[date]
    latest: set[date]
    unloaded: Set[Path]


class _Poll:
    """One poll of one feed."""

    def __init__(self, feed: Feed, feeds: Feeds, due: _Due, state: Path, now: datetime) -> None:
        self._feed, self._feeds, self._due, self._now = feed, feeds, due, now
        self._started = time.monotonic()
        self._ledger_file, self._pause_file = state / f"{feed.label}.json", state / f"{feed.label}.paused"
        self._ledger = Ledger.read(self._ledger_file) or Ledger()

    def fetches(self) -> Iterator[Fetch]:
        feed, due, ledger = self._feed, self._due, self._ledger
        ledger.expect(due.days, due.missing, due.latest)
        ledger.note_delivery(self._on_disk(set(ledger.awaited) - due.missing), due.latest)
        ledger.write(self._ledger_file)  # before anything can fail, so that the feed owes these days
        ledger.point_at(feed.address())
        saved: set[date] = set()
        failures: dict[str, list[date]] = {}
        for count, (days, result) in enumerate(self._requests(), start=1):
            if isinstance(result, FeedError):
                failures.setdefault(str(result), []).extend(days)
            else:
                saved |= result
            if count % REQUESTS_PER_CHECKPOINT == 0:
                ledger.write(self._ledger_file)

        saved |= self._on_disk(ledger.awaited)
        if due.unloaded:
            saved |= {day for day in due.days if not due.unloaded.isdisjoint(feed.files(day))}
        ledger.note_delivery(saved, due.latest)
        for day in sorted(saved):
            paths = tuple(path for path in feed.files(day) if path.exists())
            trade_date = None if feed.dates_its_files else day
            yield Fetch(feed.label, (day,), "fetched", paths, f"{feed.label}: fetched {day}.", trade_date)
        if absent := sorted(set(ledger.awaited).difference(*failures.values())):
            message = f"{feed.label}: not there yet: {_in_words(absent)}. {feed.doubt}".strip()
            yield Fetch(feed.label, tuple(absent), "not_there_yet", (), message)
        for reason, days in failures.items():
            yield _failed(feed, days, reason)
        ledger.write(self._ledger_file)

    def _on_disk(self, days: Iterable[date]) -> set[date]:
        return {day for day in days if self._feed.files(day)[0].exists()}

    def _requests(self) -> Iterator[tuple[list[date], set[date] | FeedError]]:
        """Each batch of days, with the days that were saved or else the failure.

        The days that are given up on come as one batch, with the failure that ended their queue.
        """
        feed, fatal = self._feed, self._pause_in_force()
        for queue in self._ledger.queues(self._due.latest, self._feeds, self._now):
            ending, in_a_row = fatal, 0
            for start in range(0, len(queue), feed.days_per_request):
                if ending:
                    yield queue[start:], ending
                    break
                batch = queue[start : start + feed.days_per_request]
                result: set[date] | FeedError
                try:
                    result, in_a_row = _save_with_retries(feed, batch, self._feeds), 0
                except FeedError as error:
                    result, in_a_row = self._begin_pause(error) or error, in_a_row + 1
                    fatal = result if error.whole_feed else None
                    ending = result if in_a_row == FAILURES_IN_A_ROW else fatal
                self._ledger.note_request(batch, self._now, failed=in_a_row > 0)
                yield batch, result

    def _begin_pause(self, error: FeedError) -> FeedError | None:
        if error.pause is None:
            return None
        until = self._now + timedelta(seconds=time.monotonic() - self._started) + error.pause
        Pause.of(self._feed, until, str(error)).write(self._pause_file)
        return self._pause_in_force()

    def _pause_in_force(self) -> FeedError | None:
        pause = Pause.read(self._pause_file)
        if pause is None or not pause.holds(self._feed, self._now):
            self._pause_file.unlink(missing_ok=True)
            return None
        return FeedError(
            f"{pause.reason} The feed is paused until {pause.until.astimezone(UTC):%Y-%m-%d %H:%M} UTC, or "
            f"until its credentials change. To try at once, delete {self._pause_file}."
        )


def _save_with_retries(feed: Feed, days: list[date], feeds: Feeds) -> set[date]:
    def attempt() -> set[date]:
        try:
            return feed.save(days)
        except Exception as error:  # each protocol's library has exceptions of its own
            failure = _explain(feed, error)
            feed.close()
            raise failure from None

    def is_worth_a_retry(error: BaseException) -> bool:
        return (
            isinstance(error, FeedError) and error.transient and _asked_seconds(error) <= LONGEST_WAIT_SECONDS
        )

    def seconds_to_wait(state: RetryCallState) -> float:
        backoff = wait_exponential(multiplier=feeds.backoff_seconds, max=LONGEST_BACKOFF_SECONDS)(state)
        return max(backoff, _asked_seconds(state.outcome and state.outcome.exception()))

    stop = stop_after_attempt(feeds.retries + 1)
    return Retrying(
        retry=retry_if_exception(is_worth_a_retry), stop=stop, wait=seconds_to_wait, reraise=True
    )(attempt)


def _asked_seconds(error: object) -> float:
    return error.pause.total_seconds() if isinstance(error, FeedError) and error.pause else 0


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
        feed.label, tuple(days), "failed", (), f"{feed.label}: could not fetch {_in_words(days)}. {reason}"
    )


def _in_words(days: list[date]) -> str:
    if len(days) > 1:
        return f"{len(days)} days from {days[0]} to {days[-1]}"
    return str(days[0]) if days else "anything"
