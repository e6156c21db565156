"""Physical expectations E[g] = E*[g/n]/E*[1/n] of many SDFs on many slices, in compiled code."""

import math

import numpy as np

from sdf_core.compiled import compiled, inner, summing, unsigned
from sdf_core.kernel.polynomial import MAX_ORDER
from sdf_core.market.arrays import Floats, Integers
from sdf_core.market.grid import LOG_MONEYNESS, MONEYNESS, SPARE, WEIGHTS, fill_grid, first_above
from sdf_core.vector_math import exp, horner

PREMIUM, LOG_PREMIUM, HJ_BOUND, INSTABILITY, STD_ERROR, _GRADIENT = range(6)

# Risk-neutral expectations, with e = x − 1 and log n = Σ a_k·b_k: those of n, 1/n², e²/n and z²/n, then
# b_k/n and e·b_k/n for k = 0 … 6.
_KERNEL, _TILT_SQUARED, _SQUARE, _Z_SQUARE, _PLAIN = range(5)
_CROSSED, _N_SUMS = _PLAIN + MAX_ORDER + 1, _PLAIN + 2 * (MAX_ORDER + 1)


@compiled
def blended_premia(
    strikes: Floats,
    volatilities: Floats,
    first: Integers,
    end: Integers,
    terms: Floats,
    shape: tuple[int, int],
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
    grid, results = np.empty(shape), np.zeros((len(models), models.shape[1], _GRADIENT + MAX_ORDER))
    sums, variance, log_square, laid_out = np.empty(_N_SUMS), 0.0, 0.0, -1
    for i in range(len(rows)):
        row, cell = rows[i], cells[i]
        forward, years, discount = terms[0, row], terms[1, row], terms[2, row]
        for signal in range(models.shape[1]):
            model = models[cell, signal]
            if model < 0:
                continue
            if row != laid_out:
                smile = strikes[first[row] : end[row]], volatilities[first[row] : end[row]]
                variance = fill_grid(grid, *smile, forward, years, width)[0]
                log_square, laid_out = _mean_square(grid[LOG_MONEYNESS], grid[WEIGHTS]), row
            sigma = sigma_bars[model] if sigma_bars[model] > 0 else math.sqrt(variance)
            scale = 1 / (sigma * math.sqrt(years))
            _integrate(sums, grid, scale, coefficients[model])
            _add_slice(results[cell, signal], shares[i], sums, scale, discount, log_square)
    for cell in range(len(models)):
        for signal in range(models.shape[1]):
            values, model, spread = results[cell, signal], models[cell, signal], 0.0
            for j in range(MAX_ORDER if model >= 0 else 0):
                for k in range(MAX_ORDER):
                    spread += values[_GRADIENT + j] * covariances[model, j, k] * values[_GRADIENT + k]
            values[STD_ERROR] = math.sqrt(spread)
    return results


@inner
def _add_slice(
    values: Floats, share: float, sums: Floats, scale: float, discount: float, log_square: float
) -> None:
    """Add one slice's share; `log_square` is its E*[log(x)²].

    The premium's derivative in a_k is −Cov(x, b_k)/D.
    """
    mass = sums[_PLAIN] if sums[_PLAIN] > 0 else np.nan  # no β can make such a kernel price the bond
    mean = sums[_CROSSED] / mass
    values[PREMIUM] += share * mean / discount
    values[LOG_PREMIUM] += share * sums[_PLAIN + 1] / (mass * scale)
    kernel_variance, variance = _variance(sums[_KERNEL] * mass), sums[_SQUARE] / mass - mean * mean
    values[HJ_BOUND] += share * math.sqrt(kernel_variance) * math.sqrt(variance) / discount
    divergence = _variance(sums[_TILT_SQUARED] / mass / mass)
    widening = sums[_Z_SQUARE] / (mass * log_square * scale * scale) - 1
    instability = widening if widening > divergence else divergence
    if instability > values[INSTABILITY] or instability != instability:
        values[INSTABILITY] = instability
    for k in range(1, MAX_ORDER + 1):
        covariance = (sums[_CROSSED + k] - mean * sums[_PLAIN + k]) / mass
        values[_GRADIENT + k - 1] -= share * covariance / discount


@summing
def _mean_square(values: Floats, weights: Floats) -> float:
    total = 0.0
    for j in range(len(values)):
        total += weights[j] * values[j] * values[j]
    return total


@inner
def _variance(mean_square: float) -> float:
    """Of a variable with mean one. A spike of 1/n on a negative state price can leave it undefined."""
    return max(mean_square - 1, 0.0) if mean_square > 1 - 1e-9 else np.nan


@inner
def _integrate(sums: Floats, grid: Floats, scale: float, coefficients: Floats) -> None:
    """Fill `sums`, piece by piece: log n is a polynomial on [−1, 1] and a line on either side."""
    logs, side = grid[LOG_MONEYNESS], grid.shape[1] // 2
    a1, a2, a3 = coefficients[0], coefficients[1], coefficients[2]
    a4, a5, a6 = coefficients[3], coefficients[4], coefficients[5]
    odd, even = a1 + a3 + a5, a2 + a4 + a6
    odd_slope, even_slope = a1 + 3 * a3 + 5 * a5, 2 * a2 + 4 * a4 + 6 * a6
    left_slope, right_slope = odd_slope - even_slope, odd_slope + even_slope
    left, right = even - odd + left_slope, even + odd - right_slope  # where the lines meet z = 0
    # a0 cancels, so it is chosen to keep a steep tail of 1/n from overflowing.
    lowest, highest = min(logs[0] * scale, -1.0), max(logs[-1] * scale, 1.0)
    a0 = -min(0.0, left + left_slope * lowest, right + right_slope * highest)
    for k in range(_N_SUMS):
        sums[k] = 0.0
    for first in (0, side):
        end = first + side
        low, high = first_above(logs, first, end, -1 / scale), first_above(logs, first, end, 1 / scale)
        _add_tail(sums, grid, first, low, scale, -1.0, a0 + left, left_slope)
        _add_centre(sums, grid, low, high, scale, (a0, a1, a2, a3, a4, a5, a6))
        _add_tail(sums, grid, high, end, scale, 1.0, a0 + right, right_slope)


@summing
def _add_centre(sums: Floats, grid: Floats, first: int, end: int, scale: float, a: tuple) -> None:
    nodes, logs, weights, tilts = grid[MONEYNESS], grid[LOG_MONEYNESS], grid[WEIGHTS], grid[SPARE]
    kernel = tilt_squared = square = 0.0
    for j in range(unsigned(first), unsigned(end)):
        tilts[j] = exp(-horner(logs[j] * scale, a))
    b0 = b1 = b2 = b3 = b4 = b5 = b6 = e0 = e1 = e2 = e3 = e4 = e5 = e6 = 0.0
    for j in range(unsigned(first), unsigned(end)):
        z, excess, tilt = logs[j] * scale, nodes[j] - 1, tilts[j]
        mass = weights[j] * tilt
        gain, z2 = mass * excess, z * z
        z3, z4 = z2 * z, z2 * z2
        z5, z6 = z4 * z, z4 * z2
        kernel, tilt_squared = kernel + weights[j] / tilt, tilt_squared + mass * tilt
        square, b0, e0 = square + gain * excess, b0 + mass, e0 + gain
        b1, b2, b3 = b1 + mass * z, b2 + mass * z2, b3 + mass * z3
        b4, b5, b6 = b4 + mass * z4, b5 + mass * z5, b6 + mass * z6
        e1, e2, e3 = e1 + gain * z, e2 + gain * z2, e3 + gain * z3
        e4, e5, e6 = e4 + gain * z4, e5 + gain * z5, e6 + gain * z6
    totals = (kernel, tilt_squared, square, b2, b0, b1, b2, b3, b4, b5, b6, e0, e1, e2, e3, e4, e5, e6)
    for k in range(_N_SUMS):
        sums[k] += totals[k]


@summing
def _add_tail(
    sums: Floats, grid: Floats, first: int, end: int, scale: float, edge: float, level: float, slope: float
) -> None:
    """Beyond `edge`, which is ±1, every b_k is a line in z, so the sums for b_0 and b_1 give them all."""
    nodes, logs, weights, tilts = grid[MONEYNESS], grid[LOG_MONEYNESS], grid[WEIGHTS], grid[SPARE]
    for j in range(unsigned(first), unsigned(end)):
        tilts[j] = exp(-level - slope * scale * logs[j])
    kernel = tilt_squared = square = z_square = b0 = b1 = e0 = e1 = 0.0
    for j in range(unsigned(first), unsigned(end)):
        log, excess, tilt = logs[j], nodes[j] - 1, tilts[j]
        mass = weights[j] * tilt
        gain, moment = mass * excess, mass * log
        kernel, tilt_squared = kernel + weights[j] / tilt, tilt_squared + mass * tilt
        square, b0, e0 = square + gain * excess, b0 + mass, e0 + gain
        z_square, b1, e1 = z_square + moment * log, b1 + moment, e1 + gain * log
    z_square, b1, e1 = z_square * scale * scale, b1 * scale, e1 * scale
    sums[_KERNEL] += kernel
    sums[_TILT_SQUARED] += tilt_squared
    sums[_SQUARE] += square
    sums[_Z_SQUARE] += z_square
    power = 1.0
    for k in range(MAX_ORDER + 1):
        sums[_PLAIN + k] += power * ((1 - k) * b0 + k * edge * b1)
        sums[_CROSSED + k] += power * ((1 - k) * e0 + k * edge * e1)
        power *= edge
