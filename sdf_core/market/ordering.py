"""Sorting and selection for `pair_median`, in compiled code.

The hot loops choose by arithmetic, since a branch on noisy prices is mispredicted half of the time.
"""

import numpy as np

from sdf_core.compiled import inner, signed, summing, unsigned
from sdf_core.market.arrays import Floats, Integers
from sdf_core.vector_math import count_ones

_BLOCK = 32
_MOVES_PER_KEY = 24  # beyond this, merging is cheaper
_MOST_TALLIED = 1 << 16  # what a counter holds
_ONE = unsigned(1)


@inner
def sort(keys: Floats, order: Integers, tallies: Integers, first: int, end: int) -> int:
    """Put first … end − 1 into order[first:end] by rising key, and count the pairs that were reversed.

    The upper halves of `keys` and `order` are working space, and the keys arrive in that of `keys`.
    `tallies` is working space of twice their number, and four more.
    """
    half = len(keys) // 2
    if _BLOCK < end - first < _MOST_TALLIED:
        given, places = keys[half + first : half + end], order[half + first : half + end]
        if _bucket_sort(given, places, keys[first:end], order[first:end], tallies):
            reversed_pairs = _reversed_pairs(order[first:end], tallies)
            for i in range(unsigned(first), unsigned(end)):
                order[i] += first
            return reversed_pairs
    return _merge_sort(keys, order, first, end)


@inner
def _bucket_sort(given: Floats, buckets: Integers, keys: Floats, order: Integers, tallies: Integers) -> bool:
    """In linear time, if the keys are spread like noise. It gives up where too many share a bucket."""
    size = unsigned(len(given))
    centre, spread = _centre_and_spread(given)
    if not 0 < spread < np.inf:
        return False
    for i in range(size):
        distance = given[i] - centre
        buckets[i] = signed((distance / (abs(distance) + spread) + 1) * (size - 0.5))
    for bucket in range(size + size):
        tallies[bucket] = 0
    for i in range(size):
        tallies[unsigned(buckets[i])] += 1
    before = 0
    for bucket in range(size + size):
        before, tallies[bucket] = before + tallies[bucket], before
    for i in range(size):
        place = tallies[unsigned(buckets[i])]
        keys[unsigned(place)], order[unsigned(place)], tallies[unsigned(buckets[i])] = given[i], i, place + 1
    moves_left, highest = _MOVES_PER_KEY * signed(size), keys[0]
    for i in range(_ONE, size):
        key = keys[i]
        if key < highest:
            point, j = order[i], i
            while j and keys[j - _ONE] > key:
                keys[j], order[j], j = keys[j - _ONE], order[j - _ONE], j - _ONE
            keys[j], order[j], moves_left = key, point, moves_left - signed(i - j)
            if moves_left < 0:
                return False
        highest = key if key > highest else highest
    return True


@summing
def _centre_and_spread(values: Floats) -> tuple[float, float]:
    total = distance = 0.0
    for i in range(len(values)):
        total += values[i]
    mean = total / len(values)
    for i in range(len(values)):
        distance += abs(values[i] - mean)
    return mean, distance / len(values)


@inner
def _reversed_pairs(order: Integers, tallies: Integers) -> int:
    """For each of a permutation's numbers, count the greater ones that came before it.

    Those that differ only in their last six bits are kept as the bits of a word. Each further two bits
    take a pass, in which a word holds four counters.
    """
    size, count = unsigned(len(order)), signed(0)
    for word in range(len(order) // 64 + 1):
        tallies[word] = 0
    for i in range(size):
        word, bit = unsigned(order[i] >> 6), order[i] & 63
        count += count_ones(unsigned(tallies[word]) >> unsigned(bit))
        tallies[word] |= 1 << bit
    shift = 6
    while len(order) > 1 << shift:
        for word in range((len(order) >> shift + 2) + 1):
            tallies[word] = 0
        for i in range(size):
            word, bit = unsigned(order[i] >> shift + 2), (order[i] >> shift & 3) << 4
            count += tallies[word] >> bit & 0xFFFF
            tallies[word] += 0x100010001 >> 48 - bit
        shift += 2
    return count


@inner
def _merge_sort(keys: Floats, order: Integers, first: int, end: int) -> int:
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
