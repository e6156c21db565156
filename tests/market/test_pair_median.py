import numpy as np
import pytest
from pytest import approx
from scipy.stats import theilslopes

from sdf_core.fast import pair_median as fast
from sdf_core.market import pair_median as plain

pytestmark = pytest.mark.parametrize("twin", [plain, fast], ids=["plain", "compiled"])

NOISES = {
    "none": lambda rng, n: np.zeros(n),
    "rounding": lambda rng, n: np.round(rng.normal(0, 1e-6, n), 6),
    "normal": lambda rng, n: rng.normal(0, 0.3, n),
    "ticks": lambda rng, n: 0.05 * rng.integers(-1, 2, n),
    "mostly_exact": lambda rng, n: rng.normal(0, 1, n) * (rng.random(n) < 0.3),
    "wild": lambda rng, n: 3 * rng.standard_cauchy(n),
    "curved": lambda rng, n: 5 * np.linspace(-1, 1, n) ** 2,
}


def lines(rng, sizes, noise, years):
    strikes = [5.0 * np.cumsum(rng.choice([1, 1, 2, 5], n)) + 500 for n in sizes]
    gaps = [
        np.exp(-0.03 * t) * (1000 - k) + NOISES[noise](rng, len(k))
        for k, t in zip(strikes, years, strict=True)
    ]
    return strikes, gaps, np.cumsum([0, *sizes])


@pytest.mark.parametrize("noise", NOISES)
def test_median_slopes_match_scipy(twin, noise):
    rng = np.random.default_rng(1)
    sizes = [*range(2, 70), *rng.integers(70, 300, 25), 1025]
    strikes, gaps, starts = lines(rng, sizes, noise, np.ones(len(sizes)))
    found = twin.median_slopes(np.concatenate(strikes), np.concatenate(gaps), starts, np.arange(len(sizes)))
    assert found == approx([theilslopes(y, x).slope for x, y in zip(strikes, gaps, strict=True)], rel=1e-11)


def test_two_large_ties_that_split_the_pairs_in_half_are_averaged(twin):
    # Of the 21 + 15 points, those at one level give 315 slopes of zero; the 315 across the step are positive.
    x, y = np.arange(36.0), np.repeat([0.0, 1.0], [21, 15])
    assert twin.median_slopes(x, y, np.array([0, 36]), np.array([0])) == approx([1 / 35 / 2])


def test_a_line_of_one_point_has_no_slope(twin):
    found = twin.median_slopes(
        np.array([1.0, 1.0, 2.0]), np.array([0.0, 1.0, 4.0]), np.array([0, 0, 1, 3]), np.arange(3)
    )
    assert found == approx([np.nan, np.nan, 3], nan_ok=True)


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("most", [4, 30, 200])
def test_pooled_rates_match_a_weighted_median_of_every_box(twin, noise, most):
    rng = np.random.default_rng(2)
    for _ in range(10):
        sizes, years = [3, *rng.integers(0, most, 7)], np.sort(rng.uniform(0.1, 2, 8))
        strikes, gaps, starts = lines(rng, sizes, noise, years)
        rates, weights = [], []
        for k, g, t in zip(strikes, gaps, years, strict=True):
            i, j = np.triu_indices(len(k), 1)
            rates.append(-np.log(np.maximum((g[i] - g[j]) / (k[j] - k[i]), 1e-300)) / t)
            weights.append((k[j] - k[i]) * t)
        median = np.quantile(
            np.concatenate(rates), 0.5 + 1e-11, weights=np.concatenate(weights), method="inverted_cdf"
        )
        found = twin.pooled_rates(
            np.concatenate(strikes), np.concatenate(gaps), starts, years, np.array([0]), np.array([8])
        )
        assert found == approx([float(median) if abs(median) < 10 else np.nan], abs=1e-11, nan_ok=True)


def test_boxes_that_cost_nothing_give_no_rate(twin):
    strikes, one_slice = np.arange(900.0, 1100.0, 5), (np.array([0]), np.array([1]))
    assert np.isnan(
        twin.pooled_rates(strikes, strikes - 1000, np.array([0, 40]), np.ones(1), *one_slice)
    ).all()
