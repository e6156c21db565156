"""Fit an SDF to arrays of observations."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sdf_core.errors import UserError
from sdf_core.estimation.batch import Observations, fit_samples
from sdf_core.estimation.objective import N_ASSETS
from sdf_core.estimation.polynomial import MAX_ORDER
from sdf_core.estimation.result import PolynomialFit
from sdf_core.estimation.settings import Estimation

_DEFAULTS = Estimation()


def fit_polynomial(
    z: ArrayLike,
    returns: ArrayLike,
    order: int,
    lag: int,
    bound: float = _DEFAULTS.coefficient_bound,
    min_observations: int = _DEFAULTS.min_observations,
) -> PolynomialFit:
    """Fit n = exp f(z), with f a polynomial of `order`, by Hansen-Jagannathan distance.

    `z` holds N scaled log returns, oldest first, and `returns` the (N, 8) gross returns of the basis
    assets. `lag` is the Newey-West lag in observations, and no |coefficient| exceeds `bound`.
    """
    z, returns = np.asarray(z, dtype=np.float64), np.asarray(returns, dtype=np.float64)
    if z.ndim != 1 or returns.shape != (len(z), N_ASSETS):
        raise UserError(f"z must have shape (N,) and returns (N, 8), not {z.shape} and {returns.shape}.")
    if not (np.isfinite(z).all() and np.isfinite(returns).all()):
        raise UserError("z or returns has a missing or infinite value. Drop those observations first.")
    if order not in range(1, MAX_ORDER + 1):
        raise UserError(f"The order must be a whole number from 1 to {MAX_ORDER}, not {order}.")
    if lag < 0 or not bound > 0:
        raise UserError(f"The lag must be 0 or more and the bound above 0, not {lag} and {bound}.")

    enough = len(z) >= max(min_observations, N_ASSETS + 1)
    (estimates,) = fit_samples([Observations(z, returns.T, lag) if enough else None], [int(order)], bound)
    return PolynomialFit(
        int(order),
        len(z),
        lag,
        estimates.statuses[0],
        coefficients=_only(estimates.coefficients),
        covariance=_only(estimates.covariances),
        hj_distance=_only(estimates.distances),
        j_statistic=_only(estimates.j_statistics),
        condition_number=_only(estimates.condition_numbers),
    )


def _only(values: np.ndarray) -> Any:
    """The one row of `values`, or None if it has no value."""
    if np.isnan(values).any():
        return None
    return values[0] if values.ndim > 1 else values.item()
