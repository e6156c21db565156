"""The tables depend on the data alone: not on later days, on the order of loading, or on the workers."""

import random
from datetime import date, timedelta

import polars as pl
import pytest

from sdf_assets.files import signature
from tests import homes
from tests.homes import FIRST, FIRST_FIT, LAST, assert_same_tables, deliver, new_home, sdfmon, tables

pytestmark = pytest.mark.usefixtures("always_compiled", "unrecorded")


def test_the_home_has_every_kind_of_result(simulated_home):
    found = tables(simulated_home)
    assert [name for name, rows in found.items() if rows.is_empty()] == [
        "outlier_quotes"
    ]  # no price is faulty
    assert found["sdf_fits"].drop_nulls("a0")["fit_date"].min() == FIRST_FIT
    assert {"tvs4", "cvs4", "tvs4_daily", "tvs4_published"} <= set(found["forecast_scores"]["signal"])
    assert found["forecast_scores"]["r2_os"].count() > 0
    for rows in found.values():
        assert not any(column.is_nan().any() for column in rows.select(pl.col(pl.Float64)))


def test_no_value_depends_on_a_later_day(simulated_home, tmp_path):
    """The cuts fall before the first fit, on its eve and its day, on an expiry, and at a month's turn."""
    home, first = new_home(tmp_path), FIRST
    for cut in (date(2023, 11, 16), date(2024, 1, 31), FIRST_FIT, date(2024, 4, 19), date(2024, 5, 31), LAST):
        deliver(home, str(cut), first, cut)
        sdfmon(home, "run")
        assert_same_tables(tables(home), tables(simulated_home, until=cut))
        first = cut + timedelta(days=1)
    assert homes.query(home, "FROM signal_revisions").is_empty()


def test_the_order_of_loading_does_not_matter(simulated_home, tmp_path):
    home = new_home(tmp_path)
    late_days = random.Random(1).sample(homes.closes()["trade_date"].to_list(), 12)
    day, is_late = pl.col("trade_date"), pl.col("trade_date").is_in(late_days)
    parts = [
        homes.quotes().filter(day >= date(2023, 3, 1), ~is_late),  # puts the first fit two months later
        homes.quotes().filter(is_late, option_type="P"),
        homes.quotes().filter((day < date(2023, 3, 1)) | is_late & (pl.col("option_type") == "C")),
        homes.closes(),
    ]
    for number, part in enumerate(parts):
        part.write_parquet(home / "inbox" / f"{number}.parquet")
        sdfmon(home, "run")
    assert_same_tables(tables(home), tables(simulated_home))


def test_workers_and_chunks_change_no_digit(simulated_home, home_copy, monkeypatch):
    monkeypatch.setenv("SDFMON_COMPUTE__WORKERS", "1")
    monkeypatch.setenv("SDFMON_COMPUTE__CHUNK_QUOTES", "3000")
    sdfmon(home_copy, "backfill", "--from", "2024-01-10")
    assert_same_tables(tables(home_copy), tables(simulated_home))


@pytest.mark.parametrize("named", [False, True])
def test_a_second_run_changes_nothing(home_copy, named):
    def state():
        files = [*home_copy.glob("warehouse/*.duckdb"), home_copy / "signal.json"]
        return [signature(path) for path in files], homes.run_count(home_copy)

    before = state()
    result = sdfmon(home_copy, "run", *([home_copy / "inbox"] if named else []))
    assert state() == before
    assert f"equity premia on {LAST}" in result.out
