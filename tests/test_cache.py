from datetime import date, timedelta

import pytest

from sdf_assets import cache
from sdf_core.market import exchanges


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "user_cache_path", lambda name: tmp_path)
    monkeypatch.setattr(exchanges, "EXCHANGES", {})
    return tmp_path


def test_a_kept_calendar_needs_no_library_and_knows_the_early_closes(folder, monkeypatch):
    cache.recall_exchange("XNYS")
    exchanges.EXCHANGES.clear()
    monkeypatch.delattr(exchanges, "_library_calendar")
    cache.recall_exchange("XNYS")
    nyse = exchanges.exchange_of("XNYS")
    assert sum(day.year == 2023 for day in nyse.sessions) == 250
    assert nyse.usual_close == timedelta(hours=16)
    assert nyse.other_closes[date(2023, 11, 24)] == timedelta(hours=13)  # the day after Thanksgiving


def test_a_file_is_made_anew_if_it_is_damaged_or_its_inputs_change(tmp_path):
    path = tmp_path / "kept"
    assert cache.kept(path, "a", lambda: b"first") == cache.kept(path, "a", lambda: b"second") == b"first"
    assert cache.kept(path, "b", lambda: b"second") == b"second"
    path.write_bytes(path.read_bytes()[:-1])
    assert cache.kept(path, "b", lambda: b"third") == b"third"
