from datetime import date

import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sdfmon

# The simulated index lies far below the real one, which the reader rightly notices.
pytestmark = pytest.mark.filterwarnings("ignore:.*too low for SPX")

FORMS = {
    "lazy": lambda chain: chain.lazy(),
    "shuffled": lambda chain: chain.sample(fraction=1, shuffle=True, seed=0),
    "pandas": lambda chain: chain.to_pandas(),
    "pandas text": lambda chain: chain.to_pandas().astype(str),
    "pandas dates": lambda chain: pd.DataFrame(chain.to_dicts()),
    "pandas arrow": lambda chain: chain.to_pandas(use_pyarrow_extension_array=True),
    "pandas index": lambda chain: chain.to_pandas().set_index(["trade_date", "expiry"]),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_kind_of_frame_gives_the_same_premia(chain, form):
    premia = sdfmon.analyze(FORMS[form](chain)).equity_premia
    assert_frame_equal(premia, sdfmon.analyze(chain).equity_premia, check_exact=True)


def test_closes_may_be_as_yfinance_gives_them_or_a_file(market, chain, tmp_path):
    closes = market.closes.select("trade_date", "close")
    index = pd.DatetimeIndex(closes["trade_date"], name="Date").tz_localize("America/New_York")
    closes.write_csv(tmp_path / "closes.csv")
    expected = sdfmon.analyze(chain, closes).realized_returns
    assert expected["excess_return"].count() == 5
    for given in (pd.DataFrame({"Close": closes["close"].to_numpy()}, index), tmp_path / "closes.csv"):
        assert_frame_equal(sdfmon.analyze(chain, given).realized_returns, expected, check_exact=True)


def test_a_folder_of_overlapping_files_is_one_chain(market, chain, tmp_path):
    chain.head(150).write_csv(tmp_path / "near.csv")
    chain.tail(150).with_columns(volume=7).write_parquet(tmp_path / "far.parquet")
    market.closes.write_csv(tmp_path / "closes.csv")
    quotes = sdfmon.read_quotes(tmp_path)
    assert_frame_equal(quotes.select(chain.columns), chain)
    assert quotes["volume"].to_list() == [None] * 90 + [7] * 150
    assert sdfmon.analyze(tmp_path).realized_returns["excess_return"].count() == 5


def test_files_that_disagree_are_refused(chain, tmp_path):
    chain.write_csv(tmp_path / "first.csv")
    chain.with_columns(pl.col("ask") + 1).write_csv(tmp_path / "second.csv")
    with pytest.raises(
        sdfmon.UserError, match=r"first.csv and .*second.csv disagree on the ask of 2014-06-02"
    ):
        sdfmon.read_quotes(tmp_path)


def test_an_overnight_file_stays_overnight_as_a_frame(market_data):
    quotes = sdfmon.read_quotes(market_data / "vendor" / "cboe_table_overnight_2019-05-13.dat")
    assert "The prices look overnight" in sdfmon.analyze(quotes.to_pandas()).summary()


def test_what_the_reader_leaves_out_is_a_warning(chain, tmp_path):
    expired = chain.head(2).with_columns(expiry=date(2014, 5, 16))
    pl.concat([expired, chain]).write_csv(tmp_path / "chain.csv")
    with pytest.warns(UserWarning, match="chain.csv.*expired") as caught:
        assert len(sdfmon.read_quotes(tmp_path / "chain.csv")) == len(chain)
    assert caught[0].filename == __file__


def test_what_is_not_a_chain_is_refused(market, chain, tmp_path):
    chain.write_csv(tmp_path / "chain.csv")
    market.closes.write_csv(tmp_path / "closes.csv")
    (tmp_path / "empty").mkdir()
    for arguments, message in [
        ([[1, 2]], "pandas or polars DataFrame, not list"),
        ([chain.clear()], "the frame"),
        ([chain.drop("strike")], "strike"),
        ([tmp_path / "absent.csv"], "absent.csv"),
        ([tmp_path / "empty"], "holds no files"),
        ([tmp_path / "closes.csv"], "closes.csv holds no option quotes"),
        ([chain, tmp_path / "chain.csv"], "chain.csv holds no index closes"),
    ]:
        with pytest.raises(sdfmon.UserError, match=message):
            sdfmon.analyze(*arguments)
