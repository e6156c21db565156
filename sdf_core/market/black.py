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
from sdf_core.vector_math import clip, exp, horner, log, mills_ratio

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
def black(moneyness: float, log_moneyness: float, deviation: float) -> tuple[float, float, float]:
    """The price, its distance from its upper bound, and its derivative in the deviation.

    Written with Mills's ratio, so that one exponential serves all three and far tails keep their digits.
    """
    distance, half = log_moneyness / deviation, deviation / 2
    vega = exp(-0.5 * (half - distance) * (half - distance)) * (1 / _ROOT_TWO_PI)
    inner, outer = mills_ratio(abs(abs(distance) - half)), mills_ratio(abs(distance) + half)
    bound = moneyness if moneyness < 1 else 1.0
    in_tail = abs(distance) >= half
    price = vega * (inner - outer) if in_tail else bound - vega * (inner + outer)
    return price, bound - price if in_tail else vega * (inner + outer), vega


@compiled
def implied_deviations(prices: Floats, moneyness: Floats) -> Floats:
    """σ√τ of each price, or NaN if it has none.

    Householder's fourth-order method, usually twice. A block iterates together so that it vectorises,
    but a value that has converged is left alone, and so does not depend on its neighbours.
    """
    deviations, logs, steps = np.empty(len(prices)), np.empty(_BLOCK), np.empty(_BLOCK)
    for start in range(0, len(prices), _BLOCK):
        first, size = unsigned(start), unsigned(min(_BLOCK, len(prices) - start))
        for j in range(size):
            price, strike = prices[first + j], moneyness[first + j]
            solvable = (price >= 1e-290) & (price < strike) & (price < 1) & (strike < 1e100)
            logs[j] = log(strike)
            deviations[first + j] = _guess(price / math.sqrt(strike), abs(logs[j])) if solvable else np.nan
            steps[j] = 1.0 if solvable else 0.0
        for _ in range(_MAX_STEPS):
            unfinished = 0
            for j in range(size):
                deviation, moving = deviations[first + j], abs(steps[j]) > _LAST_STEP
                step = _relative_step(prices[first + j], moneyness[first + j], logs[j], deviation)
                steps[j] = step = step if moving else 0.0
                deviations[first + j] = deviation + deviation * step
                unfinished += abs(step) > _LAST_STEP
            if not unfinished:
                break
        for j in range(size):
            deviations[first + j] = deviations[first + j] if abs(steps[j]) <= _LAST_STEP else np.nan
    return deviations


@inlined
def _guess(price: float, distance: float) -> float:
    depth = log(1 + distance / price)
    shrink = math.sqrt(horner(depth, _GUESS_DENOMINATOR) / horner(depth, _GUESS_NUMERATOR))
    return (distance + _ROOT_TWO_PI * price) * shrink


@inlined
def _relative_step(target: float, moneyness: float, log_moneyness: float, deviation: float) -> float:
    """One step on the log of the price or, near the upper bound, of the distance from it."""
    price, headroom, vega = black(moneyness, log_moneyness, deviation)
    target_headroom = (moneyness if moneyness < 1 else 1.0) - target
    high = target > target_headroom
    elasticity = deviation * vega / (-headroom if high else price)
    newton = log((target_headroom if high else target) / (headroom if high else price)) / elasticity
    distance, half = log_moneyness / deviation, deviation / 2
    bend = distance * distance - half * half
    second = bend - elasticity
    third = second * (second - elasticity) - 3 * distance * distance - half * half
    factor = (1 + 0.5 * newton * second) / (1 + newton * (second + newton * third * (1 / 6)))
    return clip(newton * (factor if (factor > 0.25) & (factor < 4) else 1.0), -0.5, 1.0)
