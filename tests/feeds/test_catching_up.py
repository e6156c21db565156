import errno
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest
from pydantic import ValidationError

from sdf_assets.feeds.fetch import REQUESTS_PER_CHECKPOINT
from sdf_assets.feeds.settings import Feeds
from sdf_assets.feeds.urls import UrlFeed
from sdf_core.market.calendar import Market
from tests.feeds.polling import (
    DAYS,
    FRIDAY,
    SATURDAY_NOON,
    SECRET,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    days_with,
    poll,
)

LATER = SATURDAY_NOON + timedelta(hours=1)


def test_no_feed_does_nothing(folder):
    assert poll(folder) == []
    assert not folder.exists()


def test_each_missing_trading_day_is_fetched_once(web, folder):
    web.replies = {"/20240116.csv": b"tuesday", "/20240118.csv": b"thursday"}
    tuesday, thursday, absent = poll(folder, web.url, have=[WEDNESDAY])
    assert (tuesday.outcome, tuesday.trade_date, tuesday.paths) == (
        "fetched",
        TUESDAY,
        (folder / "url1-2024-01-16.csv",),
    )
    assert thursday.paths[0].read_bytes() == b"thursday"
    assert (absent.outcome, absent.days) == ("not_there_yet", (FRIDAY,))
    assert [path for path, *_ in web.requests] == ["/20240119.csv", "/20240118.csv", "/20240116.csv"]


@pytest.mark.parametrize(
    ("calendar", "now", "latest"),
    [
        ("XNYS", datetime(2024, 1, 19, 21, 59), THURSDAY),  # closes at 21:00 UTC in winter
        ("XNYS", datetime(2024, 1, 19, 22, 0), FRIDAY),
        ("XNYS", datetime(2024, 7, 19, 21, 0), date(2024, 7, 19)),  # and at 20:00 in summer
        ("XNYS", datetime(2024, 7, 3, 18, 0), date(2024, 7, 3)),  # a half day
        ("XETR", datetime(2024, 1, 19, 17, 30), FRIDAY),
    ],
)
def test_a_day_is_due_an_hour_after_its_exchange_closes(web, folder, calendar, now, latest):
    fetches = poll(folder, web.url, start=None, now=now.replace(tzinfo=UTC), market=Market(calendar=calendar))
    assert days_with("not_there_yet", fetches) == (latest,)


def test_without_a_start_it_catches_up_from_the_first_stored_day(web, folder):
    assert days_with("not_there_yet", poll(folder, web.url, start=None, have=[WEDNESDAY])) == (
        THURSDAY,
        FRIDAY,
    )


def test_a_restatement_replaces_the_file_and_a_repeat_leaves_it(web, folder):
    web.otherwise = b"first"
    poll(folder, web.url)
    before = (folder / "url1-2024-01-18.csv").stat()
    web.replies = {"/20240119.csv": b"other", "/20240117.csv": b"too old to notice"}
    thursday, friday = poll(folder, web.url, have=DAYS, refetch_days=2)
    after = thursday.paths[0].stat()
    assert (after.st_ino, after.st_mtime_ns) == (before.st_ino, before.st_mtime_ns)
    assert friday.paths[0].read_bytes() == b"other"
    assert (folder / "url1-2024-01-17.csv").read_bytes() == b"first"


def test_old_absent_days_are_asked_for_once_a_week_and_recent_ones_always(web, folder):
    def requests(now, url=web.url):
        web.requests.clear()
        fetches = poll(folder, url, start=date(2023, 12, 1), now=now)
        assert date(2023, 12, 1) in days_with("not_there_yet", fetches)
        return len(web.requests)

    assert requests(SATURDAY_NOON) == 20 + 13  # December's trading days, and January's so far
    assert requests(LATER) == 7  # 10 to 19 January
    assert requests(LATER + timedelta(days=7)) == 33 + 5
    assert requests(LATER, web.url + "?corrected") == 33
    (folder / ".feeds" / "url1.json").write_text("damaged")
    assert requests(LATER, web.url + "?corrected") == 33


def test_a_file_that_was_never_loaded_is_handed_over_again_without_a_request(web, folder):
    web.otherwise = b"chain"
    first = poll(folder, web.url, patience_days=0)
    assert poll(folder, web.url, patience_days=0, now=LATER) == first
    assert len(web.requests) == len(first) == 4


def test_a_long_catch_up_that_is_cut_off_resumes(web, folder, monkeypatch):
    def save_until_killed(feed, days):
        if len(web.requests) == 30:
            raise KeyboardInterrupt
        return save(feed, days)

    web.otherwise, save = b"chain", UrlFeed.save
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(UrlFeed, "save", save_until_killed)
        poll(folder, web.url, start=date(2023, 12, 1), patience_days=0)
    assert len(days_with("fetched", poll(folder, web.url, start=date(2023, 12, 1), patience_days=0))) == 33
    assert len(web.requests) == 30 + 33 - REQUESTS_PER_CHECKPOINT


def test_a_server_that_fails_on_every_day_costs_few_requests(web, folder):
    web.otherwise = 503
    (fetch,) = poll(folder, web.url, start=date(1996, 1, 4), retries=2)
    assert fetch.outcome == "failed"
    assert len(fetch.days) > 7000
    assert len(web.requests) == 2 * 3 * 3  # recent and older days, three of each, three tries


def test_days_that_always_fail_do_not_block_the_others(web, folder):
    web.otherwise, web.replies = 500, {"/20240116.csv": b"recent", "/20240109.csv": b"older"}
    assert days_with("fetched", poll(folder, web.url, start=date(2024, 1, 9))) == (date(2024, 1, 9),)
    assert TUESDAY in days_with("fetched", poll(folder, web.url, start=date(2024, 1, 9), now=LATER))


def test_a_broken_feed_does_not_block_the_next(web, folder, monkeypatch):
    monkeypatch.delenv("SDFMON_TEST_TOKEN", raising=False)
    web.otherwise = b"chain"
    broken, *rest = poll(folder, web.url + "?key=${SDFMON_TEST_TOKEN}", {"url": web.url, "name": "spare"})
    assert (broken.feed, broken.outcome, broken.days) == ("url1", "failed", DAYS)
    assert "SDFMON_TEST_TOKEN is not set" in broken.message
    assert [(fetch.feed, fetch.outcome) for fetch in rest] == [("spare", "fetched")] * 4


def test_a_full_disk_is_a_failure_and_leaves_no_part_of_a_file(web, folder, monkeypatch):
    def half_write(path, content):
        if path.suffix == ".json":  # the feed's small ledger still fits
            return path.write_text(content.decode())
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    web.otherwise = b"chain"
    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", half_write)
        fetches = poll(folder, web.url, retries=3)
    assert all(fetch.outcome == "failed" and "No space left" in fetch.message for fetch in fetches)
    assert len(web.requests) == 1
    assert [path.name for path in folder.iterdir()] == [".feeds"]
    assert days_with("fetched", poll(folder, web.url)) == DAYS


def test_two_polls_at_once_keep_their_files_apart(web, folder):
    web.replies = {f"/{day:%Y%m%d}.csv": str(day).encode() * 10_000 for day in DAYS}
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(lambda _: poll(folder, web.url), range(2))
    assert one == other
    assert [fetch.paths[0].read_bytes() for fetch in one] == list(web.replies.values())


@pytest.mark.parametrize(
    ("urls", "complaint"),
    [
        ([{"url": f"/{SECRET}/latest.csv"}], "year, month and day"),
        ([{"url": f"/{SECRET}/{{date:%Y%m}}.zip"}], "year, month and day"),
        ([{"url": f"/{SECRET}/{{date}}", "name": "../up"}], "pattern"),
        ([{"url": f"/{SECRET}/{{date}}", "name": "wrds"}], "name of its own"),
        ([{"url": f"/{SECRET}/{{date}}", "name": "url2"}, {"url": "/{date}"}], "name of its own"),
    ],
)
def test_mistaken_settings_are_explained_without_the_url(urls, complaint):
    with pytest.raises(ValidationError, match=complaint) as refusal:
        Feeds(urls=urls)
    assert SECRET not in str(refusal.value)


def test_printed_settings_hold_no_secret():
    feeds = Feeds(urls=[{"url": f"/{SECRET}/{{date}}", "headers": {"A": SECRET}, "options": {"key": SECRET}}])
    assert SECRET not in repr(feeds) + feeds.model_dump_json()
    assert {feeds: "hashable"}[feeds]


@pytest.mark.parametrize("at_first", ["absent", "failing", "misspelt", "without its variable"])
def test_a_day_in_two_parts_is_awaited_until_both_have_come(web, folder, monkeypatch, at_first):
    calls, puts = f"http://{web.host}/calls?{{date}}", f"http://{web.host}/puts?{{date}}"
    web.replies = {"/calls": b"calls", "/puts": 500 if at_first == "failing" else 404}
    monkeypatch.delenv("SDFMON_TEST_TOKEN", raising=False)
    first_url = {
        "misspelt": puts.replace("puts", "pust"),
        "without its variable": puts + "${SDFMON_TEST_TOKEN}",
    }
    assert days_with("fetched", poll(folder, calls, first_url.get(at_first, puts))) == DAYS

    web.replies["/puts"] = b"puts"
    web.requests.clear()
    fetches = poll(folder, calls, puts, have=DAYS, now=LATER)
    assert [(fetch.feed, *fetch.days) for fetch in fetches] == [("url2", day) for day in DAYS]
    for fetch in fetches:
        fetch.paths[0].unlink()
    assert poll(folder, calls, puts, have=DAYS, now=LATER) == []
    assert len(web.requests) == 4


def test_a_day_that_came_by_hand_first_is_still_awaited_from_the_feed(web, folder):
    assert days_with("not_there_yet", poll(folder, web.url, have=DAYS, refetch_days=1)) == (FRIDAY,)
    web.otherwise = b"chain"
    assert days_with("fetched", poll(folder, web.url, have=DAYS)) == (FRIDAY,)


def test_the_second_part_is_handed_over_again_if_a_run_died_before_loading_it(web, folder):
    web.otherwise = b"chain"
    second_part = poll(folder, web.url, web.url)[-1]
    assert poll(folder, web.url, web.url, have=DAYS, unloaded=second_part.paths) == [second_part]
