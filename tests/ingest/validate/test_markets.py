from datetime import date

import polars as pl
import pytest

from sdf_assets.ingest.parse.reading import Reading
from sdf_assets.ingest.reader import read_frame, read_source
from sdf_assets.ingest.settings import Input
from sdf_assets.ingest.validate.markets import MarketCheck
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market
from sdf_core.market.presets import PRESETS

TXO = PRESETS["TXO"].market
WEDNESDAYS = [date(2016, 6, 15), date(2016, 7, 20), date(2016, 8, 17)]


def chain(expiries, trade_date=date(2016, 6, 3), **columns):
    rows = [(trade_date, expiry, side, 8600.0, 150.0) for expiry in expiries for side in "CP"]
    frame = pl.DataFrame(rows, ["trade_date", "expiry", "option_type", "strike", "mid"], orient="row")
    return frame.with_columns(**{name: pl.lit(value) for name, value in columns.items()})


@pytest.mark.parametrize(
    ("ticker", "name"),
    [("TXO", "TXO"), ("^RUT", "RUT"), ("NDXP", "NDX"), ("OESX", "SX5E"), ("510050.SH", "50ETF")],
)
def test_a_file_that_names_another_market_is_told_its_preset(ticker, name):
    with pytest.raises(UserError, match=f"init --market {name}$"):
        read_frame(chain(WEDNESDAYS, underlying=ticker), Market())
    assert read_frame(chain(WEDNESDAYS, underlying=ticker), PRESETS[name].market).height == 6


def test_a_file_with_no_ticker_is_known_by_its_expiries():
    with pytest.raises(UserError, match=r"none of its 3 expiries .* init --market TXO$"):
        read_frame(chain(WEDNESDAYS), Market())
    with pytest.warns(UserWarning, match="those of TXO. Check market.monthly_expiry"):
        read_frame(chain(WEDNESDAYS), Market(underlying="TXO"))


@pytest.mark.filterwarnings("error")
def test_wednesday_contracts_of_the_own_market_are_read():
    assert read_frame(chain(WEDNESDAYS, underlying="SPX"), Market()).height == 6
    assert read_frame(chain([*WEDNESDAYS, date(2016, 6, 17)]), Market()).height == 8
    assert read_frame(chain(WEDNESDAYS[:2]), Market()).height == 4


def test_taiwan_trades_on_a_saturday_and_expires_after_a_holiday():
    quotes = read_frame(chain([date(2016, 6, 9)], date(2016, 6, 4)), TXO)  # the Dragon Boat Festival
    assert quotes.select("trade_date", "expiry").unique().rows() == [(date(2016, 6, 4), date(2016, 6, 13))]


def test_weekly_contracts_settle_as_the_market_says():
    settlements = {
        name: read_frame(chain([date(2016, 6, 24)]), PRESETS[name].market)["settlement"][0]
        for name in ("DAX", "FTSE")
    }
    assert settlements == {"DAX": "AM", "FTSE": "PM"}


@pytest.mark.parametrize(("holidays", "n_notes"), [((), 1), ((date(2060, 1, 26),), 0)])
def test_a_day_after_the_last_known_holiday_gets_a_warning(holidays, n_notes):
    reading = Reading(Market(underlying="NIFTY", calendar="XBOM", extra_holidays=holidays), Input())
    MarketCheck(reading).finish("file", [date(2060, 3, 2)])
    assert sum("market.extra_holidays" in note for note in reading.notes()) == n_notes


def test_the_taiwan_panel_is_read_whole_with_its_preset_alone(market_data):
    panel = market_data / "txo_2014_2018.parquet"
    with read_source(panel, TXO) as source:
        assert source.n_quotes == pl.read_parquet(panel).height
    with pytest.raises(UserError, match="init --market TXO"), read_source(panel, Market()):
        pass
