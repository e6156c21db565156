"""Medians over all pairs of strikes, selected without listing the pairs.

Sort the points by y − t·x. A pair is out of its order by x exactly when its slope is below t, so one
sort counts the slopes below t. A random sample of slopes suggests values of t that close in on
the median. Once t is near, an insertion sort moves to the next t, and its swaps are the few pairs with
slopes in between: the median is picked from those. The cost grows as n·log n, with ties or without.
The sample decides only how fast the answer is found; `secant_median` tries a quicker way first.
Slopes within 1e-12 of each other count as tied.
"""

import math

import numpy as np

from sdf_core.compiled import compiled, inlined, inner, signed, unsigned
from sdf_core.market.arrays import Floats, Integers
from sdf_core.market.ordering import insertion_sort, sort, weighted_select
from sdf_core.market.secant_median import smooth_median

_MAX_RATE = 10.0  # the search for a pooled rate gives up beyond this
_TIE = 1e-12
_SWAPS_PER_POINT = 10  # beyond this, sorting afresh is cheaper


def median_slopes(x: Floats, y: Floats, starts: Integers, chosen: Integers) -> Floats:
    """The Theil-Sen slope of each chosen line. Line i has the points from starts[i] up to starts[i + 1].

    Within a line, x rises strictly. A line of fewer than two points gives NaN.
    """
    return _medians(x, y, starts, chosen, chosen + 1, np.ones(len(starts) - 1), False)


def pooled_rates(
    strikes: Floats, gaps: Floats, starts: Integers, years: Floats, first: Integers, end: Integers
) -> Floats:
    """For each range of slices, the median rate of all their box spreads, weighted by width × maturity.

    `gaps` is call − put. Where the weight splits exactly in half, the higher neighbour is taken. The rate
    is NaN where there is no box spread, or where most have an absurd price.
    """
    rates = _medians(strikes, gaps, starts, first, end, years, True)
    return np.where(np.abs(rates) < 0.999 * _MAX_RATE, rates, np.nan)


@compiled
def _medians(
    x: Floats, y: Floats, starts: Integers, first: Integers, end: Integers, years: Floats, pooled: bool
) -> Floats:
    most = 0
    for group in range(len(first)):
        most = max(most, starts[end[group]] - starts[first[group]])
    room = (_SWAPS_PER_POINT + 1) * most
    keys, order, swaps = np.empty(2 * most), np.empty(2 * most, np.int64), np.empty(room, np.int64)
    work = keys, order, swaps, np.empty(room), np.empty(room), np.empty(most), np.empty(most)
    medians = np.empty(len(first))
    for group in range(len(first)):
        lines = starts[first[group] : end[group] + 1]
        low, high = lines[0], lines[-1]
        medians[group] = _median(
            x[low:high], y[low:high], lines, years[first[group] : end[group]], pooled, work
        )
    return medians


@inner
def _median(x: Floats, y: Floats, lines: Integers, years: Floats, pooled: bool, work: tuple) -> float:
    median = np.nan if pooled else smooth_median(x, y, work)
    if median == median:
        return median
    pairs, total, low, high = signed(0), 0.0, np.inf, -np.inf
    for line in range(len(years)):
        first, end = lines[line] - lines[0], lines[line + 1] - lines[0]
        pairs += (end - first) * (end - first - 1) // 2
        for i in range(first + 1, end):
            total += (x[i] - x[first]) * (2 * i - first - end + 1) * years[line]
            slope = (y[i] - y[i - 1]) / (x[i] - x[i - 1])  # neighbours have the extreme slopes
            low, high = min(low, slope), max(high, slope)
    margin = 1e-6 * (abs(low) + abs(high)) + 1e-100
    if not (pairs and margin < np.inf):
        return np.nan
    bounds = (-_MAX_RATE, _MAX_RATE) if pooled else (low - margin, high + margin)
    total = total if pooled else float(pairs)
    # `lower` and `upper` are the values just under and just over half of the weight.
    gap = 2e-11 * total
    lower, upper = _select(x, y, lines, years, pooled, work, bounds, pairs, total, (total - gap) / 2, gap)
    if upper == np.inf:
        upper, _ = _select(x, y, lines, years, pooled, work, bounds, pairs, total, (total + gap) / 2, 0.0)
    return upper if pooled else (lower + upper) / 2


@inner
def _select(
    x: Floats,
    y: Floats,
    lines: Integers,
    years: Floats,
    pooled: bool,
    work: tuple,
    bounds: tuple[float, float],
    pairs: int,
    total: float,
    target: float,
    gap: float,
) -> tuple[float, float]:
    """As `weighted_select`, over the values of all pairs."""
    _, order, _, values, weights, sample, sample_weights = work
    (low, high), under_low, under_high = bounds, 0.0, total
    affordable = total * _SWAPS_PER_POINT * len(x) / pairs
    sampled = _draw_sample(x, y, lines, years, pooled, work) if total > affordable else signed(0)
    for i in range(len(x)):
        order[i] = i
    under, rising = 0.0, True  # the points are sorted at `low` if rising, else at `high`
    while True:
        inside, mass = signed(0), 0.0
        for i in range(sampled):
            value, weight = sample[i], sample_weights[i]
            sample[inside] = values[inside] = value
            sample_weights[inside] = weights[inside] = weight
            inside, mass = (
                inside + ((low < value) & (value < high)),
                mass + weight * ((low < value) & (value < high)),
            )
        sampled = inside
        guess, share = (low + high) / 2, (target - under_low) / (under_high - under_low)
        if sampled:
            guess, _ = weighted_select(values, weights, sampled, share * mass, 0.0)
        # Probing just past the guess, and next time just short of it, isolates a tie.
        nudge = _TIE * (abs(guess) + (1.0 if pooled else 1e-3 * (bounds[1] - bounds[0])))
        room_above, room_below = high - guess > 1.5 * nudge, guess - low > 1.5 * nudge
        if not (room_above or room_below):
            return guess, guess if under_high >= target + gap else np.inf
        probe = guess + nudge if room_above and (rising or not room_below) else guess - nudge
        if not sampled and under_high - under_low <= affordable:
            probe = high if rising else low

        listed, crossed = signed(-1), 0.0
        if abs(target - under) <= 0.7 * affordable:
            listed, crossed = _walk(x, y, lines, years, pooled, work, probe)
        reached = under + crossed if listed >= 0 else _weight_under(x, y, lines, years, pooled, work, probe)
        if listed > 0 and min(under, reached) < target <= max(under, reached):
            return weighted_select(values, weights, listed, target - min(under, reached), gap)
        if probe in (low, high):  # only rounding, or a median out of bounds, hides it from the whole bracket
            if (reached < target) == rising:
                return probe, probe
            affordable /= 2
        under, rising = reached, reached < target
        if rising:
            low, under_low = probe, reached
        else:
            high, under_high = probe, reached


@inlined
def _slope_at(value: float, years: float, pooled: bool) -> float:
    return -math.exp(-value * years) if pooled else value


@inner
def _appraise(x: Floats, y: Floats, years: float, pooled: bool, work: tuple, first: int, end: int) -> None:
    """The value and weight of some listed pairs. The weight is negative if the later point came first."""
    _, _, swaps, values, weights, _, _ = work
    for k in range(unsigned(first), unsigned(end)):
        i, j = unsigned(swaps[k] >> 32), unsigned(swaps[k] & 0xFFFFFFFF)
        width = x[j] - x[i]
        values[k] = (y[j] - y[i]) / width
        weights[k] = width * years if pooled else math.copysign(1.0, width)
    if pooled:
        for k in range(unsigned(first), unsigned(end)):
            values[k] = -math.log(-values[k]) / years if values[k] < 0 else 2 * _MAX_RATE


@inner
def _draw_sample(x: Floats, y: Floats, lines: Integers, years: Floats, pooled: bool, work: tuple) -> int:
    """Pair each point with a random other of its line."""
    _, _, swaps, values, weights, sample, sample_weights = work
    count, state = signed(0), 1
    for line in range(len(years)):
        first, size = lines[line] - lines[0], lines[line + 1] - lines[line]
        if size > 1:
            for i in range(size):
                state = (state * 1664525 + 1013904223) & 0xFFFFFFFF
                other = state * (size - 1) >> 32
                swaps[count + i] = (first + i) << 32 | (first + other + (other >= i))
            _appraise(x, y, years[line], pooled, work, count, count + size)
            for k in range(count, count + size):
                sample[k], sample_weights[k] = values[k], abs(weights[k]) * (size - 1)
            count += size
    return count


@inner
def _weight_under(
    x: Floats, y: Floats, lines: Integers, years: Floats, pooled: bool, work: tuple, probe: float
) -> float:
    """Sort the points afresh at `probe`, and return the weight of the pairs below it."""
    keys, order = work[0], work[1]
    under, half = 0.0, unsigned(len(keys) // 2)
    for line in range(len(years)):
        first, end = lines[line] - lines[0], lines[line + 1] - lines[0]
        slope = _slope_at(probe, years[line], pooled)
        for i in range(unsigned(first), unsigned(end)):
            keys[half + i] = y[i] - slope * x[i]
        reversed_pairs = sort(keys, order, work[2], first, end)
        if pooled:  # the widths of the reversed pairs add up to Σ x × places moved
            for i in range(first, end):
                under += (x[order[i]] - x[first]) * (order[i] - i) * years[line]
        else:
            under += reversed_pairs
    return under


@inner
def _walk(
    x: Floats, y: Floats, lines: Integers, years: Floats, pooled: bool, work: tuple, probe: float
) -> tuple[int, float]:
    """Move the order to `probe`. Returns the number of pairs passed, or −1, and their signed weight."""
    keys, order, swaps, _, weights, _, _ = work
    listed = signed(0)
    for line in range(len(years)):
        first, end = lines[line] - lines[0], lines[line + 1] - lines[0]
        slope = _slope_at(probe, years[line], pooled)
        for i in range(unsigned(first), unsigned(end)):
            keys[i] = y[unsigned(order[i])] - slope * x[unsigned(order[i])]
        before, listed = (
            listed,
            insertion_sort(keys, order, first, end, swaps[: (_SWAPS_PER_POINT + 1) * len(x)], listed),
        )
        if listed < 0:
            return -1, 0.0
        _appraise(x, y, years[line], pooled, work, before, listed)
    crossed = 0.0
    for k in range(unsigned(listed)):
        crossed += weights[k]
        weights[k] = abs(weights[k])
    return listed, crossed
