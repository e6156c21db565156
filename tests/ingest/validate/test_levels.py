"""Wrong series of closes are refused, naming the row, and real crashes are not."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from sdf_assets.ingest.reader import read_source
from sdf_assets.ingest.settings import Input
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market, trading_calendar
from tests import homes

SPX = Market()
DAYS = trading_calendar(SPX).sessions_between(date(2024, 1, 2), date(2024, 6, 28))
WALK = np.random.default_rng(1).normal(0, 0.01, len(DAYS)).cumsum()
DAILY = pl.DataFrame({"trade_date": DAYS, "close": (5000 * np.exp(WALK)).round(2)})
DAY, CLOSE = pl.col("trade_date"), pl.col("close")


@pytest.fixture
def read(tmp_path):
    def read(rows, stored=None, replacing=False, market=SPX):
        rows.write_csv(tmp_path / "file.csv")
        with read_source(tmp_path / "file.csv", market, known_levels=stored, replacing=replacing) as source:
            return source

    return read


def last_of_each(period, dated):
    groups = DAILY.group_by(start=DAY.dt.truncate(period), maintain_order=True)
    return groups.agg(CLOSE.last(), first=DAY.first(), last=DAY.last()).select("close", trade_date=dated)


def times(factor, *rows):
    return DAILY.with_columns(close=CLOSE * pl.when(pl.row_index().is_in(rows)).then(factor).otherwise(1))


@pytest.mark.parametrize(("stored", "replacing"), [(None, False), (DAILY, False), (DAILY, True)])
@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (last_of_each("1w", "start"), "line 2: these look like weekly bars"),
        (last_of_each("1w", pl.col("start") - timedelta(1)), "weekly bars"),
        (last_of_each("1mo", "start"), "line 2: these look like monthly bars"),
        (last_of_each("1mo", "first"), "monthly bars"),
        (DAILY.with_columns(DAY - timedelta(1)), "line 2: .* one day early.* Monday 2024-01-01"),
        (DAILY.with_columns(DAY + timedelta(1)), "line 5: .* one day late.* Saturday 2024-01-06"),
        (DAILY.with_columns(CLOSE * 2.16), "line 2: .*(total-return|another underlying)"),
        (times(10, 30), "line 32: .* out of line"),
        (times(0.1, 0), "line 2: .* out of line"),
        (times(0.1, 1), "line 3: .* out of line"),
        (times(0.1, 123), "line 125: .* out of line"),
        (times(0.1, 30, 31, 32), "line 32: .* out of line"),
        (times(0.75, 30), "line 32: .* out of line"),
        (DAILY[30].with_columns(settlement_value=CLOSE * 10), "line 2: .* settlement value .* day's close"),
    ],
)
def test_a_wrong_series_is_refused_in_any_home(read, rows, message, stored, replacing):
    with pytest.raises(UserError, match=message):
        read(rows, stored, replacing)


@pytest.mark.parametrize(
    "row",
    [
        times(0.1, 30)[30],
        times(0.1, 123)[123],
        DAILY[123].select(DAY, settlement_value=CLOSE * 0.8),
    ],
)
def test_a_single_row_is_held_against_the_stored_closes_even_with_replace(read, row):
    with pytest.raises(UserError, match=r"line 2: .* out of line"):
        read(row, DAILY, replacing=True)


def test_closes_that_are_early_within_one_week_are_known_by_the_stored_ones(read):
    with pytest.raises(UserError, match="stored for the next day"):
        read(DAILY[5:9].with_columns(DAY - timedelta(1)), DAILY)


def test_replace_mends_a_stored_series_that_is_wrong(read):
    wrong = DAILY.with_columns(CLOSE * 1.3)
    with pytest.raises(UserError, match="pass --replace"):
        read(DAILY[:100], wrong)
    assert len(read(DAILY[:100], wrong, replacing=True).index_levels) == 100


def test_a_series_above_even_the_total_return_index_may_be_made_up_and_gets_a_warning(read):
    rows = pl.DataFrame({"trade_date": [date(2010, 6, 1)], "close": [5000.0]})
    assert "too high for SPX" in read(rows).notes[0]


@pytest.mark.parametrize(
    "rows",
    [
        last_of_each("1mo", "last"),
        last_of_each("1w", "last"),
        DAILY.upsample("trade_date", every="1d").fill_null(strategy="forward"),
    ],
    ids=["month ends", "week ends", "weekends filled in"],
)
def test_true_closes_load_however_they_are_spaced(read, rows):
    expected = DAILY.join(rows, on="trade_date", how="semi")
    assert read(rows).index_levels.drop("settlement_value").equals(expected)


def test_mondays_load_if_they_agree_with_the_stored_levels(read):
    mondays = DAILY.filter(DAY.dt.weekday() == 1)
    assert len(read(mondays, DAILY).index_levels) == len(mondays)


@pytest.mark.parametrize(
    "percent",
    [
        [-3.0, -2.3, -5.2, -20.5, 5.3, 9.1, -3.9],
        [-7.6, -1.2, 11.6, -0.5, -9.0, 4.3],
        [-4.9, -9.5, 9.3, -12.0, 6.0],
    ],
    ids=["1987", "2008", "2020"],
)
def test_the_daily_returns_of_real_crashes_load(read, percent):
    closes = 5000 * np.cumprod([1, *(1 + np.array(percent) / 100)])
    rows = DAILY.head(len(closes)).with_columns(close=closes)
    assert len(read(rows).index_levels) == len(closes)
    for n in range(1, len(closes)):  # and as they would arrive, one each day
        assert read(rows[n], rows[:n]).notes == []


def test_real_closes_load_without_a_warning_and_real_bars_do_not(market_data):
    with read_source(market_data / "spx_close_yahoo.csv", SPX) as source:
        assert source.notes == []
    with (
        pytest.raises(UserError, match="monthly bars"),
        read_source(market_data / "vendor/yahoo_monthly_bars.csv", SPX, Input(date_order="mdy")),
    ):
        pass


@pytest.mark.parametrize("factor", [10, 0.1])
def test_one_row_that_states_a_wrong_index_is_mended_and_named(read, factor):
    chain = homes.quotes(date(2024, 3, 4), date(2024, 3, 4))
    slip = pl.when(pl.row_index() == 99).then(factor).otherwise(1)
    market = Market(simulated=True)
    source = read(chain.with_columns(pl.col("index_level") * slip), market=market)
    assert "on line 101" in source.notes[0]
    assert pl.concat(source.chunks()).equals(pl.concat(read(chain, market=market).chunks()))
