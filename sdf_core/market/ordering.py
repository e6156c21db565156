"""Sorting and selection for `pair_median`, in compiled code.

The hot loops choose by arithmetic, since a branch on noisy prices is mispredicted half of the time.
"""

import numpy as np

from sdf_core.compiled import inner, signed, summing, unsigned
from sdf_core.market.arrays import Floats, Integers

_BLOCK = 32
_ONE = unsigned(1)


@inner
def merge_sort(keys: Floats, order: Integers, first: int, end: int) -> int:
    """Put first … end − 1 into order[first:end] by rising key, and count the pairs that were reversed.

    The upper halves of both arrays are working space, and the keys arrive in that of `keys`.
    """
    half = len(keys) // 2
    source, target = unsigned(0), unsigned(half)
    reversed_pairs = 0
    for block in range(first, end, _BLOCK):
        low, high = unsigned(block), unsigned(min(block + _BLOCK, end))
        for i in range(low, high):
            key, greater_before, smaller_after = keys[target + i], 0, 0
            for j in range(low, high):
                greater_before += (keys[target + j] > key) & (j < i)
                smaller_after += (keys[target + j] < key) & (j > i)
            place = unsigned(signed(i) - greater_before + smaller_after)
            keys[place], order[place] = key, i
            reversed_pairs += greater_before
    width = _BLOCK
    while width < end - first:
        for block in range(first, end, 2 * width):
            left, out = source + unsigned(block), target + unsigned(block)
            middle = right = source + unsigned(min(block + width, end))
            stop = source + unsigned(min(block + 2 * width, end))
            while (left < middle) & (right < stop):
                overtakes = unsigned(keys[right] < keys[left])
                taken = left + overtakes * (right - left)
                keys[out], order[out] = keys[taken], order[taken]
                reversed_pairs += signed(overtakes * (middle - left))
                left, right, out = left + _ONE - overtakes, right + overtakes, out + _ONE
            for taken in range(left if left < middle else right, middle if left < middle else stop):
                keys[out], order[out] = keys[taken], order[taken]
                out += _ONE
        source, target, width = target, source, 2 * width
    for i in range(unsigned(first), unsigned(end)):
        order[i] = order[source + i]
    return reversed_pairs


@inner
def insertion_sort(keys: Floats, order: Integers, first: int, end: int, swaps: Integers, count: int) -> int:
    """Sort a nearly sorted range, appending each swapped pair to `swaps` as earlier << 32 | later.

    Returns the new number of swaps, or −1 if there is no room for them.
    """
    listed, low = unsigned(count), unsigned(first)
    for i in range(low + _ONE, unsigned(end)):
        if signed(listed) + end - first > len(swaps):
            return -1
        key, point, j = keys[i], order[i], i
        while j > low and keys[j - _ONE] > key:
            passed = order[j - _ONE]
            keys[j], order[j], swaps[listed] = keys[j - _ONE], passed, passed << 32 | point
            j, listed = j - _ONE, listed + _ONE
        keys[j], order[j] = key, point
    return signed(listed)


@inner
def weighted_select(
    values: Floats, weights: Floats, count: int, target: float, gap: float
) -> tuple[float, float]:
    """The first values at which the cumulative weight reaches `target` and `target + gap`.

    The gap is less than any weight. The second is infinite if the weights end first. Overwrites its input.
    """
    size, above = unsigned(count), np.inf
    while True:
        a, b, c = values[0], values[size >> _ONE], values[size - _ONE]
        pivot = max(min(a, b), min(max(a, b), c))
        under, level, over = _tally(values, weights, size, pivot)
        if under >= target and under > 0:
            side, above = -1.0, pivot
        elif under + level < target and over:
            side, target = 1.0, target - under - level
        elif under + level >= target + gap:
            return pivot, pivot
        else:
            for i in range(size):
                above = min(above, values[i] if values[i] > pivot else np.inf)
            return pivot, above
        kept = unsigned(0)
        for i in range(size):
            value = values[i]
            values[kept], weights[kept] = value, weights[i]
            kept += unsigned(side * value > side * pivot)
        size = kept


@summing
def _tally(values: Floats, weights: Floats, size: int, pivot: float) -> tuple[float, float, int]:
    """The weight under the pivot and level with it, and the number of values over it."""
    under, level, over = 0.0, 0.0, 0
    for i in range(size):
        value, weight = values[i], weights[i]
        under += weight if value < pivot else 0.0
        level += weight if value == pivot else 0.0
        over += value > pivot
    return under, level, over
