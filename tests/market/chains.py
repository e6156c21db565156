"""Chains with Black prices, and the way from quotes to premia."""

from datetime import date, timedelta
from types import SimpleNamespace

import numpy as np
import polars as pl
from scipy.stats import norm

from sdf_assets.ingest.reader import read_source
from sdf_assets.ingest.settings import Input
from sdf_core.columns import INDEX_SCHEMA, QUOTE_KEY, QUOTE_SCHEMA, SLICE_KEY
from sdf_core.estimation.fits import SCHEMA as FIT_SCHEMA
from sdf_core.market.horizons import term_structures
from sdf_core.market.rates import implied_rates
from sdf_core.market.screens import clean_chains
from sdf_core.market.slices import daily_levels, join_slices
from sdf_core.market.smile import smiles
from sdf_core.market.spanning import span_slices
from sdf_core.market.state_prices import state_prices
from sdf_core.method import Method
from sdf_core.signals.premia import equity_premia

METHOD = Method()
DAY = date(2022, 6, 1)
STRIKES = np.arange(700.0, 1301.0, 10.0)
NO_FITS, NO_CLOSES = FIT_SCHEMA.to_frame(), INDEX_SCHEMA.to_frame()


def black_price(forward, strike, deviation, is_call):
    side, d1 = np.where(is_call, 1, -1), np.log(forward / strike) / deviation + deviation / 2
    return side * (forward * norm.cdf(side * d1) - strike * norm.cdf(side * (d1 - deviation)))


def quote_frame(**columns):
    """Quotes of one PM expiry, a month out, unless the columns say otherwise."""
    given = {
        "trade_date": DAY,
        "expiry": DAY + timedelta(30),
        "settlement": "PM",
        "saved_late": False,
    } | columns
    frame = pl.DataFrame({name: given.get(name) for name in QUOTE_SCHEMA}, strict=False)
    return frame.cast(QUOTE_SCHEMA).sort(QUOTE_KEY)


def black_slice(days, volatility=0.2, strikes=STRIKES, rate=0.05, dividends=0.02, day=DAY, **columns):
    """A call and a put at each strike, on a spot of 1000."""
    years, strike, is_call = days / 365, np.repeat(strikes, 2), np.tile([True, False], len(strikes))
    forward = 1000 * np.exp((rate - dividends) * years)
    mid = np.exp(-rate * years) * black_price(forward, strike, volatility * np.sqrt(years), is_call)
    contracts = {
        "expiry": day + timedelta(days),
        "strike": strike,
        "option_type": np.where(is_call, "C", "P"),
    }
    return quote_frame(trade_date=day, **contracts, mid=mid, **columns)


def chain(*slices):
    return pl.concat(slices).sort(QUOTE_KEY)


def out_of_the_money(quotes):
    """The same quotes with no strike that has both a call and a put."""
    return quotes.filter((pl.col("option_type") == "C") == (pl.col("strike") > 1000))


def fit_rows(signal, coefficients, horizons=(30,), month=DAY, **columns):
    values = {f"a{k}": float(a) for k, a in enumerate(coefficients)} | {"status": "ok"} | columns
    rows = [{"fit_date": month, "signal": signal, "horizon_days": horizon} | values for horizon in horizons]
    return pl.DataFrame(rows, schema=FIT_SCHEMA)


def analyse(quotes, method=METHOD, fits=NO_FITS, closes=NO_CLOSES, days=None, averages=None):
    chains = quotes.group_by("trade_date").agg(pl.col("index_level").median(), pl.col("saved_late").any())
    days = chains["trade_date"].sort() if days is None else pl.Series(days)
    clean = clean_chains(quotes, method)
    rates = implied_rates(clean, daily_levels(chains, closes), method)
    points = smiles(clean, rates, method)
    swaps, moments = span_slices(points, rates, method)
    slices = join_slices(rates, swaps, moments)
    averages = pl.DataFrame() if averages is None else averages
    return SimpleNamespace(
        clean=clean,
        rates=rates,
        smiles=points,
        swaps=swaps,
        moments=moments,
        slices=slices,
        levels=daily_levels(chains, closes, rates),
        terms=term_structures(days, slices, method),
        premia=equity_premia(days, points, slices, fits, averages, method),
    )


def row(frame, **key):
    return frame.filter(**key).row(by_predicate=pl.lit(True), named=True)


def read_quotes(path):
    with read_source(path, METHOD.market, Input()) as source:
        return pl.concat(source.chunks()).select(QUOTE_SCHEMA.names())


def read_closes(path):
    with read_source(path, METHOD.market, Input()) as source:
        return source.index_levels


def state_prices_of(points, rates, key, method):
    """The state prices of the slice with the given trade date, expiry and settlement."""
    chosen = dict(zip(SLICE_KEY, key, strict=True))
    kept = points.filter(pl.col("rejected_by").is_null(), **chosen)
    forward, days, discount = rates.filter(**chosen).select("forward", "days", "discount").row(0)
    return state_prices(kept["strike"], kept["volatility"], forward, days / 365, discount, method.spanning)
