"""Compiled sums over a sample: the pricing errors of n = exp f, and their derivatives.

`returns` and `powers` have eight rows and one column for each observation, so that every loop runs
along contiguous memory on vector instructions. Their order of summation is fixed by the number of
observations alone.
"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROWS = 8
COMPILED = {"cache": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@njit(fastmath={"contract"}, **COMPILED)
def evaluate_kernel(powers: Array, a: Array, kernel: Array) -> None:
    """kernel = exp(a′·powers), with the exponent held within ±300 so that its square stays finite.

    The C library's exp takes one value at a time. This one vectorises: 2^k times a Taylor series in
    the remainder, good to two units in the last place.
    """
    a0, a1, a2, a3, a4, a5, a6 = a[0], a[1], a[2], a[3], a[4], a[5], a[6]
    for i in range(kernel.size):
        f = a0 + a1 * powers[1, i] + a2 * powers[2, i] + a3 * powers[3, i]
        f += a4 * powers[4, i] + a5 * powers[5, i] + a6 * powers[6, i]
        f = min(max(f, -300.0), 300.0)
        k = np.floor(f * 1.4426950408889634 + 0.5)
        r = f - k * 0.6931471803691238 - k * 1.9082149292705877e-10
        series = 1 / 362880 + r * (1 / 3628800 + r * (1 / 39916800 + r * (1 / 479001600)))
        series = 1 / 120 + r * (1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * series)))
        series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * series))))
        kernel[i] = series * np.int64((np.int64(np.int32(k)) + 1023) << 52).view(np.float64)


@njit(fastmath={"contract", "reassoc"}, **COMPILED)
def weighted_sums(rows: Array, weights: Array, powers: Array, first: int, last: int, sums: Array) -> None:
    """sums[k, j] = Σ rows[j] · weights · powers[k], for k from `first` up to `last`."""
    for k in range(first, last):
        s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = 0.0
        for i in range(weights.size):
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


@njit(fastmath={"contract"}, **COMPILED)
def weigh_by_errors(returns: Array, errors: Array, kernel: Array) -> None:
    """kernel *= errors′·returns: each observation's weight in the pricing errors' own curvature."""
    e0, e1, e2, e3 = errors[0], errors[1], errors[2], errors[3]
    e4, e5, e6, e7 = errors[4], errors[5], errors[6], errors[7]
    for i in range(kernel.size):
        exposure = e0 * returns[0, i] + e1 * returns[1, i] + e2 * returns[2, i] + e3 * returns[3, i]
        exposure += e4 * returns[4, i] + e5 * returns[5, i] + e6 * returns[6, i] + e7 * returns[7, i]
        kernel[i] *= exposure
