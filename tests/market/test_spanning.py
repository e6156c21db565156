from datetime import timedelta

import numpy as np
import pytest
from pytest import approx

from sdf_core.errors import UserError
from sdf_core.market.bounds import cyl_bound, martin_bound
from sdf_core.market.settings import Spanning
from sdf_core.market.state_prices import state_prices
from tests.market.chains import DAY, METHOD, analyse, black_price, black_slice, state_prices_of

WIDE = Spanning(grid_steps=20_000, grid_width=8)


def test_a_flat_smile_quoted_from_70_to_110_percent_gives_the_lognormal_values():
    found = analyse(black_slice(365, strikes=np.arange(700.0, 1101, 25), rate=0, dividends=0)).slices
    assert found["variance", "martin"].row(0) == approx((0.04, 0.040811), rel=1e-3)


def test_moments_and_bounds_of_a_lognormal():
    d, growth = 0.9, np.exp(0.2**2 * 2)
    prices = state_prices([100], [0.2], forward=100, years=2, discount=d, settings=WIDE)
    m2 = (growth - 1) / d**2
    m3 = (growth**3 - 3 * growth + 2) / d**3
    m4 = (growth**6 - 4 * growth**3 + 6 * growth - 3) / d**4
    assert (prices.variance, prices.m2, prices.m3, prices.m4) == approx((0.04, m2, m3, m4), rel=1e-5)
    assert martin_bound(prices) == approx((growth - 1) / d, rel=1e-5)
    assert cyl_bound(prices) == approx(
        (d * m2 - d**2 * m3 + d**3 * m4) / (1 - d**2 * m2 + d**3 * m3), rel=1e-5
    )


def test_the_weights_are_the_trapezoid_rule_on_central_differences():
    strikes, volatilities = np.array([70, 90, 97, 104, 115]), np.array([0.4, 0.3, 0.21, 0.2, 0.16])
    at_the_money, expected = np.interp(100, strikes, volatilities), 1.0
    for ends in ((np.exp(-(at_the_money + 0.4)), 1), (1, np.exp(at_the_money + 0.16))):
        x, step = np.linspace(*ends, 1001, retstep=True)
        curvature = ((x + step) ** -3 - 2 * x**-3.0 + (x - step) ** -3) / step**2
        price = black_price(1, x, np.interp(100 * x, strikes, volatilities) / 2, x > 1)
        expected += np.trapezoid(curvature * price, x)
    prices = state_prices(strikes, volatilities, forward=100, years=0.25)
    assert prices.expect(prices.moneyness**-3) == approx(expected, rel=1e-10)
    assert (prices.weights.sum(), prices.expect(prices.moneyness)) == approx((1, 1), rel=1e-10)
    assert prices.weights[5:995].min() < 0  # at a kink, and not clipped


def test_very_high_volatility_keeps_the_grid_above_zero():
    prices = state_prices([50, 100], [3.0, 0.6], forward=100, years=1)
    assert prices.moneyness.min() > 0
    assert np.isfinite(prices.expect(np.log(prices.moneyness)))
    assert state_prices([100], [1.0], forward=100, years=1).variance == approx(1, rel=2e-3)


def test_a_smile_too_volatile_for_the_grid_has_no_moments():
    found = analyse(black_slice(365, volatility=2.0))
    assert found.moments["martin", "status"].row(0) == (None, "too_volatile")
    assert found.swaps["variance"].item() == approx(4, rel=0.05)
    with pytest.raises(UserError, match="grid_steps"):
        state_prices([100], [2.0], forward=100, years=1)


@pytest.mark.parametrize(
    ("strikes", "volatilities"),
    [([], []), ([2, 1], [0.2, 0.2]), ([1, 2], [0.2]), ([1], [np.nan]), ([1], [0])],
)
def test_a_malformed_smile_is_refused(strikes, volatilities):
    with pytest.raises(UserError):
        state_prices(strikes, volatilities, forward=1, years=1)


def test_state_prices_of_a_stored_slice():
    found = analyse(black_slice(365))
    prices = state_prices_of(found.smiles, found.rates, (DAY, DAY + timedelta(365), "PM"), METHOD)
    assert martin_bound(prices) == approx(np.expm1(0.04) * np.exp(0.05), rel=1e-3)
