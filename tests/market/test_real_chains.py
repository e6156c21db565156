"""Real chains, against an independent implementation and against published series."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from sdf_core.columns import SLICE_KEY
from sdf_core.method import Method
from tests.market.chains import analyse, read_quotes, row


@pytest.fixture(scope="module")
def panel(market_data):
    return analyse(read_quotes(market_data / "spx_2003_2015.parquet"))


@pytest.mark.parametrize(
    "name", ["datashop_quotes_2004-01-02", "optionmetrics_2016-03-17", "cboe_table_2022-06-11"]
)
def test_whole_chains_match_an_independent_implementation(market_data, name):
    found = analyse(read_quotes(market_data / "vendor" / f"{name}.csv"), Method(screens={"outliers": False}))
    slices = found.slices.filter(status="ok").join(found.moments, on=SLICE_KEY, maintain_order="left")
    premia = found.premia.pivot("signal", index=["trade_date", "horizon_days"], values="premium")
    for table, ours in (("slices", slices.cast({"settlement": pl.String})), ("premia", premia)):
        expected = pl.read_csv(market_data / "expected" / f"{table}.csv", try_parse_dates=True)
        expected = expected.filter(trade_date=found.rates["trade_date"][0])
        assert_frame_equal(ours[expected.columns], expected, check_dtypes=False, rel_tol=1e-6, abs_tol=0)


def test_a_table_saved_before_dawn_is_overnight(market_data):
    found = analyse(read_quotes(market_data / "vendor" / "cboe_table_overnight_2019-05-13.dat"))
    assert row(found.premia, signal="tvs4_published", horizon_days=30)["status"] == "overnight"


@pytest.mark.parametrize(
    ("file", "column", "horizon", "correlation", "gap"),
    [
        ("vix", "vix", 30, 0.999, 0.17),
        ("martin_bound_annualized", "d30", 30, 0.999, 4.1),
        ("martin_bound_annualized", "d60", 60, 0.999, 2.4),
        ("martin_bound_annualized", "d90", 90, 0.999, 2.5),
        ("martin_bound_annualized", "d180", 180, 0.998, 2.8),
        ("martin_bound_annualized", "d360", 360, 0.995, 5.3),
        ("box_rates_percent", "box_6m", 180, 0.75, 0.29),
        ("box_rates_percent", "box_12m", 360, 0.75, 0.29),
    ],
)
def test_the_panel_follows_the_published_series(market_data, panel, file, column, horizon, correlation, gap):
    published = pl.read_csv(market_data / "published" / f"{file}.csv", try_parse_dates=True).drop_nulls(
        column
    )
    is_bound = file.startswith("martin")
    table = panel.premia.filter(signal="martin") if is_bound else panel.terms
    value = (
        pl.col("annualized")
        if is_bound
        else 100 * (pl.col("variance").sqrt() if file == "vix" else pl.col("rate"))
    )
    both = table.filter(horizon_days=horizon, extrapolated=False).join(
        published, left_on="trade_date", right_on="date"
    )
    ours, theirs = both.select(value, column).to_numpy().T
    gaps = 100 * (ours / theirs - 1) if is_bound else ours - theirs
    assert len(both) > 800
    assert round(np.corrcoef(ours, theirs)[0, 1], 3) >= correlation
    assert round(np.median(np.abs(gaps)), 1 if is_bound else 2) <= gap
