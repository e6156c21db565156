"""Black's formula and its inverse.

Inside, prices are those of out-of-the-money options, undiscounted and in units of the forward;
`moneyness` is K/F and `deviation` is σ√τ.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sdf_core.compiled import compiled, inlined, unsigned
from sdf_core.market.arrays import Floats
from sdf_core.vector_math import clip, exp, horner, log, mills_fraction

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_REASONS = np.array(["ok", "invalid_input", "no_time_value", "above_upper_bound", "not_converged"], object)
_BLOCK = 64
_MAX_STEPS = 40
_LAST_STEP = 1e-4  # the error after a step is about its fourth power
# A rational fit, good to 0.6%, that inverts Bachelier's formula: the limit of Black's at small deviations.
_GUESS_NUMERATOR, _GUESS_DENOMINATOR = (1.0, 0.069505, 0.078317, 0.055926), (1.0, 0.237617, 0.028466)


class ImpliedVolatility(NamedTuple):
    """`volatility` is NaN wherever `status` is not "ok"."""

    volatility: Floats
    status: NDArray[np.object_]


@np.errstate(all="ignore")
def implied_volatility(
    price: ArrayLike,
    forward: ArrayLike,
    strike: ArrayLike,
    years: ArrayLike,
    is_call: ArrayLike = True,
    discount: ArrayLike = 1.0,
) -> ImpliedVolatility:
    """Black volatilities of calls and puts, in or out of the money. The arguments broadcast."""
    arrays = [np.asarray(a, np.float64) for a in (price, forward, strike, years, is_call, discount)]
    prices, forwards, strikes, maturities, calls, discounts = np.broadcast_arrays(*arrays)
    intrinsic = np.maximum((forwards - strikes) * (2 * calls - 1), 0)
    time_value, moneyness = (prices / discounts - intrinsic) / forwards, strikes / forwards
    deviation = implied_deviations(np.ravel(time_value), np.ravel(moneyness)).reshape(prices.shape)
    valid = (np.minimum(np.minimum(forwards, strikes), np.minimum(maturities, discounts)) > 0) & np.isfinite(
        time_value + moneyness + maturities
    )
    reason = np.select(
        [~valid, deviation > 0, time_value >= np.minimum(moneyness, 1), time_value < 1e-290], [1, 0, 3, 2], 4
    )
    return ImpliedVolatility(np.where(reason == 0, deviation / np.sqrt(maturities), np.nan), _REASONS[reason])


@inlined
def black_vega(distance: float, deviation: float) -> float:
    """The price's derivative in the deviation; `distance` is log(K/F) over the deviation."""
    d1 = deviation / 2 - distance
    return exp(-0.5 * d1 * d1) * (1 / _ROOT_TWO_PI)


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


@compiled
def implied_deviations(prices: Floats, moneyness: Floats) -> Floats:
    """σ√τ of each price, or NaN if it has none.

    Householder's fourth-order method, usually twice. A block iterates together so that it vectorises,
    but a value that has converged is left alone, and so does not depend on its neighbours.
    The loops are short, so that the processor can overlap their iterations.
    """
    deviations, work = np.empty(len(prices)), np.empty((6, _BLOCK))
    logs, steps, distances, vegas, misses, elasticities = work[0], work[1], work[2], work[3], work[4], work[5]
    for start in range(0, len(prices), _BLOCK):
        first, size = unsigned(start), unsigned(min(_BLOCK, len(prices) - start))
        for j in range(size):
            logs[j] = log(moneyness[first + j])
        for j in range(size):
            misses[j] = prices[first + j] / math.sqrt(moneyness[first + j])
            distances[j] = 1 + abs(logs[j]) / misses[j]
        for j in range(size):
            distances[j] = log(distances[j])
        for j in range(size):
            price, strike = prices[first + j], moneyness[first + j]
            solvable = (price >= 1e-290) & (price < strike) & (price < 1) & (strike < 1e100)
            deviations[first + j] = _guess(misses[j], abs(logs[j]), distances[j]) if solvable else np.nan
            steps[j] = 1.0 if solvable else 0.0
        for _ in range(_MAX_STEPS):
            for j in range(size):
                distances[j] = distance = logs[j] / deviations[first + j]
                vegas[j] = black_vega(distance, deviations[first + j])
            for j in range(size):
                misses[j], elasticities[j] = _miss(
                    prices[first + j], moneyness[first + j], distances[j], deviations[first + j], vegas[j]
                )
            for j in range(size):
                misses[j] = log(misses[j])
            unfinished = 0
            for j in range(size):
                deviation, moving = deviations[first + j], abs(steps[j]) > _LAST_STEP
                step = _relative_step(misses[j], elasticities[j], distances[j], deviation)
                steps[j] = step = step if moving else 0.0
                deviations[first + j] = deviation + deviation * step
                unfinished += abs(step) > _LAST_STEP
            if not unfinished:
                break
        for j in range(size):
            deviations[first + j] = deviations[first + j] if abs(steps[j]) <= _LAST_STEP else np.nan
    return deviations


@inlined
def _guess(price: float, distance: float, depth: float) -> float:
    """`depth` is log(1 + distance/price)."""
    shrink = math.sqrt(horner(depth, _GUESS_DENOMINATOR) / horner(depth, _GUESS_NUMERATOR))
    return (distance + _ROOT_TWO_PI * price) * shrink


@inlined
def _miss(
    target: float, moneyness: float, distance: float, deviation: float, vega: float
) -> tuple[float, float]:
    """Target over price, and the price's elasticity. Near the upper bound, both of the headroom."""
    price, headroom = black(moneyness, distance, deviation, vega)
    target_headroom = (moneyness if moneyness < 1 else 1.0) - target
    high = target > target_headroom
    miss = (target_headroom if high else target) / (headroom if high else price)
    return miss, deviation * vega / (-headroom if high else price)


@inlined
def _relative_step(log_miss: float, elasticity: float, distance: float, deviation: float) -> float:
    newton, half = log_miss / elasticity, deviation / 2
    bend = distance * distance - half * half
    second = bend - elasticity
    third = second * (second - elasticity) - 3 * distance * distance - half * half
    factor = (1 + 0.5 * newton * second) / (1 + newton * (second + newton * third * (1 / 6)))
    return clip(newton * (factor if (factor > 0.25) & (factor < 4) else 1.0), -0.5, 1.0)
