"""Fit an SDF to arrays of observations."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sdf_core.errors import UserError
from sdf_core.kernel.estimation import minimise
from sdf_core.kernel.inference import infer
from sdf_core.kernel.result import N_ASSETS, KernelFit
from sdf_core.kernel.sample import MAX_ORDER, Sample, whiten
from sdf_core.kernel.settings import Estimation

_DEFAULTS = Estimation()


def fit_kernel(
    z: ArrayLike,
    returns: ArrayLike,
    order: int,
    lag: int,
    bound: float = _DEFAULTS.coefficient_bound,
    min_observations: int = _DEFAULTS.min_observations,
) -> KernelFit:
    """Fit n = exp f(z), with f a polynomial of `order`, by Hansen-Jagannathan distance.

    `z` holds N scaled log returns, oldest first, and `returns` the (N, 8) gross returns of the basis
    assets. `lag` is the Newey-West lag in observations, and no |coefficient| exceeds `bound`.
    """
    return fit_kernels(z, returns, [order], lag, bound, min_observations)[0]


def fit_kernels(
    z: ArrayLike, returns: ArrayLike, orders: Sequence[int], lag: int, bound: float, min_observations: int
) -> list[KernelFit]:
    """`fit_kernel` for each of several orders, which share the sample's preparation."""
    z, returns = np.asarray(z, dtype=np.float64), np.asarray(returns, dtype=np.float64)
    if z.ndim != 1 or returns.shape != (len(z), N_ASSETS):
        raise UserError(f"z must have shape (N,) and returns (N, 8), not {z.shape} and {returns.shape}.")
    if not (np.isfinite(z).all() and np.isfinite(returns).all()):
        raise UserError("z or returns has a missing or infinite value. Drop those observations first.")
    for order in orders:
        if order not in range(1, MAX_ORDER + 1):
            raise UserError(f"The order must be a whole number from 1 to {MAX_ORDER}, not {order}.")
    if lag < 0 or not bound > 0:
        raise UserError(f"The lag must be 0 or more and the bound above 0, not {lag} and {bound}.")

    if len(z) < max(min_observations, N_ASSETS + 1):
        return [KernelFit(order, len(z), lag, "too_few_observations") for order in orders]
    sample = whiten(z, returns)
    if sample is None:
        return [KernelFit(order, len(z), lag, "singular_weight_matrix") for order in orders]
    return [_fit(sample, order, lag, bound) for order in orders]


def _fit(sample: Sample, order: int, lag: int, bound: float) -> KernelFit:
    minimum = minimise(sample, order, bound)
    if minimum is None:
        return KernelFit(order, sample.n_obs, lag, "no_minimum", condition_number=sample.condition_number)
    inference = infer(sample, minimum.coefficients, lag)
    if np.abs(minimum.coefficients).max() >= bound:
        status = "at_bound"
    elif not minimum.converged:
        status = "not_converged"
    elif inference is None:
        status = "no_covariance"
    else:
        status = "no_j_test" if inference.j_statistic is None else "ok"
    return KernelFit(
        order,
        sample.n_obs,
        lag,
        status,
        coefficients=minimum.coefficients,
        covariance=inference.covariance if inference else None,
        hj_distance=minimum.distance,
        j_statistic=inference.j_statistic if inference else None,
        condition_number=sample.condition_number,
    )
