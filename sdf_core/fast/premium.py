"""The values of many SDFs on many slices, in compiled code: the twin of `sdf_core.signals.premium`."""

import math

import numpy as np

from sdf_core.estimation.polynomial import MAX_ORDER
from sdf_core.fast.compiling import compiled, helper, summing_helper
from sdf_core.fast.spanning import state_price_grid
from sdf_core.market.arrays import Floats, Integers
from sdf_core.signals.premium import ROUNDING

# The columns of the result. The premium's derivatives in a1 … a6 start at GRADIENT.
PREMIUM, LOG_PREMIUM, HJ_BOUND, INSTABILITY, GRADIENT = range(5)
N_VALUES = GRADIENT + MAX_ORDER


@compiled
def slice_values(
    strikes: Floats,
    volatilities: Floats,
    first: Integers,
    end: Integers,
    terms: Floats,
    steps: int,
    width: float,
    pairs: Integers,
    by_slice: Integers,
    coefficients: Floats,
    sigma_bars: Floats,
) -> Floats:
    """A row of values for each column of `pairs`, which names a slice and an SDF.

    Slice i has the smile points from first[i] up to end[i], and its forward, years and discount factor in
    terms[:, i]. `by_slice` sorts the pairs by their slice, so that each slice's grid is laid out only once.
    """
    values = np.empty((len(by_slice), N_VALUES))
    size, done = 2 * (steps + 3), 0
    inside, beyond, inverse = np.empty(size), np.empty(size), np.empty(size)
    while done < len(by_slice):
        i = pairs[0, by_slice[done]]
        smile, forward, years, discount = slice(first[i], end[i]), terms[0, i], terms[1, i], terms[2, i]
        moneyness, logs, weights, variance, _ = state_price_grid(
            strikes[smile], volatilities[smile], forward, years, steps, width
        )
        while done < len(by_slice) and pairs[0, by_slice[done]] == i:
            sdf, row = pairs[1, by_slice[done]], values[by_slice[done]]
            sigma = sigma_bars[sdf] if sigma_bars[sdf] > 0 else math.sqrt(variance)
            _split_z(logs, 1 / (sigma * math.sqrt(years)), inside, beyond)
            _inverse_sdf(inside, beyond, coefficients[sdf], inverse)
            _expectations(moneyness, logs, weights, inverse, discount, row)
            _gradient(inverse, inside, beyond, row)
            done += 1
    return values


@helper
def _split_z(logs: Floats, scale: float, inside: Floats, beyond: Floats) -> None:
    """Write z = logs·scale as the sum of a part inside [−1, 1] and a part beyond."""
    for j in range(len(logs)):
        z = logs[j] * scale
        inside[j] = min(max(z, -1.0), 1.0)
        beyond[j] = z - inside[j]


@helper
def _inverse_sdf(inside: Floats, beyond: Floats, a: Floats, inverse: Floats) -> None:
    """Fill `inverse` with 1/n, scaled so that its highest value is one."""
    for j in range(len(inverse)):
        value = slope = 0.0
        for k in range(MAX_ORDER, -1, -1):  # Horner's rule, for the polynomial and its derivative
            slope = slope * inside[j] + value
            value = value * inside[j] + a[k]
        inverse[j] = value + slope * beyond[j]
    lowest = math.inf
    for j in range(len(inverse)):
        lowest = min(lowest, inverse[j])
    for j in range(len(inverse)):
        inverse[j] = math.exp(lowest - inverse[j])


@summing_helper
def _expectations(
    moneyness: Floats, logs: Floats, weights: Floats, inverse: Floats, discount: float, row: Floats
) -> None:
    """Fill in the row up to the gradient, and replace `inverse` by the gradient's weights."""
    mass = gain = square = log = log_square = neutral_log_square = sdf = concentration = 0.0
    for j in range(len(weights)):
        physical, excess = weights[j] * inverse[j], moneyness[j] - 1
        mass += physical
        gain += physical * excess
        square += physical * excess * excess
        log += physical * logs[j]
        log_square += physical * logs[j] * logs[j]
        neutral_log_square += weights[j] * logs[j] * logs[j]
        sdf += weights[j] / inverse[j]
        concentration += physical * inverse[j]
    mass = mass if mass > 0 else np.nan
    mean = gain / mass
    row[PREMIUM], row[LOG_PREMIUM] = mean / discount, log / mass
    row[HJ_BOUND] = math.sqrt(_variance(sdf * mass)) * math.sqrt(square / mass - mean * mean) / discount
    widening = log_square / (mass * neutral_log_square) - 1
    row[INSTABILITY] = np.maximum(_variance(concentration / mass / mass), widening)
    factor = -1 / (mass * discount)
    for j in range(len(weights)):
        inverse[j] *= weights[j] * (moneyness[j] - 1 - mean) * factor


@summing_helper
def _gradient(weights: Floats, inside: Floats, beyond: Floats, row: Floats) -> None:
    """Σ weights·B_k for each k, where B_k = inside^(k − 1)·(inside + k·beyond). Uses up `weights`."""
    for k in range(1, MAX_ORDER + 1):
        total = 0.0
        for j in range(len(weights)):
            total += weights[j] * (inside[j] + k * beyond[j])
            weights[j] *= inside[j]
        row[GRADIENT + k - 1] = total


@helper
def _variance(mean_square: float) -> float:
    return max(mean_square - 1, 0.0) if mean_square > 1 - ROUNDING else np.nan
