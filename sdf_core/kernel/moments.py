"""Compiled sums over a sample: the pricing errors of n = exp f, and their derivatives.

`returns` and `powers` have eight rows and one column for each observation, so that every loop runs
along contiguous memory on vector instructions. Their order of summation is fixed by the number of
observations alone. Coefficients are padded with zeros to eight.
"""

import math

import numpy as np

from sdf_core.compiled import compiled, inner, summing
from sdf_core.market.arrays import Floats
from sdf_core.vector_math import clip, exp

ROWS = 8

# numba would compile a function again for each literal integer that it is given.
Count = int | np.int64

# Keeps the squared pricing errors of a wild trial finite, and its smallest terms normal numbers.
_MAX_EXPONENT = 300.0


@inner
def price(
    returns: Floats,
    powers: Floats,
    prices: Floats,
    bound: float,
    a: Floats,
    kernel: Floats,
    slopes: Floats,
    errors: Floats,
) -> float:
    """Move a0 to its best value, fill `kernel`, `errors` and slopes[0], and return Σ errors².

    a0 only scales the kernel, so its best value is a regression's slope. The result is infinite if that
    slope is not positive.
    """
    a0, a1, a2, a3, a4, a5, a6 = a[0], a[1], a[2], a[3], a[4], a[5], a[6]
    for i in range(len(kernel)):
        f = a0 + a1 * powers[1, i] + a2 * powers[2, i] + a3 * powers[3, i]
        f += a4 * powers[4, i] + a5 * powers[5, i] + a6 * powers[6, i]
        kernel[i] = exp(clip(f, -_MAX_EXPONENT, _MAX_EXPONENT))
    _weighted_sums(returns, kernel, powers, np.int64(0), np.int64(1), slopes)
    along = length = 0.0
    for j in range(ROWS):
        along += slopes[0, j] * prices[j]
        length += slopes[0, j] * slopes[0, j]
    if not along > 0:
        return math.inf
    a[0] = clip(a0 + math.log(along / length), -bound, bound)
    scale, misfit = math.exp(a[0] - a0), 0.0
    for i in range(len(kernel)):
        kernel[i] *= scale
    for j in range(ROWS):
        slopes[0, j] *= scale
        errors[j] = slopes[0, j] - prices[j]
        misfit += errors[j] * errors[j]
    return misfit


@inner
def differentiate(
    returns: Floats,
    powers: Floats,
    size: int,
    exact: bool,
    kernel: Floats,
    slopes: Floats,
    errors: Floats,
    gradient: Floats,
    hessian: Floats,
) -> None:
    """The gradient and Hessian of ½ Σ errors² at the point last priced, whose `kernel` is used up.

    The Hessian is Gauss and Newton's, or if `exact` also has the errors' own curvature.
    """
    _weighted_sums(returns, kernel, powers, np.int64(1), size, slopes)
    if exact:
        e0, e1, e2, e3 = errors[0], errors[1], errors[2], errors[3]
        e4, e5, e6, e7 = errors[4], errors[5], errors[6], errors[7]
        for i in range(len(kernel)):
            exposure = e0 * returns[0, i] + e1 * returns[1, i] + e2 * returns[2, i] + e3 * returns[3, i]
            exposure += e4 * returns[4, i] + e5 * returns[5, i] + e6 * returns[6, i] + e7 * returns[7, i]
            kernel[i] *= exposure
        _weighted_sums(powers, kernel, powers, np.int64(0), size, hessian)
    for k in range(size):
        slope = 0.0
        for j in range(ROWS):
            slope += slopes[k, j] * errors[j]
        gradient[k] = slope
        for m in range(k + 1):
            entry = hessian[k, m] if exact else 0.0
            for j in range(ROWS):
                entry += slopes[k, j] * slopes[m, j]
            hessian[k, m] = hessian[m, k] = entry


@compiled
def error_moments(returns: Floats, powers: Floats, prices: Floats, a: Floats, n_obs: int, lag: int) -> Floats:
    """Eight rows with G′ = (∂ḡ/∂a)′, eight with the errors' Newey-West covariance Ω, and one with ḡ.

    As in `long_run_covariance`, Ω is a sum of products of the centred errors' sums over sliding windows.
    """
    width, size = min(lag + 1, n_obs), len(a)
    n_windows = n_obs + width - 1
    moments, work = np.zeros((2 * ROWS + 1, ROWS)), np.zeros((ROWS + 1, n_windows))
    kernel, windows = work[ROWS, :n_obs], work[:ROWS]
    for k in range(size):
        for i in range(n_obs):
            kernel[i] += a[k] * powers[k, i]
    for i in range(n_obs):
        kernel[i] = exp(clip(kernel[i], -_MAX_EXPONENT, _MAX_EXPONENT))
    for j in range(ROWS):
        terms = windows[j]
        for i in range(n_obs):
            terms[i] = kernel[i] * returns[j, i]
        for k in range(size):
            moments[k, j] = _dot(terms[:n_obs], powers[k])
        mean, total = moments[0, j] / n_obs, 0.0
        for i in range(n_windows):
            terms[i] = total = total + (terms[i] - mean if i < n_obs else 0.0)
        for i in range(n_windows - 1, width - 1, -1):
            terms[i] -= terms[i - width]
        for k in range(j + 1):
            omega = _dot(terms, windows[k]) * n_obs / (lag + 1)
            moments[ROWS + j, k] = moments[ROWS + k, j] = omega
        moments[-1, j] = moments[0, j] - prices[j]
    return moments


@summing
def _dot(x: Floats, y: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@summing
def _weighted_sums(
    rows: Floats, weights: Floats, powers: Floats, first: Count, last: Count, sums: Floats
) -> None:
    """sums[k, j] = Σ rows[j] · weights · powers[k], for k from `first` up to `last`."""
    for k in range(first, last):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = 0.0
        for i in range(len(weights)):
            weight = weights[i] * powers[k, i]
            s0 += weight * rows[0, i]
            s1 += weight * rows[1, i]
            s2 += weight * rows[2, i]
            s3 += weight * rows[3, i]
            s4 += weight * rows[4, i]
            s5 += weight * rows[5, i]
            s6 += weight * rows[6, i]
            s7 += weight * rows[7, i]
        sums[k, 0], sums[k, 1], sums[k, 2], sums[k, 3] = s0, s1, s2, s3
        sums[k, 4], sums[k, 5], sums[k, 6], sums[k, 7] = s4, s5, s6, s7
