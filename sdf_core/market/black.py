"""Black's formula and its inverse.

Prices are those of out-of-the-money options, undiscounted and in units of the forward. `moneyness` is K/F,
and `deviation` is σ√τ.
"""

import numpy as np

from sdf_core.market.arrays import Floats

_MAX_STEPS = 60
_LAST_STEP = 1e-8  # The error after a step is about the step's square.


def black_d2(moneyness: Floats, deviation: Floats) -> Floats:
    """d2 = −log(K/F)/σ√τ − σ√τ/2."""
    return -np.log(moneyness) / deviation - deviation / 2


def black_price(moneyness: Floats, deviation: Floats) -> Floats:
    """N(d1) − (K/F)·N(d2) for a call above the forward, and (K/F)·N(−d2) − N(−d1) for a put below it."""
    from scipy.special import ndtr  # Importing scipy is slow, and commands that only read need none.

    sign, d2 = np.where(moneyness > 1, 1.0, -1.0), black_d2(moneyness, deviation)
    return sign * (ndtr(sign * (d2 + deviation)) - moneyness * ndtr(sign * d2))


def black_vega(moneyness: Floats, deviation: Floats) -> Floats:
    """φ(d1), the derivative of the price in σ√τ."""
    return np.exp(-((black_d2(moneyness, deviation) + deviation) ** 2) / 2) / np.sqrt(2 * np.pi)


@np.errstate(all="ignore")
def implied_deviations(prices: Floats, moneyness: Floats) -> Floats:
    """The σ√τ at which Black's formula gives each price. It is NaN where there is none.

    Newton's method on the log price, which is concave in σ√τ, converges from any start below the answer.
    """
    prices = np.where((prices > 0) & (prices < np.minimum(moneyness, 1)), prices, np.nan)
    scaled = prices / np.sqrt(moneyness)
    deviation = np.maximum(
        np.abs(np.log(moneyness)) / np.sqrt(-2 * np.log(scaled)), np.sqrt(2 * np.pi) * scaled
    )
    moving = ~np.isnan(deviation)
    for _ in range(_MAX_STEPS):
        if not moving.any():
            break
        model = black_price(moneyness, deviation)
        step = np.where(moving, np.log(prices / model) * model / black_vega(moneyness, deviation), 0)
        deviation, moving = deviation + step, np.abs(step) > _LAST_STEP * deviation
    return deviation
