"""Each compiled twin of the market gives what its plain formula gives."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from numpy.polynomial.polynomial import polyval
from polars.testing import assert_frame_equal
from scipy.special import erfcx

from sdf_core.fast import compiling
from sdf_core.fast.black import mills_ratio
from sdf_core.fast.fourier import fourier_sum
from sdf_core.fast.spanning import state_price_grid
from sdf_core.market.state_prices import state_prices
from sdf_core.method import Method
from sdf_core.simulation.market import simulate
from tests.market.chains import analyse, black_slice, chain


def both_ways(monkeypatch, work):
    results = []
    for most_plain_days in (10**9, -1):
        monkeypatch.setattr(compiling, "MOST_PLAIN_DAYS", most_plain_days)
        results.append(work())
    return results


@pytest.fixture(scope="module")
def quotes():
    """Simulated days, some slices of them thin, and a day with smiles at the limits of the grid."""
    simulated = simulate(date(2022, 5, 2), date(2022, 5, 4), quotes_per_day=1500).quotes()
    few_strikes = pl.col("strike").rank("dense").over("trade_date", "expiry") % 12 == 0
    thinned = simulated.filter(few_strikes | (pl.col("expiry").dt.month() % 2 == 0))
    return chain(thinned, black_slice(365, volatility=2.0), black_slice(700, volatility=0.9))


@pytest.mark.parametrize("monotonicity", ["skip", "cut"])
def test_every_table_is_the_same_both_ways(monkeypatch, quotes, monotonicity):
    method = Method(screens={"monotonicity": monotonicity})
    plain, compiled = both_ways(monkeypatch, lambda: analyse(quotes, method))
    assert {"box", "pooled"} <= set(plain.rates["source"]) and "too_volatile" in plain.moments["status"]
    for table in ("clean", "rates", "smiles", "swaps", "moments", "terms"):
        assert_frame_equal(getattr(plain, table), getattr(compiled, table), rel_tol=1e-11, abs_tol=1e-14)


def test_state_prices_are_the_same_both_ways():
    strikes, volatilities = np.array([70.0, 90, 97, 104, 115]), np.array([0.4, 0.3, 0.21, 0.2, 0.16])
    plain = state_prices(strikes, volatilities, forward=100, years=0.25)
    moneyness, _, weights, variance, _ = state_price_grid(strikes, volatilities, 100.0, 0.25, 1000, 4.0)
    np.testing.assert_allclose([moneyness, weights], [plain.moneyness, plain.weights], rtol=1e-12, atol=1e-11)
    assert variance == pytest.approx(plain.variance, rel=1e-12)


def test_mills_ratio_is_right_to_rounding():
    x = np.linspace(0, 40, 9999)
    np.testing.assert_allclose(mills_ratio(x), erfcx(x / 2**0.5) * (np.pi / 2) ** 0.5, rtol=2e-15)


def test_the_fourier_sum_is_a_polynomial_on_the_unit_circle():
    rng = np.random.default_rng(0)
    coefficients, angles = rng.normal(size=50) + 1j * rng.normal(size=50), rng.uniform(-3, 3, 20)
    expected = polyval(np.exp(-1j * angles), coefficients).real
    np.testing.assert_allclose(fourier_sum(coefficients, angles), expected, atol=1e-12)
