import numpy as np
import pytest
from pytest import approx

from benchmarks.baseline import fit as baseline
from benchmarks.studies import lognormal
from sdf_core.estimation.basis import ASSETS
from sdf_core.estimation.single import fit_polynomial


def scipy_distances(z, returns, order, n_starts=8):
    """From zero alone, and from starts of every size."""
    draws = np.random.default_rng(order).normal(size=(n_starts, order + 1))
    starts = draws * np.geomspace(0.5, 20, n_starts)[:, None]
    starts[:, 0] = -(starts[:, 1:] @ baseline.design(z, order)[:, 1:].T).max(axis=1)
    from_zero = baseline.minimise(z, returns, np.zeros((1, order + 1)))[1]
    return from_zero, min(from_zero, baseline.minimise(z, returns, starts)[1])


def assert_lowest(samples):
    missed_from_zero = 0
    for z, returns, order in samples:
        fit = fit_polynomial(z, returns, order, 0)
        from_zero, lowest = scipy_distances(z, returns, order)
        assert fit.hj_distance <= lowest * (1 + 1e-9)
        assert np.abs(fit.coefficients).max() <= 50
        assert fit.hj_distance == approx(distance(z, returns, fit.coefficients), rel=1e-7)
        missed_from_zero += from_zero > 1.01 * fit.hj_distance
    assert missed_from_zero >= 2


def distance(z, returns, a):
    errors = returns.T @ np.exp(baseline.design(z, len(a) - 1) @ a) / len(z) - 1
    return np.sqrt(errors @ np.linalg.solve(returns.T @ returns / len(z), errors))


def test_no_start_of_scipys_ends_lower_on_short_overlapping_samples():
    assert_lowest(
        (*lognormal.observations(np.random.default_rng(seed), 120, 360, 12), order)
        for seed in (4, 12)
        for order in range(2, 7)
    )


def test_no_start_of_scipys_ends_lower_on_the_real_panels_expanding_windows(panel):
    windows = [
        panel.basis_returns.filter("monthly", strike_set=strike_set, horizon_days=horizon, status="ok")[
            :n_obs
        ]
        for strike_set, horizon, n_obs in [("cvs", 180, 63), ("cvs", 180, 104), ("cvs", 120, 120)]
    ]
    assert_lowest(
        (rows["z"].to_numpy(), rows[ASSETS].to_numpy(), order) for rows in windows for order in (4, 5, 6)
    )


@pytest.mark.parametrize("seed", [13, 34])
def test_a_long_sample_is_fitted_on_its_observations_and_not_on_the_grid_that_is_searched(seed):
    z, returns = lognormal.observations(np.random.default_rng(seed), 120, 360, 12)
    short, repeated = (
        fit_polynomial(z, returns, 4, 0),
        fit_polynomial(np.tile(z, 5), np.tile(returns, (5, 1)), 4, 0),
    )
    assert repeated.hj_distance == approx(short.hj_distance, rel=1e-9)
    assert repeated.coefficients == approx(short.coefficients, rel=1e-3)


def test_an_absurd_outlier_does_not_break_a_long_sample():
    z, returns = lognormal.observations(np.random.default_rng(0), 2000, 30, 1)
    z[7] = -1e6
    fit = fit_polynomial(z, returns, 2, 0)
    assert fit.hj_distance == approx(distance(z, returns, fit.coefficients), rel=1e-7)
    assert fit.hj_distance < 0.1
