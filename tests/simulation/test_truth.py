"""The method, given the simulated market's quotes, must find what the market was built from."""

from datetime import date

import polars as pl
import pytest
from pytest import approx

from sdf_core.columns import SLICE_KEY
from sdf_core.market.rates import implied_rates
from sdf_core.market.screens import clean_chains
from sdf_core.market.slices import daily_levels
from sdf_core.market.smile import smiles
from sdf_core.method import Method
from sdf_core.simulation.market import simulate
from tests.market.chains import state_prices_of

DAY = date(2021, 6, 1)
METHOD = Method(market={"monthly_settlement": "PM"})  # so that maturities are whole days


@pytest.mark.parametrize("seed", [0, 1])
def test_the_true_sdf_gives_the_true_premium(seed):
    simulated = simulate(
        date(2021, 1, 4), DAY, seed=seed, quotes_per_day=4000, market=METHOD.market, frictionless=True
    )
    quotes = simulated.quotes(DAY)
    clean = clean_chains(quotes, METHOD)
    rates = implied_rates(clean, daily_levels(quotes.head(1), simulated.closes), METHOD)
    points = smiles(clean, rates, METHOD)
    within_a_year = rates.filter(pl.col("days").is_between(20, 400))
    assert len(within_a_year) > 8
    for *key, days in within_a_year.select(*SLICE_KEY, "days").iter_rows():
        prices = state_prices_of(points, rates, tuple(key), METHOD)
        x = prices.moneyness
        density_ratio = 1 / simulated.true_sdf(DAY, days, x)
        premium = prices.expect((x - 1) * density_ratio) / prices.expect(density_ratio) / prices.discount
        truth = simulated.true_premia([int(days)]).filter(trade_date=DAY)["premium"].item()
        # At short maturities some of the jumps land beyond the grid's four standard deviations.
        assert premium == approx(truth, rel=1e-3 if days > 75 else 0.015)
