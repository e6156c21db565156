import json
from collections import Counter

import pytest

from sdf_assets.alerts.announcing import announce_failure, retract
from sdf_assets.home import Home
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
