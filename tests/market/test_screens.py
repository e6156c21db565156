from datetime import timedelta

import numpy as np
import polars as pl
import pytest

from sdf_core.market.screens import clean_chains
from sdf_core.method import Method
from tests.market.chains import DAY, METHOD, analyse, black_slice, chain, quote_frame

PAPER = Method(screens={"outliers": False})
GOOD = {"strike": [1000.0], "option_type": "C", "bid": 1.0, "ask": 1.2, "volume": 1, "open_interest": 1}


@pytest.mark.parametrize(
    ("change", "verdict"),
    [
        ({}, None),
        ({"expiry": DAY + timedelta(10)}, None),
        ({"expiry": DAY + timedelta(10), "settlement": "AM"}, "too_short"),
        ({"expiry": DAY + timedelta(9), "bid": 0.0}, "too_short"),
        ({"bid": 0.0, "volume": 0}, "no_bid"),
        ({"bid": None}, "no_bid"),
        ({"ask": 1.0}, None),
        ({"ask": 0.9}, "crossed"),
        ({"ask": 1.99}, None),
        ({"ask": 2.0, "volume": 0}, "wide_spread"),
        ({"volume": 0, "open_interest": 0}, "no_volume"),
        ({"open_interest": 0}, "no_open_interest"),
        ({"volume": None, "open_interest": None}, None),
        ({"bid": None, "ask": None, "mid": 0.05}, None),
        ({"bid": None, "ask": None, "mid": 0.0}, "no_bid"),
        ({"bid": None, "ask": None}, "no_bid"),
    ],
)
def test_the_first_screen_to_fail_is_named(change, verdict):
    assert clean_chains(quote_frame(**GOOD | change), METHOD)["rejected_by"].item() == verdict


def test_equal_mids_compare_equal():
    quotes = quote_frame(strike=[1.0, 2.0], option_type="C", bid=[0.1, 0.15], ask=[0.2, 0.15])
    assert clean_chains(quotes, METHOD)["price"].to_list() == [0.15, 0.15]


def test_the_thresholds_are_settings():
    lenient = Method(screens={"min_days": 1, "max_ask_to_bid": 3, "min_volume": 0, "min_open_interest": 0})
    quotes = quote_frame(**GOOD | {"expiry": DAY + timedelta(2), "ask": 2.5, "volume": 0, "open_interest": 0})
    assert clean_chains(quotes, lenient)["rejected_by"].item() is None


def rejected_puts(prices, method=PAPER):
    """The verdicts on a flat smile in which some puts have other prices."""
    put_price = pl.col("strike").replace_strict(prices, default=pl.col("mid"))
    quotes = black_slice(365).with_columns(mid=pl.when(option_type="P").then(put_price).otherwise("mid"))
    return dict(analyse(quotes, method).smiles.drop_nulls("rejected_by")["strike", "rejected_by"].rows())


def put_price(strike):
    return black_slice(365).filter(strike=strike, option_type="P")["mid"].item()


def test_only_quotes_out_of_the_money_are_in_the_smile():
    points = analyse(black_slice(365)).smiles  # the forward is 1030.45
    assert points.filter(option_type="P")["strike"].max() == 1030
    assert points.filter(option_type="C")["strike"].min() == 1040
    assert points["volatility"].to_list() == pytest.approx([0.2] * 61, rel=1e-6)


def test_a_quote_no_cheaper_than_the_last_is_skipped_or_cuts_its_wing():
    stale = {720.0: put_price(730)}
    assert rejected_puts(stale) == {720: "not_monotone"}
    cutting = Method(screens={"monotonicity": "cut", "outliers": False})
    assert rejected_puts(stale, cutting) == dict.fromkeys([700, 710, 720], "not_monotone")


def test_a_cheaper_quote_whose_d2_moves_inward_is_skipped():
    # Black's formula at these volatilities: the 100 put has a d2 of 1.55, and the 200 put one of 1.65.
    far, near = black_slice(365, 1.11, [100.0]), black_slice(365, 0.8, np.arange(200.0, 2000, 100))
    points = analyse(chain(far, near), PAPER).smiles
    assert points["price"][0] < points["price"][1]
    assert points.drop_nulls("rejected_by")["strike", "rejected_by"].rows() == [(100, "not_monotone")]


def test_a_price_above_the_strike_has_no_volatility():
    assert rejected_puts({800.0: 900.0}) == {800: "no_volatility"}


@pytest.mark.parametrize(("highest", "status"), [(1040, "thin_slice"), (1050, "ok")])
def test_a_slice_needs_two_quotes_on_each_side(highest, status):
    found = analyse(black_slice(365).filter(pl.col("strike") <= highest))
    assert found.swaps["status"].item() == found.moments["status"].item() == status
    assert (found.swaps["variance"].item() is None) == (status != "ok")
    assert set(found.smiles["rejected_by"]) == {None if status == "ok" else status}


def test_quotes_of_zero_never_give_a_variance_of_zero():
    found = analyse(black_slice(30, bid=0.0, ask=0.0))
    assert set(found.clean["rejected_by"]) == {"no_bid"}
    assert found.swaps["variance", "n_strikes", "status"].rows() == [(None, 0, "too_few_quotes")]
    assert set(found.premia.filter(signal="martin")["premium", "status"].rows()) == {(None, "too_few_quotes")}
