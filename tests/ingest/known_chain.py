"""A chain whose results are known in closed form: Black-Scholes with spot 5000, r 5%, q 1.5% and σ 20%."""

from datetime import date
from functools import cache

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal

from tests.market.chains import black_price, chain, quote_frame

DAY = date(2024, 3, 1)
EXPIRIES = (date(2024, 3, 22), date(2024, 4, 5), date(2024, 5, 3))
MONTHLIES = (date(2024, 3, 15), date(2024, 4, 19))
PRICES = ["trade_date", "expiry", "settlement", "option_type", "strike", "bid", "ask"]


@cache
def known_chain(expiries=EXPIRIES, settlement="PM", day=DAY, spot=5000.0):
    """82 quotes of each expiry. Far puts have no bid."""
    strike, is_call = np.repeat(np.linspace(0.8, 1.2, 41) * spot, 2).round(2), np.tile([True, False], 41)
    slices = []
    for expiry in expiries:
        years = ((expiry - day).days - (settlement == "AM") * 6.5 / 24) / 365
        forward = spot * np.exp(0.035 * years)
        price = np.exp(-0.05 * years) * black_price(forward, strike, 0.2 * np.sqrt(years), is_call)
        half_spread = np.maximum(price / 200, 0.03)
        bid, ask = (price - half_spread).clip(0).round(2), (price + half_spread).round(2)
        contracts = {"strike": strike, "option_type": np.where(is_call, "C", "P"), "settlement": settlement}
        prices = {"bid": bid, "ask": ask, "mid": (bid + ask) / 2, "index_level": spot}
        slices.append(
            quote_frame(trade_date=day, expiry=expiry, **contracts, **prices, volume=5, open_interest=50)
        )
    return chain(*slices)


def plain(quotes=None):
    """The six columns that every chain has, as text."""
    quotes = known_chain() if quotes is None else quotes
    return quotes.select(PRICES).drop("settlement").cast(pl.String)


def assert_prices(loaded, expected=None):
    expected = known_chain() if expected is None else expected
    assert_frame_equal(loaded.quotes.select(PRICES), expected.select(PRICES), check_exact=True)
