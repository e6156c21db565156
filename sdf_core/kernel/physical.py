"""Physical expectations E[g] = E*[g/n]/E*[1/n] of many SDFs on many slices, in compiled code."""

import math

import numpy as np

from sdf_core.compiled import compiled, inlined, inner, summing
from sdf_core.market.arrays import Floats, Integers
from sdf_core.market.grid import LOG_MONEYNESS, MONEYNESS, WEIGHTS, empty_grid, fill_grid
from sdf_core.vector_math import clip, exp, horner

MAX_ORDER = 6
PREMIUM, LOG_PREMIUM, HJ_BOUND, EDGE_MASS, STD_ERROR, _GRADIENT = range(6)


@compiled
def blended_premia(
    strikes: Floats,
    volatilities: Floats,
    first: Integers,
    end: Integers,
    terms: Floats,
    steps: int,
    width: float,
    rows: Integers,
    cells: Integers,
    shares: Floats,
    models: Integers,
    coefficients: Floats,
    sigma_bars: Floats,
    covariances: Floats,
) -> Floats:
    """The values named above, for each cell (a day and horizon) and signal.

    Slice rows[i] makes up shares[i] of cells[i]; rows are sorted, so each grid is laid out once. `terms`
    holds the slices' forwards, years and discounts. models[cell, signal] is a row of the last three
    arrays, or −1 for none; those hold a1 … a6, σ̄ (NaN to scale by √V) and the covariance of a1 … a6.
    """
    grid, results = empty_grid(steps), np.zeros((len(models), models.shape[1], _GRADIENT + MAX_ORDER))
    tilts, variance, laid_out = np.empty(grid.shape[1]), 0.0, -1
    for i in range(len(rows)):
        row, cell = rows[i], cells[i]
        forward, years, discount = terms[0, row], terms[1, row], terms[2, row]
        for signal in range(models.shape[1]):
            model = models[cell, signal]
            if model < 0:
                continue
            if row != laid_out:
                smile = strikes[first[row] : end[row]], volatilities[first[row] : end[row]]
                variance, laid_out = fill_grid(grid, *smile, forward, years, width)[0], row
            sigma = sigma_bars[model] if sigma_bars[model] > 0 else math.sqrt(variance)
            scale = 1 / (sigma * math.sqrt(years))
            _fill_tilts(tilts, grid[LOG_MONEYNESS], scale, coefficients[model])
            _add_slice(results[cell, signal], shares[i], grid, tilts, scale, discount)
    for cell in range(len(models)):
        for signal in range(models.shape[1]):
            values, model, spread = results[cell, signal], models[cell, signal], 0.0
            for j in range(MAX_ORDER if model >= 0 else 0):
                for k in range(MAX_ORDER):
                    spread += values[_GRADIENT + j] * covariances[model, j, k] * values[_GRADIENT + k]
            values[STD_ERROR] = math.sqrt(spread)
    return results


@inlined
def _log_kernel(z: float, a: tuple, left_slope: float, right_slope: float) -> float:
    inside = clip(z, -1.0, 1.0)
    return inside * horner(inside, a) + (z - inside) * (left_slope if z < 0 else right_slope)


@inner
def _fill_tilts(tilts: Floats, logs: Floats, scale: float, coefficients: Floats) -> None:
    """1/n at each node, up to a factor that cancels, chosen so that a steep tail cannot overflow."""
    a = (coefficients[0], coefficients[1], coefficients[2], coefficients[3], coefficients[4], coefficients[5])
    odd, even = a[0] + 3 * a[2] + 5 * a[4], 2 * a[1] + 4 * a[3] + 6 * a[5]
    left, right = odd - even, odd + even
    floor = min(
        0.0, _log_kernel(logs[0] * scale, a, left, right), _log_kernel(logs[-1] * scale, a, left, right)
    )
    for j in range(len(logs)):
        tilts[j] = floor - _log_kernel(logs[j] * scale, a, left, right)
    for j in range(len(logs)):
        tilts[j] = exp(tilts[j])


@summing
def _add_slice(
    values: Floats, share: float, grid: Floats, tilts: Floats, scale: float, discount: float
) -> None:
    """Add one slice's share. The premium's derivative in a_k is −Cov(x, b_k)/D, where f = Σ a_k·b_k."""
    nodes, logs, weights = grid[MONEYNESS], grid[LOG_MONEYNESS], grid[WEIGHTS]
    mass = mean = square = kernel = 0.0
    b1 = b2 = b3 = b4 = b5 = b6 = xb1 = xb2 = xb3 = xb4 = xb5 = xb6 = 0.0
    for j in range(len(nodes)):
        weight, excess, z = weights[j] * tilts[j], nodes[j] - 1, logs[j] * scale
        gain, inside = weight * excess, clip(z, -1.0, 1.0)
        mass, mean, square = mass + weight, mean + gain, square + gain * excess
        kernel += weights[j] / tilts[j]
        beyond, inside2 = z - inside, inside * inside
        z2, z3 = inside * (inside + 2 * beyond), inside2 * (inside + 3 * beyond)
        z4, z5 = inside2 * (z2 + 2 * inside * beyond), inside2 * (z3 + 2 * beyond)
        z6 = inside2 * (z4 + 2 * inside * beyond)
        b1, b2, b3 = b1 + weight * z, b2 + weight * z2, b3 + weight * z3
        b4, b5, b6 = b4 + weight * z4, b5 + weight * z5, b6 + weight * z6
        xb1, xb2, xb3 = xb1 + gain * z, xb2 + gain * z2, xb3 + gain * z3
        xb4, xb5, xb6 = xb4 + gain * z4, xb5 + gain * z5, xb6 + gain * z6

    mass = mass if mass > 0 else np.nan  # no β can make such a kernel price the bond
    mean /= mass
    values[PREMIUM] += share * mean / discount
    values[LOG_PREMIUM] += share * b1 / (mass * scale)
    values[HJ_BOUND] += (
        share * math.sqrt(max(kernel * mass - 1, 0.0)) * math.sqrt(square / mass - mean * mean) / discount
    )
    plain, crossed = (b1, b2, b3, b4, b5, b6), (xb1, xb2, xb3, xb4, xb5, xb6)
    for k in range(MAX_ORDER):
        values[_GRADIENT + k] += share * (mean * plain[k] - crossed[k]) / (mass * discount)
