import numpy as np
import pytest
from pytest import approx

from sdf_core.fast import black as fast
from sdf_core.market import black
from tests.market.chains import black_price

both_twins = pytest.mark.parametrize(
    "implied_deviations", [black.implied_deviations, fast.implied_deviations], ids=["plain", "compiled"]
)


def random_options(size, reach, low, high):
    rng = np.random.default_rng(0)
    deviation = np.exp(rng.uniform(np.log(low), np.log(high), size))
    moneyness = np.exp(rng.uniform(-reach, reach, size) * deviation)
    return deviation, moneyness, black_price(1, moneyness, deviation, moneyness > 1)


def test_the_price_is_hulls_worked_example():
    # Hull, Options, Futures and Other Derivatives: S = 42, K = 40, r = 10%, σ = 20%, half a year.
    forward = 42 * np.exp(0.05)
    assert 42 * black.black_price(np.array(40 / forward), 0.2 * np.sqrt(0.5)) == approx(0.81, abs=0.005)


@both_twins
def test_a_price_with_no_volatility_is_missing_and_the_batch_goes_on(implied_deviations):
    prices = np.array([0, -1, 1, np.nan, black_price(1, 1.1, 0.2, True)])
    assert implied_deviations(prices, np.full(5, 1.1)) == approx([*[np.nan] * 4, 0.2], nan_ok=True)


@both_twins
@pytest.mark.parametrize(("reach", "low", "high", "tolerance"), [(5, 0.01, 3, 1e-12), (25, 1e-4, 7, 1e-9)])
def test_it_inverts_scipys_black_formula(implied_deviations, reach, low, high, tolerance):
    deviation, moneyness, price = random_options(10_000, reach, low, high)
    np.testing.assert_allclose(implied_deviations(price, moneyness), deviation, rtol=tolerance)


@both_twins
def test_the_money_itself(implied_deviations):
    assert implied_deviations(black_price(1, np.ones(1), 0.3, False), np.ones(1)) == approx(0.3, rel=1e-12)


@both_twins
def test_a_value_does_not_depend_on_its_batch(implied_deviations):
    _, moneyness, price = random_options(20, 8, 0.01, 4)
    alone = [implied_deviations(price[[i]], moneyness[[i]])[0] for i in range(20)]
    assert implied_deviations(price, moneyness).tolist() == alone
