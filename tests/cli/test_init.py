import re

import pytest

from sdf_assets.cli.init import init
from sdf_assets.home import Home
from sdf_core.market.presets import PRESETS
from sdf_core.method import Method
from tests.homes import sdfmon


@pytest.mark.parametrize("name", PRESETS)
def test_the_written_settings_are_those_of_the_preset(tmp_path, name):
    sdfmon(tmp_path / "new", "init", "--market", name.lower())
    home = Home(tmp_path / "new")
    preset = PRESETS[name]
    seasonal = {"estimation": {"prefer_closes": True}, "health": {"max_spot_gap": preset.spot_gap}}
    assert home.settings.method == Method(market=preset.market, **seasonal if preset.spot_gap else {})
    assert home.inbox.is_dir()
    assert name in init.__doc__


def test_the_examples_in_the_comments_are_valid_settings(tmp_path):
    sdfmon(tmp_path, "init")
    file = tmp_path / "sdfmon.toml"
    file.write_text(re.sub(r"(?m)^# (\[|urls? =)", r"\1", file.read_text()))
    settings = Home(tmp_path).settings
    assert len(settings.feeds.urls) == len(settings.alerts.urls) == 1
    assert settings.method == Method()


def test_existing_settings_are_never_overwritten(tmp_path):
    sdfmon(tmp_path, "init", "--market", "^GDAXI")
    sdfmon(tmp_path, "init", "--market", "DAX")
    assert "left as it is" in sdfmon(tmp_path, "init", "--market", "TXO", ok=False).err
    assert Home(tmp_path).settings.market.underlying == "DAX"


def test_a_home_that_holds_another_market_is_refused(tmp_path):
    home = Home(tmp_path)
    home.create()
    with home.warehouse.writing() as db:
        db.set_property("market", "SPX")
    assert "holds SPX" in sdfmon(tmp_path, "init", "--market", "TXO", ok=False).err
    assert not home.settings_file.exists()


def test_an_unknown_market_lists_the_presets(tmp_path):
    assert "KOSPI200, NIFTY" in sdfmon(tmp_path, "init", "--market", "CAC", ok=False).err
    assert not any(tmp_path.iterdir())
