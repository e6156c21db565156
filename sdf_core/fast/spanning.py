"""State prices and their moments in compiled code: the twins of `sdf_core.market.state_prices`."""

import math

import numpy as np

from sdf_core.fast.black import black_prices
from sdf_core.fast.compiling import compiled, helper, summing_helper
from sdf_core.market.arrays import Floats, Integers
from sdf_core.market.state_prices import LONGEST_CALL_STEP, LOWEST_PUT_IN_STEPS, SHORTENED_CALL_STEP


@compiled
def spanned_moments(
    strikes: Floats,
    volatilities: Floats,
    first: Integers,
    end: Integers,
    forwards: Floats,
    years: Floats,
    steps: int,
    width: float,
) -> Floats:
    """Four rows, with a column for each slice: V, and E*[(x − 1)^k] for k = 2, 3 and 4.

    Slice i has the smile points from first[i] up to end[i]. All four are NaN if it has none, and the three
    moments also if its calls were cut short.
    """
    results = np.full((4, len(first)), np.nan)
    for i in range(len(first)):
        if end[i] > first[i] and forwards[i] > 0:
            smile = slice(first[i], end[i])
            moneyness, _, weights, results[0, i], complete = state_price_grid(
                strikes[smile], volatilities[smile], forwards[i], years[i], steps, width
            )
            if complete:
                results[1, i], results[2, i], results[3, i] = _central_moments(moneyness, weights)
    return results


@helper
def state_price_grid(
    strikes: Floats, volatilities: Floats, forward: float, years: float, steps: int, width: float
) -> tuple[Floats, Floats, Floats, float, bool]:
    """One slice's `StatePrices`, as (moneyness, log_moneyness, weights, variance, complete).

    Each array holds steps + 3 rising nodes for the puts, and then as many for the calls.
    """
    knots, levels = strikes / forward, volatilities * math.sqrt(years)
    at_the_money = _interpolate(np.ones(1), knots, levels)[0]
    put_step = -math.expm1(-width * (at_the_money + levels[0]) / 2) / steps
    put_step = min(put_step, 1 / (steps + LOWEST_PUT_IN_STEPS))
    call_step = math.expm1(width * (at_the_money + levels[-1]) / 2) / steps
    complete = call_step <= LONGEST_CALL_STEP
    call_step = call_step if complete else SHORTENED_CALL_STEP

    size = steps + 3
    moneyness, logs, weights = np.empty(2 * size), np.empty(2 * size), np.empty(2 * size)
    integral = 0.0
    for side, step, money in ((slice(0, size), put_step, steps + 1), (slice(size, 2 * size), call_step, 1)):
        integral += _fill_side(moneyness[side], logs[side], weights[side], knots, levels, step, money)
    return moneyness, logs, weights, 2 * integral / years, complete


@helper
def _fill_side(
    nodes: Floats, logs: Floats, weights: Floats, knots: Floats, levels: Floats, step: float, money: int
) -> float:
    """Fill in the first three arrays, where node `money` is the forward. Returns ∫ price/K² dK."""
    size = len(nodes)
    for j in range(size):
        nodes[j] = 1 + (j - money) * step
    for j in range(size):
        logs[j] = math.log(nodes[j])
    prices = black_prices(nodes, logs, _interpolate(nodes, knots, levels))

    # The trapezoid rule halves the two ends, and the extra nodes beyond them have no option.
    prices[0], prices[1], prices[-2], prices[-1] = 0.0, prices[1] / 2, prices[-2] / 2, 0.0
    for j in range(size - 2):
        weights[j + 1] = ((prices[j] - prices[j + 1]) + (prices[j + 2] - prices[j + 1])) / step
    weights[0], weights[-1] = prices[1] / step, prices[-2] / step
    weights[money] += 0.5
    return step * _sum_over_squares(prices, nodes)


@helper
def _interpolate(nodes: Floats, knots: Floats, levels: Floats) -> Floats:
    """np.interp, in one pass over rising nodes."""
    values, j = np.full(len(nodes), levels[-1]), 0
    for right in range(len(knots)):
        left = max(right - 1, 0)
        slope = (levels[right] - levels[left]) / (knots[right] - knots[left]) if right else 0.0
        while j < len(nodes) and nodes[j] < knots[right]:
            values[j] = levels[left] + slope * (nodes[j] - knots[left])
            j += 1
    return values


@summing_helper
def _sum_over_squares(prices: Floats, nodes: Floats) -> float:
    total = 0.0
    for j in range(len(prices)):
        total += prices[j] / (nodes[j] * nodes[j])
    return total


@summing_helper
def _central_moments(moneyness: Floats, weights: Floats) -> tuple[float, float, float]:
    second = third = fourth = 0.0
    for j in range(len(moneyness)):
        excess = moneyness[j] - 1
        second += weights[j] * excess**2
        third += weights[j] * excess**3
        fourth += weights[j] * excess**4
    return second, third, fourth
