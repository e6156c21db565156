"""Medians over all pairs of strikes without listing the pairs: the twins of `sdf_core.market.pair_median`.

Sort a line's points by y − t·x. A pair is then out of its order by x exactly when its slope is below t,
so one sort tells how much weight lies below t. Moving to a nearby t takes an insertion sort, whose swaps
are the few pairs with a slope in between. The search steps along a ladder of likely values of t until it
passes half of the weight, and picks the median from the pairs of that step.

Line i has the points from starts[i] up to starts[i + 1], and x rises strictly within it.
"""

import math
from typing import NamedTuple

import numpy as np

from sdf_core.fast.compiling import compiled, helper
from sdf_core.market.arrays import Floats, Integers
from sdf_core.market.pair_median import HALF_MARGIN, MAX_RATE

_MAX_SLOPE = 1e200

Weighted = list[tuple[float, float]]  # the value and the weight of each of some pairs


class Lines(NamedTuple):
    """The lines that share one median.

    If `pooled`, a pair's value is its box rate, and its weight is width × years. Otherwise the value is
    its slope, and the weight is one.
    """

    x: Floats
    y: Floats
    starts: Integers
    years: Floats
    pooled: bool


@compiled
def median_slopes(x: Floats, y: Floats, starts: Integers, chosen: Integers) -> Floats:
    """The median slope of each chosen line."""
    slopes, unused_years = np.empty(len(chosen)), x
    for k, line in enumerate(chosen):
        lower, upper = _middle_values(Lines(x, y, starts[line : line + 2], unused_years, False))
        slopes[k] = (lower + upper) / 2
    return slopes


@compiled
def pooled_rates(
    strikes: Floats, gaps: Floats, starts: Integers, years: Floats, first: Integers, end: Integers
) -> Floats:
    """The pooled rate of each group of slices. Group k has those from first[k] up to end[k]."""
    rates = np.empty(len(first))
    for k in range(len(first)):
        lines = Lines(strikes, gaps, starts[first[k] : end[k] + 1], years[first[k] : end[k]], True)
        rates[k] = _middle_values(lines)[1]
    return rates


@helper
def _middle_values(lines: Lines) -> tuple[float, float]:
    """The values just under and just over half of the weight, or NaN if they are not on the ladder."""
    total = _total_weight(lines)
    if total == 0:
        return np.nan, np.nan
    under_half, over_half = total * (0.5 - HALF_MARGIN), total * (0.5 + HALF_MARGIN)
    ladder, rung = _ladder(lines)
    order, below = _sorted_at(lines, ladder[rung])
    passed = [(0.0, 0.0)][:0]  # numba takes the type of a list from its first item
    while below >= under_half:
        if rung == 0:
            return np.nan, np.nan
        rung -= 1
        below += _move(lines, order, ladder[rung], passed)
    start = below
    while below < over_half:
        if rung == len(ladder) - 1:
            return np.nan, np.nan
        if below < under_half:
            start = below
            passed.clear()
        rung += 1
        below += _move(lines, order, ladder[rung], passed)
    passed.sort()
    return _value_reaching(passed, under_half - start), _value_reaching(passed, over_half - start)


@helper
def _ladder(lines: Lines) -> tuple[Floats, int]:
    """Rising values to try, and the position of the likeliest. They come from pairs half a line apart."""
    limit, n_lines = MAX_RATE if lines.pooled else _MAX_SLOPE, len(lines.starts) - 1
    sample, total = [(-limit, 0.0), (limit, 0.0)], 0.0
    for line in range(n_lines):
        first, end = lines.starts[line], lines.starts[line + 1]
        apart = (end - first + 1) // 2
        for i in range(first, end - apart):
            value, weight = _pair(lines, line, i, i + apart)
            sample.append((min(max(value, -limit), limit), weight * apart))
            total += weight * apart
    sample.sort()
    # A step costs time for every line, so with more lines the rungs are further apart.
    ladder = np.array([sample[k][0] for k in range(0, len(sample) - 1, n_lines)] + [limit])
    return ladder, int(np.searchsorted(ladder, _value_reaching(sample, total / 2)))


@helper
def _sorted_at(lines: Lines, value: float) -> tuple[Integers, float]:
    """Each line's points in their order at `value`, and the weight of the pairs below it."""
    order, below = np.empty(lines.starts[-1] - lines.starts[0], np.int64), 0.0
    for line in range(len(lines.starts) - 1):
        first, end, slope = lines.starts[line], lines.starts[line + 1], _slope_at(lines, line, value)
        ranked, reversed_pairs = _merge_sort(lines.y[first:end] - slope * lines.x[first:end])
        below += 0 if lines.pooled else reversed_pairs
        for place, point in enumerate(ranked):
            order[first - lines.starts[0] + place] = first + point
            if lines.pooled:  # The widths of the reversed pairs add up to Σ x × places moved.
                below += (lines.x[first + point] - lines.x[first]) * (point - place) * lines.years[line]
    return order, below


@helper
def _move(lines: Lines, order: Integers, value: float, passed: Weighted) -> float:
    """Sort `order` for a new `value`, and list the pairs passed. Returns the change in the weight below."""
    x, y, change = lines.x, lines.y, 0.0
    for line in range(len(lines.starts) - 1):
        slope = _slope_at(lines, line, value)
        first, end = lines.starts[line] - lines.starts[0], lines.starts[line + 1] - lines.starts[0]
        for i in range(first + 1, end):
            point, place = order[i], i
            key = y[point] - slope * x[point]
            while place > first and y[order[place - 1]] - slope * x[order[place - 1]] > key:
                passed.append(_pair(lines, line, order[place - 1], point))
                change += passed[-1][1]
                order[place], place = order[place - 1], place - 1
            order[place] = point
    return change


@helper
def _pair(lines: Lines, line: int, i: int, j: int) -> tuple[float, float]:
    """The value and the weight of two points. The weight is negative if j comes before i."""
    width = lines.x[j] - lines.x[i]
    slope = (lines.y[j] - lines.y[i]) / width
    if not lines.pooled:
        return slope, math.copysign(1.0, width)
    return -math.log(-slope) / lines.years[line] if slope < 0 else np.inf, width * lines.years[line]


@helper
def _slope_at(lines: Lines, line: int, value: float) -> float:
    return -math.exp(-value * lines.years[line]) if lines.pooled else value


@helper
def _total_weight(lines: Lines) -> float:
    total = 0.0
    for line in range(len(lines.starts) - 1):
        first, end = lines.starts[line], lines.starts[line + 1]
        for i in range(first, end):
            before, after = i - first, end - 1 - i
            width = (lines.x[i] - lines.x[first]) * (before - after)  # its part in the sum of all widths
            total += width * lines.years[line] if lines.pooled else before
    return total


@helper
def _value_reaching(ranked: Weighted, target: float) -> float:
    """The first value at which the cumulative weight reaches `target`."""
    for value, weight in ranked:
        target -= weight
        if target <= 0:
            return value
    return ranked[-1][0]


@helper
def _merge_sort(keys: Floats) -> tuple[Integers, int]:
    """The order that sorts `keys`, and the number of pairs that it reverses."""
    size, length, reversed_pairs = len(keys), 1, 0
    order, merged = np.arange(size), np.empty(size, np.int64)
    while length < size:
        for first in range(0, size, 2 * length):
            middle, end = min(first + length, size), min(first + 2 * length, size)
            left, right = first, middle
            for place in range(first, end):
                overtakes = left == middle or (right < end and keys[order[right]] < keys[order[left]])
                merged[place] = order[right if overtakes else left]
                reversed_pairs += overtakes * (middle - left)
                left, right = left + 1 - overtakes, right + overtakes
        order, merged, length = merged, order, 2 * length
    return order, reversed_pairs
