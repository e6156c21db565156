import io
from datetime import date

import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from sdf_assets.ingest.reader import read_frame, read_index_frame
from sdf_core.errors import UserError
from tests.ingest.writers import SPX, WRITERS, chain, load, tidy

TYPED = {
    "as it is": lambda q: q,
    "narrow numbers": lambda q: tidy(q).cast({"strike": pl.Float32, "bid": pl.Float32, "volume": pl.UInt32}),
    "decimals": lambda q: tidy(q).with_columns(pl.col("bid", "ask").cast(pl.Decimal(12, 4))),
    "text": lambda q: tidy(q).cast(pl.String),
    "categories": lambda q: tidy(q).cast(pl.String).cast(pl.Categorical),
    "stamps in UTC": lambda q: q.with_columns(pl.col(pl.Date).cast(pl.Datetime("ns", "UTC"))),
    "dates as numbers": lambda q: q.with_columns(pl.col(pl.Date).dt.strftime("%Y%m%d").cast(pl.Float64)),
}


@pytest.mark.parametrize("name", TYPED)
def test_columns_of_any_type_in_polars_pandas_and_parquet(tmp_path, name):
    frame = TYPED[name](chain())
    frame.write_parquet(tmp_path / "quotes")
    for quotes in (
        read_frame(frame, SPX),
        read_frame(frame.to_pandas(), SPX),
        load(tmp_path / "quotes").quotes,
    ):
        assert_frame_equal(quotes, chain(), check_exact=True)


def test_lazy_frames_indexed_frames_and_saved_late():
    late = chain().with_columns(saved_late=True)
    assert_frame_equal(read_frame(late.lazy(), SPX), late)
    assert_frame_equal(read_frame(late.to_pandas().set_index(["trade_date", "strike"]), SPX), late)


def test_a_cboe_table_as_pandas_reads_it():
    frame = pd.read_csv(io.StringIO(WRITERS["cboe_table_3"].text(chain())), skiprows=3)
    quotes = read_frame(frame.assign(date="2022-05-18"), SPX)
    assert_frame_equal(quotes.drop("index_level"), chain().drop("index_level"))


def test_closes_as_yfinance_gives_them():
    days = pd.DatetimeIndex(["2023-07-03", "2023-07-05"], tz="America/New_York")
    expected = [(date(2023, 7, 3), 4100.0, None), (date(2023, 7, 5), 4090.0, None)]
    for frame in (pd.Series([4100, 4090], days), pd.DataFrame({("Close", "^GSPC"): [4100, 4090]}, days)):
        assert read_index_frame(frame, SPX).rows() == expected


def test_rows_left_out_are_warned_of():
    with pytest.warns(UserWarning, match="1 repeated"):
        read_frame(pl.concat([chain(), chain().head(1)]), SPX)


def test_faults_of_a_frame_name_its_row():
    frame = tidy(chain()).to_pandas().astype({"strike": object})
    frame.loc[4, "strike"] = "high"
    with pytest.raises(UserError, match='the frame, row 5: strike "high" is not a number'):
        read_frame(frame, SPX)
    with pytest.raises(UserError, match="option quotes, not index levels"):
        read_index_frame(chain(), SPX)
    with pytest.raises(UserError, match="not list"):
        read_frame([], SPX)
