import numpy as np
import pytest
from pytest import approx
from statsmodels.stats.sandwich_covariance import S_hac_simple

from sdf_core.scoring.newey_west import long_run_covariance, overlap_lag


@pytest.mark.parametrize("lag", [0, 1, 7, 58, 59, 60, 200])
def test_matches_statsmodels(lag):
    x = 3 + np.random.default_rng(lag).normal(size=(60, 3)).cumsum(axis=0)
    expected = S_hac_simple(x - x.mean(axis=0), nlags=lag) / 60
    assert long_run_covariance(x, lag) == approx(expected, rel=1e-11)
    assert long_run_covariance(x[:, 1], lag) == approx(expected[1, 1], rel=1e-11)


def test_alternating_losses_have_a_long_run_variance_of_a_tenth():
    assert long_run_covariance([1.1, -0.9] * 5, lag=1) == approx(0.1)


def test_memory_layout_does_not_change_a_digit():
    x = np.random.default_rng(0).normal(size=(500, 8))
    assert (long_run_covariance(x, 9) == long_run_covariance(np.asfortranarray(x), 9)).all()


@pytest.mark.parametrize(("x", "lag"), [([], 1), ([1.0, 2.0], -1), (np.zeros((2, 2, 2)), 1)])
def test_refuses_what_has_no_covariance(x, lag):
    with pytest.raises(ValueError, match="long-run covariance"):
        long_run_covariance(x, lag)


@pytest.mark.parametrize(("periods", "factor", "lag"), [(1, 1.5, 2), (30, 1.5, 45), (90, 1.1, 99), (9, 0, 0)])
def test_lag_is_rounded_up(periods, factor, lag):
    assert overlap_lag(periods, factor) == lag
