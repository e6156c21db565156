"""One slice's spanning grid, in compiled code.

Each side of the forward has `steps` equal steps, and one more node at both ends for the central
differences. Summing the trapezoid rule by parts moves those differences from the payoff to the prices,
which leaves one weight for each node.
"""

import math

import numpy as np

from sdf_core.compiled import inlined, inner, signed, summing, unsigned
from sdf_core.market.arrays import Floats
from sdf_core.vector_math import RAMP, align_stack, exp, log, mills_fraction, store_ramp

# The rows of a grid. Those from SPARE on are working space, which callers may use once the grid is filled.
MONEYNESS, LOG_MONEYNESS, WEIGHTS, SPARE, _DEVIATIONS = range(5)

# At very high volatility the outermost put node, or the node below the first call, would reach zero.
_LOWEST_PUT_IN_STEPS = 1.1
_LONGEST_CALL_STEP, _SHORTENED_CALL_STEP = 0.99, 0.25


def grid_shape(steps: int) -> tuple[int, int]:
    size = 2 * (steps + 3)
    return _DEVIATIONS + 1 + -(-RAMP // size), size  # the last ramp may run over into further rows


@inner
def fill_grid(
    grid: Floats, strikes: Floats, volatilities: Floats, forward: float, years: float, width: float
) -> tuple[float, bool]:
    """Lay a smile out on the grid. Returns V, and whether the calls reach the full width."""
    align_stack()
    nodes, logs, weights = grid[MONEYNESS], grid[LOG_MONEYNESS], grid[WEIGHTS]
    prices, deviations = grid[SPARE], grid[_DEVIATIONS]
    side, root_years = len(nodes) // 2, math.sqrt(years)
    steps = side - 3

    above = first_above(strikes, signed(0), len(strikes), forward)
    left, right = max(above - 1, 0), min(above, len(strikes) - 1)
    share = (forward - strikes[left]) / (strikes[right] - strikes[left]) if right > left else 0.0
    at_the_money = volatilities[left] + share * (volatilities[right] - volatilities[left])
    put_step = -math.expm1(-width * root_years * (at_the_money + volatilities[0]) / 2) / steps
    put_step = min(put_step, 1 / (steps + _LOWEST_PUT_IN_STEPS))
    call_step = math.expm1(width * root_years * (at_the_money + volatilities[-1]) / 2) / steps
    complete = call_step <= _LONGEST_CALL_STEP
    call_step = call_step if complete else _SHORTENED_CALL_STEP

    for offset, step, money in ((0, put_step, steps + 1), (side, call_step, 1)):
        own = nodes[offset : offset + side]
        for j in range(side):
            own[j] = 1 + np.int32(j - money) * step  # narrow, so that AVX2 can convert it
        _interpolate(
            deviations[offset : offset + side], strikes, volatilities, forward, step, money, root_years
        )
    for j in range(len(nodes)):
        logs[j] = log(nodes[j])
    for j in range(len(nodes)):
        weights[j] = distance = logs[j] / deviations[j]
        prices[j] = black_vega(distance, deviations[j])
    for j in range(len(nodes)):
        prices[j] = black(nodes[j], weights[j], deviations[j], prices[j])[0]

    integral = 0.0
    for offset, step, money in ((0, put_step, steps + 1), (side, call_step, 1)):
        terms, mass = prices[offset : offset + side], weights[offset : offset + side]
        terms[0] = terms[-1] = 0.0
        terms[1] /= 2
        terms[-2] /= 2
        integral += step * _sum_over_squares(terms, nodes[offset : offset + side])
        per_step = 1 / step
        for j in range(side - 2):
            mass[j + 1] = ((terms[j] - terms[j + 1]) + (terms[j + 2] - terms[j + 1])) * per_step
        mass[0], mass[-1] = terms[1] * per_step, terms[-2] * per_step
        mass[money] += 0.5
    return 2 * integral / years, complete


@inner
def _interpolate(
    levels: Floats,
    strikes: Floats,
    volatilities: Floats,
    forward: float,
    step: float,
    money: int,
    scale: float,
) -> None:
    """The smile times `scale` on one side's nodes: linear in strike between quotes, and flat outside.

    Each stretch is written in whole ramps, and the next one overwrites what ran over.
    """
    per_strike, size = 1 / (forward * step), len(levels)
    start = first_above(strikes, signed(0), len(strikes), forward - money / per_strike)
    done, left = 0, max(start - 1, 0)
    origin = (strikes[left] - forward) * per_strike + money  # in nodes
    for right in range(start, len(strikes)):
        reach = (strikes[right] - forward) * per_strike + money
        rise = (volatilities[right] - volatilities[left]) / (reach - origin) * scale if right > left else 0.0
        stop = signed(min(reach + 1, float(size)))
        for j in range(done, stop, RAMP):
            store_ramp(levels, j, volatilities[left] * scale + rise * (j - origin), rise)
        done, left, origin = stop, right, reach
        if done == size:
            return
    for j in range(unsigned(done), unsigned(size)):
        levels[j] = volatilities[-1] * scale


@inner
def first_above(rising: Floats, first: int, end: int, level: float) -> int:
    while first < end:
        middle = (first + end) >> 1
        first, end = (first, middle) if rising[middle] > level else (middle + 1, end)
    return first


@summing
def _sum_over_squares(terms: Floats, nodes: Floats) -> float:
    total = 0.0
    for j in range(len(terms)):
        total += terms[j] / (nodes[j] * nodes[j])
    return total


@inlined
def black_vega(distance: float, deviation: float) -> float:
    """The price's derivative in the deviation; `distance` is log(K/F) over the deviation."""
    d1 = deviation / 2 - distance
    return exp(-0.5 * d1 * d1) * (1 / math.sqrt(2 * math.pi))


@inlined
def black(moneyness: float, distance: float, deviation: float, vega: float) -> tuple[float, float]:
    """The price, and its distance from its upper bound.

    Written with Mills's ratio, so that vega is the only exponential and far tails keep their digits.
    """
    half = deviation / 2
    near, near_below = mills_fraction(abs(abs(distance) - half))
    far, far_below = mills_fraction(abs(distance) + half)
    bound = moneyness if moneyness < 1 else 1.0
    in_tail = abs(distance) >= half
    part = vega * ((near * far_below + (-far if in_tail else far) * near_below) / (near_below * far_below))
    return part if in_tail else bound - part, bound - part if in_tail else part
