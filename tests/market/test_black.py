import numpy as np
import pytest
from pytest import approx

from sdf_core.market.black import implied_volatility
from tests.market.chains import black_price


def test_a_price_below_intrinsic_value_is_missing_and_the_batch_goes_on():
    found = implied_volatility([200.0636406514, 199.90, 200.0636406514], 5000, 4800, 2 / 365)
    assert found.volatility == approx([0.2, np.nan, 0.2], abs=1e-8, nan_ok=True)
    assert found.status.tolist() == ["ok", "no_time_value", "ok"]


@pytest.mark.parametrize(
    ("price", "forward", "strike", "years", "status"),
    [
        (0, 100, 110, 1, "no_time_value"),
        (-1, 100, 110, 1, "no_time_value"),
        (100, 100, 110, 1, "above_upper_bound"),
        (np.nan, 100, 110, 1, "invalid_input"),
        (1, 100, 0, 1, "invalid_input"),
        (1, -100, 110, 1, "invalid_input"),
        (1, 100, 110, 0, "invalid_input"),
    ],
)
def test_a_quote_with_no_volatility_says_why(price, forward, strike, years, status):
    found = implied_volatility([price], forward, strike, years)
    assert np.isnan(found.volatility[0]) and found.status[0] == status


def random_options(size, reach, low, high):
    rng = np.random.default_rng(0)
    deviation = np.exp(rng.uniform(np.log(low), np.log(high), size))
    strike = 100 * np.exp(rng.uniform(-reach, reach, size) * deviation)
    return deviation, strike, 0.9 * black_price(100, strike, deviation, strike > 100)


@pytest.mark.parametrize(("reach", "low", "high", "tolerance"), [(5, 0.01, 3, 1e-12), (25, 1e-4, 7, 1e-9)])
def test_it_inverts_scipys_black_formula(reach, low, high, tolerance):
    deviation, strike, price = random_options(20_000, reach, low, high)
    found = implied_volatility(price, 100, strike, 4, strike > 100, discount=0.9)
    np.testing.assert_allclose(found.volatility, deviation / 2, rtol=tolerance)


def test_in_the_money_puts_and_the_money_itself():
    strike = np.array([100.0, 120.0])
    price = black_price(100, strike, 0.3, False)
    assert implied_volatility(price, 100, strike, 1, is_call=False).volatility == approx(0.3, rel=1e-12)


def test_a_value_does_not_depend_on_its_batch():
    _, strike, price = random_options(200, 8, 0.01, 4)
    together = implied_volatility(price, 100, strike, 1, strike > 100).volatility
    alone = [implied_volatility(p, 100, k, 1, k > 100).volatility for p, k in zip(price, strike, strict=True)]
    assert together.tolist() == [float(value) for value in alone]
