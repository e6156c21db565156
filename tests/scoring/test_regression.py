import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx

from sdf_core.scoring.regression import regress


@pytest.mark.parametrize(("n_regressors", "lag", "confidence"), [(1, 0, 0.95), (1, 45, 0.95), (2, 7, 0.9)])
def test_matches_statsmodels(n_regressors, lag, confidence):
    rng = np.random.default_rng(lag)
    x = 0.05 + 0.002 * rng.normal(size=(400, n_regressors)).cumsum(axis=0)
    y = x.sum(axis=1) + np.convolve(rng.normal(0, 0.05, 419), np.ones(20), "valid")
    expected = sm.OLS(y, sm.add_constant(x)).fit(cov_type="HAC", cov_kwds={"maxlags": lag})

    result = regress(y, *x.T, lag=lag, confidence=confidence)
    table = [(c.estimate, c.std_error, c.lower, c.upper, c.p_value) for c in result.coefficients]
    columns = [expected.params, expected.bse, expected.conf_int(1 - confidence), expected.pvalues]
    assert np.array(table) == approx(np.column_stack(columns), rel=1e-9)
    assert result.r_squared == approx(expected.rsquared)


def test_standard_error_of_a_mean_states_its_lag():
    result = regress([1, 1, 1, 1, 0, 0, 0, 0], lag=2)
    (mean,) = result.coefficients
    assert (mean.estimate, mean.std_error, result.lag) == approx((0.5, 0.25, 2))


def test_rows_with_a_missing_value_are_left_out():
    result = regress([1, 3, None, 5, 7, 100], [0, 1, 9, 2, 3, np.nan], lag=1)
    assert [c.estimate for c in result.coefficients] == approx([1, 2])
    assert result.n_obs == 4


@pytest.mark.parametrize(
    ("y", "x", "status"),
    [
        ([], [], "too_few_observations"),
        ([1, 2], [3, 5], "too_few_observations"),
        ([1, 2, 4], [3] * 3, "collinear"),
    ],
)
def test_a_regression_that_cannot_be_run_says_why(y, x, status):
    result = regress(y, x, lag=1)
    assert (result.coefficients, result.status) == ((), status)
