"""The outlier screen, which the paper does not have: one mistyped price must not move a premium.

Two witnesses can speak against a price, and both use only the quotes of the same day. Put-call parity keeps
it out of the rates and forwards. The volatilities of the strikes around it keep it out of the smile.
"""

import numpy as np

from sdf_core.market.arrays import Flags, Floats, Integers, group_medians, run_numbers, run_starts
from sdf_core.market.parity import Pairs

VOLATILITY_TOLERANCE = 0.12  # in log volatility
FEWEST_NEIGHBOURS, MOST_NEIGHBOURS = 3, 5

# Parity is checked before the rate is known, so any rate in this range must pass.
ASSUMED_RATE, RATE_TOLERANCE = 0.04, 0.06
FORWARD_TOLERANCE = 0.002  # as a share of the forward; it allows for the noise of mid prices
CARRY_TOLERANCE = 0.04  # a year, for a forward that only other expiries can confirm
PRICE_FACTOR = 1.5  # An in-the-money price that is off by more than this factor is named as an outlier.


def volatility_outliers(log_moneyness: Floats, volatilities: Floats, slice_of: Integers) -> Flags:
    """Which quotes are far out of line with their neighbours. They are sorted by slice and strike.

    In each slice the quote furthest outside its plausible range is rejected, if that is beyond the tolerance.
    Then the rest of that slice is judged again without it.
    """
    rejected, left = np.zeros(len(volatilities), np.bool_), np.flatnonzero(volatilities > 0)
    while len(left):
        x, y, starts = log_moneyness[left], volatilities[left], run_starts(slice_of[left])
        rows = _beside_a_jump(y, starts)
        low, high = _plausible_range(x, y, starts, rows)
        miss = np.log(np.maximum(y[rows] / high, low / y[rows]))
        ranked = np.argsort(-miss, kind="stable")[: np.count_nonzero(miss > VOLATILITY_TOLERANCE)]
        suspects = left[rows[ranked]]
        slices, worst = np.unique(slice_of[suspects], return_index=True)
        rejected[suspects[worst]] = True
        left = left[np.isin(slice_of[left], slices) & ~rejected[left]]
    return rejected


def _beside_a_jump(volatilities: Floats, starts: Integers) -> Integers:
    """The quotes worth judging: those that differ from an adjacent one by more than the tolerance."""
    jumps = np.zeros(len(volatilities) + 1, np.bool_)
    jumps[1:-1] = np.abs(np.diff(np.log(volatilities))) > VOLATILITY_TOLERANCE
    jumps[starts] = False
    sizes = np.diff(starts)
    return np.flatnonzero((jumps[:-1] | jumps[1:]) & (sizes > FEWEST_NEIGHBOURS).repeat(sizes))


def _plausible_range(x: Floats, y: Floats, starts: Integers, rows: Integers) -> tuple[Floats, Floats]:
    """The lowest and the highest volatility that the neighbours of some quotes allow.

    A quote should lie between the two adjacent ones. Where it has two on each side, it should also lie
    between the middle two of those four, so that two bad quotes cannot vouch for each other. At the end of a
    wing the smile may stay flat, or go on along its line.
    """
    first, end = _run_of(starts, rows)
    inward = np.where(rows == first, 1, -1)
    adjacent = y[rows + inward]
    at_an_end = (rows == first) | (rows == end - 1)
    line = np.maximum(neighbours_line(x, y, starts, rows), adjacent / 2)
    two = np.sort([adjacent, np.where(at_an_end, line, y.take(rows + 1, mode="clip"))], axis=0)
    four = np.sort([y.take(rows + step, mode="clip") for step in (-2, -1, 1, 2)], axis=0)
    middle = np.where((rows - 2 >= first) & (rows + 2 < end), four[1:3], two)
    return np.maximum(two[0], middle[0]), np.minimum(two[1], middle[1])


def parity_outliers(pairs: Pairs, years: Floats, day: Integers) -> tuple[Flags, Floats]:
    """Which pairs of a call and a put break parity, and the forward that the day's other slices give a slice.

    Each pair implies a forward, K + G/D. It is compared with the median of its slice. Two pairs that disagree
    have no majority, so the other slices cast a third vote. A lone pair is compared with them alone.
    """
    owner, counts = run_numbers(pairs.starts), pairs.counts
    forwards = pairs.strikes + pairs.gaps * np.exp(ASSUMED_RATE * years)[owner]
    reference = group_medians(forwards, owner, len(counts))
    others, distance = _forward_from_others(reference, years, day, counts < 3)

    two, lone = np.flatnonzero((counts == 2) & (others > 0)), counts == 1
    votes = forwards[pairs.starts[two]], forwards[pairs.starts[two] + 1], others[two]
    reference[two] = np.median(votes, axis=0)
    reference[lone] = others[lone]

    # A wrong rate moves a pair's forward in proportion to the distance between its strike and the forward.
    reach = np.abs(pairs.strikes / reference[owner] - 1)
    reach += group_medians(reach, owner, len(counts))[owner]
    tolerance = (FORWARD_TOLERANCE + lone * CARRY_TOLERANCE * distance)[owner]
    tolerance += RATE_TOLERANCE * years[owner] * reach
    return np.abs(forwards / reference[owner] - 1) > tolerance, others


def breaks_parity(price: Floats, other_price: Floats, intrinsic_value: Floats) -> Flags:
    """Whether an in-the-money price is far from D·|F − K| plus the sound price of its strike's other option.

    Such a quote is in no smile, and `parity_outliers` has kept it out of the rates. This only names it.
    """
    ratio = price / (other_price + intrinsic_value)
    return (ratio > PRICE_FACTOR) | (ratio < 1 / PRICE_FACTOR)


def _forward_from_others(
    forward: Floats, years: Floats, day: Integers, wanted: Flags
) -> tuple[Floats, Floats]:
    """Each wanted forward on the line of log F through the day's others, and the years to the nearest."""
    others, distance = np.full(len(day), np.nan), np.zeros(len(day))
    known = np.flatnonzero(~np.isnan(forward))
    starts, rows = run_starts(day[known]), np.flatnonzero(wanted[known])
    logs = np.log(np.maximum(forward[known], 1e-9))
    others[known[rows]] = np.exp(neighbours_line(years[known], logs, starts, rows))
    gaps = np.diff(years[known], prepend=0, append=0)
    gaps[starts] = np.inf
    distance[known[rows]] = np.minimum(gaps[rows], gaps[rows + 1])
    return others, distance


def neighbours_line(x: Floats, y: Floats, starts: Integers, rows: Integers) -> Floats:
    """At each given point, the Theil–Sen line through its nearest neighbours. It is NaN with too few of them.

    A point's neighbours are those of its own run. Run i has the points from starts[i] up to starts[i + 1].
    """
    first, end = _run_of(starts, rows)
    lowest = np.maximum(np.minimum(rows - MOST_NEIGHBOURS // 2, end - MOST_NEIGHBOURS - 1), first)
    others = lowest + np.arange(MOST_NEIGHBOURS)[:, None]
    others += others >= rows
    dx, heights = (np.where(others < end, each.take(others, mode="clip"), np.nan) for each in (x, y))
    dx -= x[rows]
    i, j = np.triu_indices(MOST_NEIGHBOURS, 1)
    slope = _median((heights[j] - heights[i]) / (dx[j] - dx[i]))
    return np.where(end - first > FEWEST_NEIGHBOURS, _median(heights - slope * dx), np.nan)


def _run_of(starts: Integers, rows: Integers) -> tuple[Integers, Integers]:
    run = starts.searchsorted(rows, side="right")
    return starts[run - 1], starts[run]


def _median(values: Floats) -> Floats:
    """The median of each column, without its NaNs."""
    return np.ma.median(np.ma.masked_invalid(values), axis=0).filled(np.nan)
