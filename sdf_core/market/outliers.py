"""The outlier screen, which the paper does not have: one mistyped price must not move a premium.

It uses only the quotes of the same day. The volatilities of the strikes around a bad price keep it out of the
smile, and then stand in for it. The module `parity_outliers` keeps it out of the rates and forwards.
"""

from typing import Literal

import numpy as np

from sdf_core.market.arrays import Flags, Floats, Integers, largest_in_groups, run_starts
from sdf_core.market.black import black_price
from sdf_core.market.neighbours import FEWEST_NEIGHBOURS, chord, neighbours_line, run_of, values_around
from sdf_core.method import Method

VOLATILITY_TOLERANCE = 0.12  # in log volatility
# A price that is off by more than this factor is no slip of the price. Its strike may be wrong instead.
LARGEST_SLIP = 1000


def screen_version(method: Method) -> int | Literal[False]:
    """What a table that applies the screen depends on. Raise the number when the screen's results change.

    Unlike a table's own version, this leaves alone the homes that have the screen turned off.
    """
    return method.screens.outliers and 2


def volatility_outliers(log_moneyness: Floats, volatilities: Floats, slice_of: Integers) -> Flags:
    """Which quotes are far out of line with their neighbours. They are sorted by slice and strike.

    A bad quote can make its neighbours look bad too. So of a slice's doubtful quotes only one is rejected,
    the one without which the smile is straightest. Then the rest of that slice is judged again.
    """
    rejected, left = np.zeros(len(volatilities), np.bool_), np.flatnonzero(volatilities > 0)
    while len(left):
        x, y, starts = log_moneyness[left], volatilities[left], run_starts(slice_of[left])
        rows = _beside_a_jump(y, starts)
        low, high = _plausible_range(x, y, starts, rows)
        rows = rows[np.log(np.maximum(y[rows] / high, low / y[rows])) > VOLATILITY_TOLERANCE]
        doubtful = left[rows]
        worst = doubtful[largest_in_groups(_bend_caused(x, y, starts, rows), slice_of[doubtful])]
        rejected[worst] = True
        left = left[np.isin(slice_of[left], slice_of[worst]) & ~rejected[left]]
    return rejected


def stand_ins(moneyness: Floats, deviations: Floats, prices: Floats, slice_of: Integers) -> Floats:
    """A σ√τ for each quote whose own is NaN, or NaN if there can be none. The units are those of `black`.

    The smile is flat beyond its last quote, so losing that quote would cut the wing short. The stand-in lies
    on the line through the sound quotes on both sides, or at the end of a wing through the two nearest.
    """
    is_lost = np.isnan(deviations)
    lost, sound = np.flatnonzero(is_lost), np.flatnonzero(~is_lost)
    first, end = sound.searchsorted(slice_of.searchsorted([slice_of[lost], slice_of[lost] + 1]))
    enough = end - first >= FEWEST_NEIGHBOURS
    rows = lost[enough]
    above = sound.searchsorted(rows).clip(first[enough] + 1, end[enough] - 1)
    one, other = sound[above - 1], sound[above]
    floor = np.minimum(deviations[one], deviations[other]) / 2  # A falling wing must not reach zero.
    line = np.maximum(chord(moneyness, deviations, one, other, rows), floor)
    slip = np.abs(np.log(prices[rows] / black_price(moneyness[rows], line)))
    found = np.full(len(lost), np.nan)
    found[enough] = np.where(slip < np.log(LARGEST_SLIP), line, np.nan)
    return found


def _beside_a_jump(volatilities: Floats, starts: Integers) -> Integers:
    """The quotes worth judging: those that differ from an adjacent one by more than the tolerance."""
    jumps = np.zeros(len(volatilities) + 1, np.bool_)
    jumps[1:-1] = np.abs(np.diff(np.log(volatilities))) > VOLATILITY_TOLERANCE
    jumps[starts] = False
    sizes = np.diff(starts)
    return np.flatnonzero((jumps[:-1] | jumps[1:]) & (sizes > FEWEST_NEIGHBOURS).repeat(sizes))


def _plausible_range(x: Floats, y: Floats, starts: Integers, rows: Integers) -> tuple[Floats, Floats]:
    """The lowest and the highest volatility that the neighbours of some quotes allow."""
    first, end = run_of(starts, rows)
    at_an_end = (rows == first) | (rows == end - 1)
    limits = np.empty((2, len(rows)))
    limits[:, at_an_end] = _range_at_an_end(x, y, starts, rows[at_an_end])
    limits[:, ~at_an_end] = _range_inside(x, y, starts, rows[~at_an_end])
    return limits[0], limits[1]


def _range_inside(x: Floats, y: Floats, starts: Integers, rows: Integers) -> tuple[Floats, Floats]:
    """A quote lies between the adjacent two. As a smile sags, it is also not far above their chord.

    With two on each side it lies between the middle two of those four as well, so that two bad quotes cannot
    vouch for each other.
    """
    low, high = np.sort([y[rows - 1], y[rows + 1]], axis=0)
    high = np.minimum(high, chord(x, y, rows - 1, rows + 1, rows) * np.exp(VOLATILITY_TOLERANCE))
    four = np.sort(values_around(y, starts, rows, [-2, -1, 1, 2]), axis=0)
    second, third = np.where(np.isnan(four).any(axis=0), np.nan, four[1:3])
    return np.fmax(low, second), np.fmin(high, third)


def _range_at_an_end(x: Floats, y: Floats, starts: Integers, rows: Integers) -> tuple[Floats, Floats]:
    """A wing may stay flat, go on along its trend, or go on rising as steeply as its last two quotes do."""
    inward = np.where(rows == run_of(starts, rows)[0], 1, -1)
    flat, steep = y[rows + inward], chord(x, y, rows + inward, rows + 2 * inward, rows)
    trend = np.maximum(neighbours_line(x, y, starts, rows), flat / 2)
    return np.minimum(flat, trend), np.max([flat, trend, steep], axis=0)


def _bend_caused(x: Floats, y: Floats, starts: Integers, rows: Integers) -> Floats:
    """How much the sum of the smile's changes of slope would fall without each of some quotes."""

    def bend(steps: list[int]) -> Floats:
        run, rise = (np.diff(values_around(each, starts, rows, steps), axis=0) for each in (x, y))
        return np.nansum(np.abs(np.diff(rise / run, axis=0)), axis=0)

    return bend([-2, -1, 0, 1, 2]) - bend([-2, -1, 1, 2])
