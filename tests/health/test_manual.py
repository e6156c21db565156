import re
from ast import literal_eval
from pathlib import Path

from sdf_assets.health.checks import CHECKS
from sdf_core.review.settings import Health

PAGE = (Path(__file__).parents[2] / "docs" / "checks.md").read_text(encoding="utf-8")


def test_every_check_is_listed_with_its_severity():
    listed = re.findall(r"^\| `(\w+)` \| (warn|error) \|", PAGE, re.MULTILINE)
    assert listed == [(check.name, check.severity) for check in CHECKS]


def test_every_threshold_is_stated_with_its_default():
    stated = {name: literal_eval(value) for name, value in re.findall(r"`(\w+)` \(([-\d., e]+)\)", PAGE)}
    assert stated == Health().model_dump(exclude={"hold_suspect_days"})
