from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from sdf_core.columns import INDEX_SCHEMA, QUOTE_KEY, QUOTE_SCHEMA, SLICE_KEY
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market, trading_calendar
from sdf_core.simulation.dynamics import INDEX_LIKE, Economy
from sdf_core.simulation.market import simulate

FIRST, LAST = date(2021, 1, 4), date(2021, 12, 31)


@pytest.fixture(scope="module")
def simulated():
    return simulate(FIRST, LAST, seed=1)


@pytest.fixture(scope="module")
def quotes(simulated):
    return simulated.quotes()


def test_frames_are_as_a_reader_would_give_them(simulated, quotes):
    assert (quotes.schema, simulated.closes.schema) == (QUOTE_SCHEMA, INDEX_SCHEMA)
    assert_frame_equal(quotes, quotes.unique(QUOTE_KEY).sort(QUOTE_KEY))
    assert len(simulated.closes) == 252
    assert simulated.closes["settlement_value"].count() == 12
    assert simulated.quotes(date(2021, 7, 3), date(2021, 7, 5)).schema == QUOTE_SCHEMA
    assert simulated.market.simulated


def test_a_day_is_the_same_however_it_is_asked_for(simulated, quotes):
    day = date(2021, 6, 18)
    chain = quotes.filter(trade_date=day)
    assert_frame_equal(simulated.quotes(day, day), chain, check_exact=True)
    assert_frame_equal(simulate(FIRST, day, seed=1).quotes(day), chain, check_exact=True)
    assert not simulate(FIRST, day, seed=2).quotes(day).equals(chain)


def test_quotes_straddle_the_model_price_on_ticks(quotes):
    price = simulate(FIRST, LAST, seed=1, frictionless=True).quotes()["mid"]
    assert ((quotes["bid"] <= price) & (price < quotes["ask"])).all()
    ticks = quotes.select("bid", "ask").to_numpy() / 0.05
    assert np.abs(ticks - ticks.round()).max() < 1e-6
    for name in ("bid", "volume", "open_interest"):
        assert 0.002 < (quotes[name] == 0).mean() < 0.4


def test_a_small_chain_reaches_every_horizon(simulated, quotes):
    days = (pl.col("expiry") - pl.col("trade_date")).dt.total_days()
    assert quotes.group_by("trade_date").agg(longest=days.max())["longest"].min() > 360
    reference = quotes.filter(trading_calendar(simulated.market).is_monthly_expiry(pl.col("trade_date")))
    for horizon in (30, 60, 90, 120, 180, 270, 360):
        assert reference.filter(days.is_between(horizon / 1.5, horizon * 1.5))["trade_date"].n_unique() == 12


def test_a_chain_grows_to_the_size_and_variety_of_todays():
    chains = simulate(date(2022, 5, 16), date(2022, 5, 18), quotes_per_day=(200, 20_000)).quotes()
    assert chains.group_by("trade_date", maintain_order=True).len()["len"].to_list() == [200, 2000, 20_000]
    expiries = set(chains.filter(trade_date=date(2022, 5, 18)).select("expiry", "settlement").rows())
    assert len(expiries) == 45
    assert expiries >= {
        (date(2022, 5, 23), "PM"),
        (date(2022, 6, 17), "AM"),
        (date(2022, 6, 17), "PM"),
        (date(2022, 6, 30), "PM"),
        (date(2024, 12, 20), "AM"),
    }


@pytest.mark.parametrize("level", [3.0, 38_000.0])
def test_another_scale_and_calendar(level):
    market = Market(underlying="X", calendar="XTKS", monthly_expiry="2nd friday", monthly_settlement="PM")
    simulated = simulate(FIRST, date(2021, 2, 28), market=market, initial_level=level)
    chains = simulated.quotes()
    assert simulated.closes["close"][0] == approx(level, rel=0.05)
    assert date(2021, 2, 11) not in simulated.closes["trade_date"]  # National Foundation Day
    assert chains.select(trading_calendar(market).is_monthly_expiry(pl.col("expiry")).all()).item()
    assert set(chains["settlement"]) == {"PM"}
    assert (chains["bid"] > 0).mean() > 0.9
    assert chains.group_by(SLICE_KEY).agg(pl.col("strike").n_unique())["strike"].min() > 20


def test_a_long_history_looks_like_an_equity_index():
    simulated = simulate(date(1981, 1, 1), date(2060, 12, 31))
    returns = np.diff(np.log(simulated.closes["close"].to_numpy()))
    variance = np.array([state.variance for state in simulated.states.values()])
    implied = INDEX_LIKE.risk_neutral.typical_variance(variance, 30 / 365).mean() * 365 / 30
    assert 0.14 < returns.std() * np.sqrt(252) < 0.18
    assert 0.02 < np.sqrt(implied) - returns.std() * np.sqrt(252) < 0.06
    assert np.corrcoef(returns, np.diff(variance))[0, 1] < -0.6
    assert 0.05 < simulated.true_premia([365])["premium"].mean() < 0.09


def test_a_lognormal_economy_has_a_power_kernel():
    calm = replace(INDEX_LIKE.risk_neutral, floor=0.04, mean_variance=1e-12, jump_rate=0, jump_rate_slope=0)
    simulated = simulate(FIRST, FIRST, economy=Economy(replace(calm, premium=0.08), calm))
    x = np.array([0.6, 1.0, 1.5])
    # Risk aversion is 0.08/0.04 = 2, and the constant is 1/E[x⁻²].
    assert simulated.true_sdf(FIRST, 365, x) == approx(x**-2 * np.exp(0.16 - 0.12), rel=1e-7)
    premium = np.expm1(0.08) / simulated.discount(FIRST, 365)
    assert simulated.true_premia([365]).rows() == [(FIRST, 365, approx(premium))]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"first": date(1970, 1, 1)}, "must lie between"),
        ({"last": date(2020, 1, 1)}, "no trading day"),
        ({"quotes_per_day": (400, 3)}, "40 or more"),
        ({"initial_level": 0}, "positive"),
        ({"quotes_per_day": (400,)}, "or a pair"),
        ({"seed": -1}, "seed"),
        ({"seed": None}, "seed"),
    ],
)
def test_impossible_markets_are_refused(arguments, message):
    with pytest.raises(UserError, match=message):
        simulate(**{"first": FIRST, "last": LAST} | arguments)
