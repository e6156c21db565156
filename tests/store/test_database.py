from datetime import date

import duckdb
import polars as pl
import pytest

from sdf_assets.store.database import Database
from sdf_assets.tables.index_levels import IndexLevel
from sdf_assets.tables.schema import create_table


def levels(days, close):
    dates = pl.Series("trade_date", [date(2024, 5, day) for day in days], pl.Date)
    return dates.to_frame().with_columns(close=close, settlement_value=None, source_file=pl.lit("closes.csv"))


@pytest.mark.parametrize("days", [[], [3], [2, 3, 4], [2, 4], [4, 2], [2, 2, 4]], ids=str)
def test_replacing_some_days_leaves_those_around_and_between_them(days):
    with duckdb.connect() as connection:
        db = Database(connection)
        db.execute(create_table(IndexLevel))
        db.insert(IndexLevel, levels(range(1, 6), 100.0))
        db.replace(IndexLevel, [date(2024, 5, day) for day in days], levels(set(days), 200.0))
        assert db.read(IndexLevel)["close"].to_list() == [200 if day in days else 100 for day in range(1, 6)]
