"""The quick way to a median slope, for lines whose slopes have no large tie at the median.

The count of slopes below t is then nearly linear in t. So the secant method, started from least squares,
comes within a few pairs in one to three sorts. The rest is as in `pair_median`.
"""

import math

import numpy as np

from sdf_core.compiled import inner, signed, summing, unsigned
from sdf_core.market.arrays import Floats
from sdf_core.market.ordering import insertion_sort, sort, weighted_select

_FEWEST_POINTS = 16
_MOST_PROBES = 8
_SWAPS_PER_POINT = 5
# The density at zero of the difference of two normal errors, times the errors' interquartile range.
_DENSITY_AT_ZERO = 0.38


@inner
def smooth_median(x: Floats, y: Floats, work: tuple) -> float:
    """The median slope over all pairs of points, or NaN if this way does not find it."""
    keys, order, swaps, values, weights, _, _ = work
    size = len(x)
    if size < _FEWEST_POINTS:
        return np.nan
    pairs = size * (size - 1) // 2
    lower, upper = (pairs + 1) // 2, pairs // 2 + 1  # the ranks of the middle slopes
    probe, total_width = _least_squares(x, y)
    under = _count_under(x, y, work, probe)
    near, far = unsigned(order[size // 4]), unsigned(order[3 * size // 4])
    noise = (y[far] - y[near]) - probe * (x[far] - x[near])
    if not noise > 1e-9 * abs(probe) * (x[-1] - x[0]):  # so exact that rounding would decide the order
        return np.nan
    density, last_distance = _DENSITY_AT_ZERO * total_width / noise, pairs
    for _ in range(_MOST_PROBES):
        distance = upper - under if under < lower else lower - 1 - under
        if under == lower != upper or (abs(distance) > size and 2 * abs(distance) > last_distance + 1):
            return np.nan
        last_distance, listed = abs(distance), signed(-1)
        if abs(distance) <= size:  # aim past the median, and list the pairs on the way
            following = (
                probe + (1.15 * distance + math.copysign(math.sqrt(abs(distance)) + 4, distance)) / density
            )
            for i in range(unsigned(size)):
                keys[i] = y[unsigned(order[i])] - following * x[unsigned(order[i])]
            listed = insertion_sort(keys, order, signed(0), size, swaps[: _SWAPS_PER_POINT * size], signed(0))
            if listed < 0:
                return np.nan
            reached = under + listed if distance > 0 else under - listed
        else:
            following = probe + distance / density
            reached = _count_under(x, y, work, following)
        if listed >= abs(distance):
            for k in range(unsigned(listed)):
                i, j = unsigned(swaps[k] >> 32), unsigned(swaps[k] & 0xFFFFFFFF)
                values[k], weights[k] = (y[j] - y[i]) / (x[j] - x[i]), 1.0
            target = lower - min(under, reached) - 0.25
            low, high = weighted_select(values, weights, listed, target, 0.5 * (upper - lower))
            return (low + high) / 2
        density = max((reached - under) / (following - probe), density / 3)
        probe, under = following, reached
    return np.nan


@inner
def _count_under(x: Floats, y: Floats, work: tuple, slope: float) -> int:
    keys, order, tallies = work[0], work[1], work[2]
    half = unsigned(len(keys) // 2)
    for i in range(unsigned(len(x))):
        keys[half + i] = y[i] - slope * x[i]
    return sort(keys, order, tallies, signed(0), len(x))


@summing
def _least_squares(x: Floats, y: Floats) -> tuple[float, float]:
    """The slope, and the sum of all pairs' widths."""
    size, middle = len(x), len(x) // 2
    sum_x = sum_y = sum_xx = sum_xy = widths = 0.0
    for i in range(size):
        dx, dy = x[i] - x[middle], y[i] - y[middle]
        sum_x, sum_y, sum_xx, sum_xy = sum_x + dx, sum_y + dy, sum_xx + dx * dx, sum_xy + dx * dy
        widths += dx * (2 * i + 1 - size)
    return (size * sum_xy - sum_x * sum_y) / (size * sum_xx - sum_x * sum_x), widths
