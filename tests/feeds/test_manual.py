import re
import tomllib
from pathlib import Path

from sdf_assets.alerts.channels import Alerts
from sdf_assets.feeds.settings import Feeds, Wrds

PAGE = (Path(__file__).parents[2] / "docs" / "feeds.md").read_text(encoding="utf-8")


def test_the_examples_are_valid_settings():
    settings = tomllib.loads("".join(re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)))
    assert Feeds(**settings["feeds"]).url_labels == ["vendor", "url2", "url3", "url4"]
    assert Alerts(**settings["alerts"]).on == Alerts().on


def test_the_stated_defaults_are_the_real_ones():
    stated = {name: int(value) for name, value in re.findall(r"`(\w+)` \((\d+)\)", PAGE)}
    fields = Feeds.model_fields | Wrds.model_fields
    assert len(stated) >= 7
    assert stated == {name: fields[name].default for name in stated}
