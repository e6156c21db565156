"""Black's formula and its inverse.

Prices are those of out-of-the-money options, undiscounted and in units of the forward. `moneyness` is K/F,
and `deviation` is σ√τ.
"""

import numpy as np

from sdf_core.market.arrays import Floats


def black_d2(moneyness: Floats, deviation: Floats) -> Floats:
    """d2 = −log(K/F)/σ√τ − σ√τ/2."""
    return -np.log(moneyness) / deviation - deviation / 2


def black_price(moneyness: Floats, deviation: Floats) -> Floats:
    """N(d1) − (K/F)·N(d2) for a call above the forward, and (K/F)·N(−d2) − N(−d1) for a put below it."""
    from scipy.special import ndtr  # Importing scipy is slow, and commands that only read need none.

    sign, d2 = np.where(moneyness > 1, 1.0, -1.0), black_d2(moneyness, deviation)
    return sign * (ndtr(sign * (d2 + deviation)) - moneyness * ndtr(sign * d2))


def implied_deviations(prices: Floats, moneyness: Floats) -> Floats:
    """The σ√τ at which Black's formula gives each price, by bisection. It is NaN where there is none."""
    low, high = np.full(np.shape(prices), 1e-12), np.full(np.shape(prices), 100.0)
    for _ in range(64):
        middle = np.sqrt(low * high)
        too_low = black_price(moneyness, middle) < prices
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return np.where((prices > 0) & (prices < np.minimum(moneyness, 1)), high, np.nan)
