"""A volatility surface as option quotes, so that every later step treats it as it does a chain."""

import numpy as np
import polars as pl

from sdf_core.columns import DAYS_PER_YEAR, QUOTE_KEY, QUOTE_SCHEMA, SURFACE
from sdf_core.market.arrays import Floats, floats, slice_codes
from sdf_core.market.black import black_price
from sdf_core.market.smile import smile_curves


def surface_quotes(points: pl.DataFrame) -> pl.DataFrame:
    """A call and a put at each point, priced by Black's formula. Parity gives back the rate and the forward.

    `points` has trade_date, days, strike, volatility, rate, forward and index_level. A quote's expiry is its
    trade date plus its days, which need not be a trading day, and its `settlement` marks it as a surface's.
    """
    strike, forward, years = floats(points, "strike"), floats(points, "forward"), floats(points, "days")
    years = years / DAYS_PER_YEAR
    time_value = forward * black_price(strike / forward, floats(points, "volatility") * np.sqrt(years))
    discount = np.exp(-floats(points, "rate") * years)
    contracts = points.select(
        "trade_date",
        "strike",
        "index_level",
        expiry=pl.col("trade_date") + pl.duration(days="days"),
        settlement=pl.lit(SURFACE),
        saved_late=False,
        **dict.fromkeys(("bid", "ask", "volume", "open_interest")),
    )
    sides = [
        contracts.with_columns(option_type=pl.lit(side), mid=discount * (time_value + np.maximum(payoff, 0)))
        for side, payoff in (("C", forward - strike), ("P", strike - forward))
    ]
    return pl.concat(sides).select(QUOTE_SCHEMA.names()).cast(QUOTE_SCHEMA).sort(QUOTE_KEY)


def prices_on_smile(slices: pl.DataFrame, smiles: pl.DataFrame, strikes: Floats) -> Floats:
    """Out-of-the-money prices at any strikes, which come in a column for each of `slices`.

    As in spanning, the smile is linear between its points and flat outside. Every slice must have one.
    """
    curves, volatilities = smile_curves(smiles, slice_codes(slices)), np.empty_like(strikes)
    for i, points in enumerate(map(slice, curves.first, curves.end)):
        volatilities[:, i] = np.interp(strikes[:, i], curves.strikes[points], curves.volatilities[points])
    forward, discount, days = (floats(slices, name) for name in ("forward", "discount", "days"))
    return discount * forward * black_price(strikes / forward, volatilities * np.sqrt(days / DAYS_PER_YEAR))


def is_surface(quotes: pl.DataFrame) -> bool:
    """Whether any of the quotes were priced from a surface."""
    return (quotes["settlement"] == SURFACE).any()


def chains_before_surfaces(quotes: pl.DataFrame) -> pl.DataFrame:
    """Drop a surface's quotes on the days that have real ones."""
    priced = pl.col("settlement") == SURFACE
    return quotes.filter(~priced | priced.all().over("trade_date")) if is_surface(quotes) else quotes
