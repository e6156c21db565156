"""The cache of compiled templates saves work, and never stands in the way of a page."""

import pytest
from jinja2 import Environment

from sdf_assets.report import templating


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(templating, "user_cache_path", lambda name: tmp_path / name)
    return tmp_path / "sdfmon"


def style():
    return templating.environment_of("sdf_assets.report").get_template("page.css").render()


def test_a_template_is_compiled_only_once(cache, monkeypatch):
    first = style()
    monkeypatch.delattr(Environment, "compile")
    assert style() == first


@pytest.mark.parametrize("kept_bytes", [0, 20, 200])
def test_a_torn_file_is_made_anew(cache, kept_bytes):
    first = style()
    [file] = cache.rglob("*.cache")
    file.write_bytes(file.read_bytes()[:kept_bytes])
    assert style() == first


def test_the_cache_need_not_be_writable(cache):
    cache.write_text("a file in the folder's place")
    assert ".card" in style()
