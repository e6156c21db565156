"""The manual against the code."""

import re
import shlex

import pytest

from docs import generate
from sdf_assets.cli.main import app
from sdf_assets.settings import read_settings
from tests.manual import ROOT, blocks

PAGES = sorted(str(path.relative_to(ROOT)) for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")])


def test_the_reference_pages_are_current():
    for path, text in generate.pages().items():
        assert path.read_text() == text, "run: python -m docs.generate"


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_commands_and_settings_are_valid(page, tmp_path):
    source = ROOT / page
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", source.read_text()):
        linked = source.parent / target if target else source
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"
    for example in blocks(page, "toml"):
        (tmp_path / "sdfmon.toml").write_text(example)
        read_settings(tmp_path / "sdfmon.toml")
    for line in re.findall(r"^sdfmon (?:--home \S+ )?(.*)", "".join(blocks(page, "sh")), re.MULTILINE):
        app.parse_args(shlex.split(line, comments=True), exit_on_error=False)
