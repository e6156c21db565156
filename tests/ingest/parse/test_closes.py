from datetime import date

import polars as pl
import pytest

from sdf_core.errors import UserError
from tests.ingest.writers import load, save

CLOSES = [(date(2023, 7, 3), 4100.25, None), (date(2023, 7, 5), 4090.5, None)]
FILES = {
    "tidy": "trade_date,close\n2023-07-05,4090.5\n2023-07-03,4100.25\n",
    "Yahoo": "Date,Open,Adj Close,Close,Volume\n2023-07-03,1,2,4100.25,0\n2023-07-04,null,null,null,null\n"
    "2023-07-05,1,2,4090.5,0\n",
    "yfinance history": "Date,Close\n2023-07-03 00:00:00-04:00,4100.25\n2023-07-05 00:00:00-04:00,4090.5\n",
    "yfinance download": "Price,Close,Close,Open\nTicker,SPY,^GSPC,^GSPC\nDate,,,\n2023-07-03,410,4100.25,1\n"
    "2023-07-05,409,4090.5,1\n",
    "FRED": "observation_date,SP500\n2023-07-03,4100.25\n2023-07-04,\n2023-07-05,4090.5\n",
    "FRED, older": "DATE,SP500\n2023-07-03,4100.25\n2023-07-04,.\n2023-07-05,4090.5\n",
    "OptionMetrics": "secid,date,close,return\n108105.0,20230703,4100.25,0\n101310.0,20230703,130,0\n"
    "108105.0,20230705,4090.5,0\n",
    "spreadsheet": 'Date,Close/Last\n"Jul 3, 2023","4,100.25"\n"Jul 5, 2023","4,090.50"\n',
    "with closed and early days": "date,close\n1950-01-03,16\n2023-07-03,4100.25\n"
    "2023-07-04,4100.25\n2023-07-05,4090.5\n",
}


@pytest.mark.parametrize("name", FILES)
def test_closes(tmp_path, name):
    loaded = load(save(tmp_path, FILES[name]))
    assert loaded.index_levels.rows() == CLOSES
    assert (loaded.days, loaded.n_quotes, loaded.chunks) == ([], 0, [])


def test_a_settlement_value_under_a_saturday_expiry_belongs_to_friday(tmp_path):
    loaded = load(save(tmp_path, "Expiration Date,Settlement Value\n02/19/2011,1300.5\n"))
    assert loaded.index_levels.rows() == [(date(2011, 2, 18), None, 1300.5)]


def test_a_mapping_reads_other_closes(tmp_path):
    path = save(tmp_path, "Datum;Schluss\n03.07.2023;4.100,25\n05.07.2023;4.090,50\n")
    assert load(path, mappings=[{"trade_date": "Datum", "close": "Schluss"}]).index_levels.rows() == CLOSES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,close\n2023-07-03,4100\n2023-07-03,4101\n", "line 3: the close of 2023-07-03 .* on line 2"),
        ("date,ticker,close\n2023-07-03,SPY,410\n", r"another underlying \(SPY\)"),
        ("observation_date,VIXCLS\n2023-07-03,14\n", "no known layout"),
        ("date,expiry,type,strike,close\n2023-07-03,2023-07-21,C,4100,50\n", "Last prices are never used"),
        ("Price,Close,Open\nTicker,SPY,SPY\nDate,,\n2023-07-03,410,1\n", "no known layout.*Close SPY"),
    ],
)
def test_what_is_not_the_index_is_refused(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        load(save(tmp_path, text))


def test_closes_without_a_ticker_are_held_against_what_is_known(tmp_path):
    path = save(tmp_path, "Date,Close\n2023-07-03,410\n")
    assert "too low for SPX" in load(path).notes
    with pytest.raises(UserError, match=r"line 2: .* stored at 4,090"):
        load(path, known_levels=pl.DataFrame({"trade_date": [date(2023, 7, 5)], "close": [4090.0]}))
