"""Newey and West's (1987) long-run covariance."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sdf_core.market.arrays import Floats


def overlap_lag(periods: float, factor: float) -> int:
    """⌈factor × periods⌉, the lag for observations that overlap for that many periods."""
    return math.ceil(round(factor * periods, 9))  # 1.1 × 90 is a hair above 99 in binary


def long_run_covariance(x: ArrayLike, lag: int) -> Floats:
    """Γ₀ + Σⱼ (1 − j/(lag + 1))·(Γⱼ + Γⱼ′) over j = 1 … lag, where Γⱼ = Σₜ (xₜ − x̄)(xₜ₋ⱼ − x̄)′ / N.

    `x` of shape (N, k) gives a k × k matrix, and of shape (N,) a scalar.

    Two observations j apart share lag + 1 − j windows of length lag + 1, which is Bartlett's weight. So
    the estimate is a sum of squared window sums: its cost does not grow with the lag, and rounding
    cannot make a variance negative.
    """
    series = np.asarray(x, dtype=np.float64)
    if lag < 0 or series.ndim not in (1, 2) or len(series) == 0:
        raise ValueError("a long-run covariance needs observations in rows and a lag of zero or more")
    n_obs = len(series)
    # A fixed memory layout, and einsum in place of a matrix product, make the last digits reproducible.
    rows = np.ascontiguousarray(series.reshape(n_obs, -1).T)
    totals = np.cumsum(rows - rows.mean(axis=1, keepdims=True), axis=1)

    width = min(lag + 1, n_obs)  # longer windows only add ones that hold everything, and so sum to zero
    windows = np.concatenate([totals, np.repeat(totals[:, -1:], width - 1, axis=1)], axis=1)
    windows[:, width:] -= totals[:, :-1]
    covariance = np.einsum("it,jt->ij", windows, windows) / (n_obs * (lag + 1))
    return covariance[0, 0] if series.ndim == 1 else covariance
