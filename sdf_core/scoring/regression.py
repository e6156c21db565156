"""Least squares with Newey-West intervals."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from sdf_core.scoring.newey_west import long_run_covariance


@dataclass(frozen=True)
class Coefficient:
    """An estimate with its normal interval. `p_value` is two-sided against zero; None if the fit is exact."""

    estimate: float
    std_error: float
    lower: float
    upper: float
    p_value: float | None


@dataclass(frozen=True)
class Regression:
    """The intercept, then a slope for each regressor. Unless `status` is ok there are no coefficients."""

    coefficients: tuple[Coefficient, ...]
    r_squared: float | None
    n_obs: int
    lag: int
    confidence: float
    status: str


def regress(outcome: ArrayLike, *regressors: ArrayLike, lag: int, confidence: float = 0.95) -> Regression:
    """Regress `outcome` on a constant and the regressors, over the rows where nothing is missing.

    The covariance is (X′X/N)⁻¹·Ω·(X′X/N)⁻¹/N, where Ω is the Newey-West covariance of regressor × residual,
    with no small-sample correction. With no regressors this is a mean and its standard error.
    """
    if not 0 < confidence < 1:
        raise ValueError(f"a confidence level lies between 0 and 1, and {confidence} does not")
    table = np.column_stack([np.asarray(column, dtype=np.float64) for column in (outcome, *regressors)])
    table = table[np.isfinite(table).all(axis=1)]
    n_obs, n_coefficients = table.shape
    y, design = table[:, 0], np.column_stack([np.ones(n_obs), table[:, 1:]])
    if n_obs <= n_coefficients:
        return Regression((), None, n_obs, lag, confidence, "too_few_observations")
    if np.linalg.matrix_rank(design) < n_coefficients:
        return Regression((), None, n_obs, lag, confidence, "collinear")

    solver = np.linalg.pinv(design)
    estimates = solver @ y
    residuals = y - design @ estimates
    influence = n_obs * solver.T * residuals[:, None]
    errors = np.sqrt(np.diag(long_run_covariance(influence, lag)) / n_obs)
    reach = float(ndtri((1 + confidence) / 2))
    coefficients = tuple(
        Coefficient(b, se, b - reach * se, b + reach * se, float(2 * ndtr(-abs(b) / se)) if se > 0 else None)
        for b, se in zip(estimates.tolist(), errors.tolist(), strict=True)
    )
    r_squared = float(1 - residuals.var() / y.var()) if np.ptp(y) > 0 else None
    return Regression(coefficients, r_squared, n_obs, lag, confidence, "ok")
