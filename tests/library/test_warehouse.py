import shutil
from datetime import date

import duckdb
import pytest
from polars.testing import assert_frame_equal

import sdfmon
from sdf_assets.pipeline.steps import STEPS
from sdf_assets.tables.catalog import TABLES


@pytest.fixture(scope="module")
def warehouse(home):
    return sdfmon.open_warehouse(home)


@pytest.fixture(scope="module")
def in_memory(home):
    return sdfmon.analyze(home / "quotes.parquet", home / "closes.csv", settings=home / "sdfmon.toml")


@pytest.mark.parametrize("name", ["quotes", *(step.name for step in STEPS if step.inputs)])
def test_analyze_gives_the_digits_that_a_run_stores(warehouse, in_memory, name):
    stored = getattr(warehouse, name).drop("source_file", strict=False)
    assert len(stored) > 0
    assert_frame_equal(getattr(in_memory, name), stored, check_exact=True)


def test_every_table_that_is_listed_can_be_read(warehouse):
    assert {"quotes", "equity_premia", "files"} <= set(warehouse.tables) <= set(dir(warehouse))
    for name in warehouse.tables:
        assert warehouse.read(name).columns == list(TABLES[name].model_fields)


def test_a_range_selects_by_the_day_on_which_a_row_became_known(warehouse):
    assert set(warehouse.read("quotes", "2014-12-24", "2014-12-26")["trade_date"].dt.day()) == {24, 26}
    outcomes = warehouse.read("realized_returns", first=date(2015, 2, 27))
    assert set(outcomes["known_on"]) == {date(2015, 2, 27)}


def test_a_fit_follows_the_settings_that_made_the_tables(home, in_memory, tmp_path):
    shutil.copytree(home / "warehouse", tmp_path / "warehouse")
    (tmp_path / "sdfmon.toml").write_text("estimation.lag_factor = 9")
    summary = sdfmon.fit_sdf(sdfmon.open_warehouse(tmp_path)).summary()
    assert summary == sdfmon.fit_sdf(in_memory).summary()
    assert "simulated" in summary


def test_the_home_defaults_as_on_the_command_line(home, monkeypatch):
    monkeypatch.setenv("SDFMON_HOME", str(home))
    assert repr(sdfmon.open_warehouse()) == f"<Warehouse of SPX (simulated) in {home.resolve()}>"


def test_reading_works_beside_the_notebooks_own_connection(home, warehouse):
    with duckdb.connect(home / "warehouse" / "sdf.duckdb", read_only=True) as own:
        assert own.sql("SELECT count(*) FROM equity_premia").fetchall() == [(len(warehouse.equity_premia),)]


def test_mistakes_are_explained(warehouse, tmp_path):
    with pytest.raises(sdfmon.UserError, match="no warehouse in"):
        sdfmon.open_warehouse(tmp_path)
    assert not any(tmp_path.iterdir())
    with pytest.raises(sdfmon.UserError, match=r"no table 'premia; --'.*equity_premia"):
        warehouse.read("premia; --")
    with pytest.raises(AttributeError, match="no table 'premia'"):
        _ = warehouse.premia
    with pytest.raises(sdfmon.UserError, match="have no date"):
        warehouse.read("files", "2014-01-01")
