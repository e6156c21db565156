"""Black's formula and its inverse in compiled code: the twins of `sdf_core.market.black`.

The price is written with Mills's ratio M(x) = N(−x)/φ(x). It then needs one exponential in place of two
normal probabilities, which makes the spanning grid three times as fast.
"""

import math

import numpy as np

from sdf_core.fast.compiling import compiled, helper, inlined_helper
from sdf_core.market.arrays import Floats

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_MAX_STEPS = 40
_LAST_STEP = 1e-4  # The error after a step is about the step's fourth power.

# Each pair is the numerator and the denominator of a rational function, highest power first.
# This one is Mills's ratio on [0, 40], to rounding.
_MILLS_ABOVE = (
    3.4983522268267333e-06, 9.394313503077781e-05, 0.0012354793038495925, 0.01029321720081546,
    0.0594144990415938, 0.2455572688638465, 0.7267239201763387, 1.4911190980793747, 1.9437479069833388,
    1.2533141373155001,
)  # fmt: skip
_MILLS_BELOW = (
    3.49835222683616e-06, 9.394313502879976e-05, 0.0012389776562632831, 0.010387160325246421,
    0.06064298204774971, 0.2556625885044838, 0.7837026808852499, 1.717025496695974, 2.5637890291274283,
    2.348771005877745, 1.0,
)  # fmt: skip
# This one inverts Bachelier's formula, which Black's tends to at small deviations, to within 0.6%.
_GUESS_ABOVE = (0.028466, 0.237617, 1.0)
_GUESS_BELOW = (0.055926, 0.078317, 0.069505, 1.0)


@helper
def black_prices(moneyness: Floats, log_moneyness: Floats, deviations: Floats) -> Floats:
    vegas, prices = np.empty(len(moneyness)), np.empty(len(moneyness))
    # A loop that calls exp cannot be vectorised, so the vegas have a loop of their own.
    for j in range(len(prices)):
        vegas[j] = black_vega(log_moneyness[j], deviations[j])
    for j in range(len(prices)):
        prices[j] = black_price(moneyness[j], log_moneyness[j], deviations[j], vegas[j])
    return prices


@helper
def black_vega(log_moneyness: float, deviation: float) -> float:
    """φ(d1), the derivative of the price in σ√τ."""
    d1 = deviation / 2 - log_moneyness / deviation
    return math.exp(-d1 * d1 / 2) / _ROOT_TWO_PI


@inlined_helper
def black_price(moneyness: float, log_moneyness: float, deviation: float, vega: float) -> float:
    """φ(d1)·(M(a − h) − M(a + h)), with a = |log(K/F)|/σ√τ and h = σ√τ/2."""
    a, h = abs(log_moneyness) / deviation, deviation / 2
    near, far = mills_ratio(abs(a - h)), mills_ratio(a + h)
    # Near the money a − h is negative, and M(−x) = 1/φ(x) − M(x).
    return vega * (near - far) if a >= h else min(moneyness, 1.0) - vega * (near + far)


@helper
def mills_ratio(x: float) -> float:
    return _polynomial(_MILLS_ABOVE, x) / _polynomial(_MILLS_BELOW, x)


@helper
def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    value = coefficients[0]
    for k in range(1, len(coefficients)):
        value = value * x + coefficients[k]
    return value


@compiled
def implied_deviations(prices: Floats, moneyness: Floats) -> Floats:
    """σ√τ of each price, or NaN if it has none."""
    deviations = np.full(len(prices), np.nan)
    for i in range(len(prices)):
        if 0 < prices[i] < min(moneyness[i], 1.0):
            deviations[i] = _implied_deviation(prices[i], moneyness[i])
    return deviations


@helper
def _implied_deviation(target: float, moneyness: float) -> float:
    """Householder's fourth-order method on the log price, which usually takes two steps."""
    log_moneyness = math.log(moneyness)
    deviation = _first_guess(target / math.sqrt(moneyness), abs(log_moneyness))
    for _ in range(_MAX_STEPS):
        vega = black_vega(log_moneyness, deviation)
        price = black_price(moneyness, log_moneyness, deviation, vega)
        elasticity = deviation * vega / price
        newton = math.log(target / price) / elasticity  # as a share of the deviation
        # The second and third derivatives of the log price, each over the first.
        a_squared, h_squared = (log_moneyness / deviation) ** 2, deviation * deviation / 4
        second = a_squared - h_squared - elasticity
        third = second * (second - elasticity) - 3 * a_squared - h_squared
        factor = (1 + newton * second / 2) / (1 + newton * (second + newton * third / 6))
        step = newton * factor if 0.25 < factor < 4 else newton
        deviation *= 1 + min(max(step, -0.5), 1.0)
        if abs(step) <= _LAST_STEP:
            return deviation
    return np.nan


@helper
def _first_guess(price: float, distance: float) -> float:
    """σ√τ from the price over √(K/F), and |log(K/F)|."""
    depth = math.log(1 + distance / price)
    shrinkage = math.sqrt(_polynomial(_GUESS_ABOVE, depth) / _polynomial(_GUESS_BELOW, depth))
    return (distance + _ROOT_TWO_PI * price) * shrinkage
