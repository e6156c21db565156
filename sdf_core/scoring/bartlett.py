"""The inner loop of the running Clark-West test."""

import numpy as np
from numba import njit

from sdf_core.market.arrays import Floats


@njit(cache=True, nogil=True)
def weighted_past(padded: Floats, lag: int) -> Floats:
    """Σⱼ (1 − j/(lag + 1))·x[t − j] over j = 1 … lag, for each x[t] after the first `lag` of `padded`.

    Each sum is formed afresh and in one order. A sliding sum would be quicker, but its rounding would depend
    on where the run of days began.
    """
    count = len(padded) - lag
    sums = np.empty(count)
    for t in range(count):
        sums[t] = 0.0
    for j in range(1, lag + 1):
        weight, earlier = 1 - j / (lag + 1), padded[lag - j :]
        for t in range(count):
            sums[t] += weight * earlier[t]
    return sums
