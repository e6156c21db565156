import json
from collections import Counter
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from sdf_assets.alerts.announcing import announce_failure, announce_signal, retract
from sdf_assets.home import Home
from sdf_assets.signal.model import DaySignal, FailedCheck, Premium
from tests.feeds.polling import SECRET


def home_with(folder, urls):
    (folder / "sdfmon.toml").write_text(f"[alerts]\nurls = {json.dumps(urls)}")
    home = Home(folder)
    home.create()
    return home


@pytest.mark.parametrize("in_one_entry", [False, True])
def test_a_dead_channel_is_tried_again_and_the_others_hear_once(channel, tmp_path, in_one_entry):
    urls = [f"{channel.url}/dead", f"{channel.url}/alive"]
    home = home_with(tmp_path, [", ".join(urls)] if in_one_entry else urls)
    channel.replies = {f"/{SECRET}/dead": [500, 500, 200]}

    def heard():
        return Counter(path.rpartition("/")[2] for path, *_ in channel.requests)

    for _ in range(5):
        announce_failure(home, "The disk is full.")
        assert SECRET not in (home.warehouse.folder / "announced.json").read_text()
    assert heard() == {"dead": 3, "alive": 1}
    announce_failure(home, "The feed is down.")
    retract(home, {"failure"})
    announce_failure(home, "The feed is down.")
    assert heard() == {"dead": 5, "alive": 3}


def test_what_version_1_announced_is_not_announced_again(channel, tmp_path):
    home = home_with(tmp_path, [channel.url])
    sent = {"failure": "SPX: a run of sdfmon failed\nThe disk is full."}
    (home.warehouse.folder / "announced.json").write_text(json.dumps(sent))
    announce_failure(home, "The disk is full.")
    assert channel.requests == []


def texts(channel):
    return [json.loads(body)["message"] for *_, body in channel.requests]


DAY = datetime.now(UTC).date() - timedelta(days=3)
HEADLINE = Premium(DAY, "cyl", 30, 0.004, 0.05, None, None, None, None, False, False, "ok", headline=True)
SIGNAL = DaySignal(
    "SPX", False, DAY, [], [HEADLINE], [], 3, True, [FailedCheck("freshness", "warn", "Late.")]
)


def test_a_signal_tells_its_age_and_failed_checks_but_is_not_sent_again_for_growing_older(channel, tmp_path):
    home = home_with(tmp_path, [channel.url])
    held_back = replace(SIGNAL, notes=["The next day is suspect."])
    for signal in (SIGNAL, replace(SIGNAL, age_days=4), held_back):
        announce_signal(home, signal)
    first, second = texts(channel)
    assert all(words in first for words in ("5.00% a year", "3 days old", "overdue", "freshness failed"))
    assert "suspect" in second


def test_a_failure_dates_the_last_good_signal(channel, tmp_path):
    home = home_with(tmp_path, [channel.url])
    for cause, signal in [("One.", replace(SIGNAL, premia=[])), ("Two.", SIGNAL)]:
        home.signal_file.write_text(signal.as_json())
        announce_failure(home, cause)
    first, second = texts(channel)
    assert first == "One."
    assert second.startswith(f"Two.\nThe last good signal is of {DAY}, ")
