"""A Black-Scholes world, in which the tests' nulls hold exactly.

Its kernel is exp(a0 + a1·z), so every order prices all assets and has a highest coefficient of zero.
"""

import numpy as np
from scipy.special import ndtr

VOLATILITY, PREMIUM, RATE = 0.18, 0.06, 0.02
STRIKE_DISTANCES = np.array([-1.0, -0.6, -0.2, 0.2, 0.6, 1.0])


def log_returns(rng: np.random.Generator, n_obs: int, horizon_days: int, overlap: int) -> np.ndarray:
    """log(S/F) over windows of one path, each `overlap` steps long and one step after the last."""
    years = horizon_days / 365
    path = np.concatenate([[0.0], rng.standard_normal(n_obs + overlap - 1).cumsum()])
    shocks = (path[overlap:] - path[:-overlap]) / np.sqrt(overlap)
    return (PREMIUM - VOLATILITY**2 / 2) * years + VOLATILITY * np.sqrt(years) * shocks


def observations(
    rng: np.random.Generator, n_obs: int, horizon_days: int, overlap: int
) -> tuple[np.ndarray, np.ndarray]:
    """z and the gross returns of the eight basis assets."""
    years = horizon_days / 365
    deviation = VOLATILITY * np.sqrt(years)
    z = log_returns(rng, n_obs, horizon_days, overlap) / deviation
    terminal, strikes = np.exp(z * deviation), np.exp(STRIKE_DISTANCES * deviation)
    side, d1 = np.sign(STRIKE_DISTANCES), deviation / 2 - STRIKE_DISTANCES
    forward_prices = side * (ndtr(side * d1) - strikes * ndtr(side * (d1 - deviation)))
    options = np.maximum(side * (terminal[:, None] - strikes), 0) / forward_prices
    return z, np.column_stack([np.ones(n_obs), terminal, options]) * np.exp(RATE * years)


def true_coefficients(horizon_days: int) -> np.ndarray:
    """a0 and a1 of the kernel: the discounted ratio of the risk-neutral to the physical density of z."""
    years = horizon_days / 365
    neutral_mean = -VOLATILITY * np.sqrt(years) / 2
    physical_mean = neutral_mean + PREMIUM / VOLATILITY * np.sqrt(years)
    return np.array([(physical_mean**2 - neutral_mean**2) / 2 - RATE * years, neutral_mean - physical_mean])
