from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from pytest import approx

from sdf_core.columns import INDEX_SCHEMA
from tests.market.chains import DAY, analyse, black_slice, chain, out_of_the_money, quote_frame, row


def test_three_strikes_give_the_rate_and_the_forward():
    quotes = quote_frame(
        expiry=DAY + timedelta(365),
        strike=[900.0, 900, 1000, 1000, 1100, 1100],
        option_type=["C", "P"] * 3,
        mid=[224.0922, 100, 128.9692, 100, 33.8463, 100],
    )
    found = row(analyse(quotes).rates, source="pooled")
    assert (found["rate"], found["forward"]) == (approx(0.05, abs=5e-6), approx(1030.45, abs=5e-3))


def test_boxes_recover_rates_dividends_and_the_spot_despite_bad_quotes():
    quotes = chain(black_slice(91, rate=0.01), black_slice(365, rate=0.05), black_slice(730, dividends=0.1))
    assert analyse(quotes).rates["spot"].to_list() == approx([1000] * 3)  # beyond 1.25 years is left out
    stale = pl.when(pl.col("strike").is_in([700.0, 900.0]), option_type="C").then(20).otherwise(0)
    rates = analyse(quotes.with_columns(pl.col("mid") + stale)).rates
    assert rates["rate"].to_list() == approx([0.01, 0.05, 0.05], rel=1e-5)
    assert rates["forward"].to_list() == approx(1000 * np.exp([-0.01 * 91 / 365, 0.03, -0.1]))
    assert analyse(quotes).rates["dividend_yield"].to_list() == approx([0.02, 0.02, 0.1], rel=1e-5)
    assert set(rates["source", "spot_source", "status"].rows()) == {("box", "implied", "ok")}


def test_rates_use_quotes_that_did_not_trade():
    found = analyse(black_slice(365, volume=0))
    assert found.rates["rate"].item() == approx(0.05)
    assert found.smiles.is_empty()


def test_am_and_pm_contracts_of_one_day_are_two_slices():
    pm = black_slice(30, day=date(2022, 5, 18))
    rates = analyse(chain(pm, black_slice(30, day=date(2022, 5, 18), settlement="AM"))).rates
    assert (rates["days"] / 365).to_list() == approx([0.081450, 0.082192], abs=5e-7)
    assert rates["spot"].null_count() == 2  # a line through two points hours apart would be noise


@pytest.mark.parametrize(
    ("strikes", "source"),
    [
        ([1000, 1010, 1020, 1030, 1050], "box"),
        ([1000, 1010, 1020, 1030, 1049], "pooled"),
        ([900, 950, 1000, 1100], "pooled"),
    ],
)
def test_a_thin_slice_takes_the_days_pooled_rate(strikes, source):
    rates = analyse(chain(black_slice(91, rate=0.01), black_slice(365, strikes=strikes))).rates
    assert (rates["source"][1], rates["rate"][1]) == (
        source,
        approx(0.05 if source == "box" else 0.01, rel=1e-4),
    )
    gaps = np.exp(-0.05) * (1000 * np.exp(0.03) - np.array(strikes))
    assert rates["forward"][1] == approx(np.median(strikes + gaps / rates["discount"][1]))


def test_a_slice_with_no_pair_takes_its_forward_from_both_neighbours_or_has_none():
    lone = [out_of_the_money(black_slice(days)) for days in (20, 100, 400)]
    tomorrow = black_slice(500, day=DAY + timedelta(1))
    rates = analyse(chain(black_slice(50), black_slice(300), *lone, tomorrow)).rates.filter(trade_date=DAY)
    assert rates["status"].to_list() == ["no_forward", "ok", "ok", "ok", "no_forward"]
    assert rates["forward"].is_null().to_list() == [True, False, False, False, True]
    middle = row(rates, source="interpolated")
    assert (middle["forward"], middle["rate"]) == approx((1000 * np.exp(0.03 * 100 / 365), 0.05))


def test_a_day_with_no_box_has_no_rate():
    found = analyse(black_slice(30, strikes=[1000.0]))
    assert found.rates["discount", "forward", "status"].rows() == [(None, None, "no_rate")]
    assert found.swaps["status"].item() == "no_rate"


@pytest.mark.parametrize(
    ("stated", "close", "spot"), [(999.0, 998.0, 999), (None, 998.0, 998), (None, None, None)]
)
def test_one_slice_takes_the_spot_from_the_file_or_the_closes(stated, close, spot):
    closes = pl.DataFrame([(DAY, close, None)], INDEX_SCHEMA, orient="row")
    found = analyse(black_slice(30, index_level=stated), closes=closes)
    assert found.rates["spot", "spot_source"].row(0) == (spot, spot and "index")
    assert found.levels["spot"].item() is None


@pytest.mark.parametrize(
    ("late", "stated", "overnight"),
    [(True, 1006, True), (True, 994, True), (True, 1004, False), (False, 1020, False)],
)
def test_a_late_file_far_from_its_stated_index_is_overnight(late, stated, overnight):
    found = analyse(
        chain(*(black_slice(days, index_level=float(stated), saved_late=late) for days in (30, 90)))
    )
    for table in (found.rates, found.levels, found.terms, found.premia):
        assert set(table["overnight"]) == {overnight}
    martin = row(found.premia, signal="martin", horizon_days=60)
    assert martin["premium"] > 0 and martin["status"] == ("overnight" if overnight else "ok")
