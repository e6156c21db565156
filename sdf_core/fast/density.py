"""The compiled twin of `market.density.mixture_shares`, for many slices at once.

It solves the same least squares through the normal equations, by block principal pivoting (Júdice and
Pires 1994), which changes many shares at a time where Lawson and Hanson's method changes one.
"""

import math
from statistics import NormalDist

import numpy as np

from sdf_core.fast.compiling import compiled, helper
from sdf_core.market.arrays import Flags, Floats, Integers
from sdf_core.market.density import CENTRES, CONSTRAINT_WEIGHT, PRICE_FLOOR, ROUGHNESS, STRIKES, WIDTHS

_MAX_PIVOTS = 500
_BLOCK_PIVOTS_WITHOUT_PROGRESS = 3
_ROUNDING = 1e-10  # a gradient above minus this counts as zero

# A component's d2 at each strike, and so its odds of ending in the money, do not depend on the slice.
_SIDES = np.where(STRIKES > 0, 1.0, -1.0)
_D2 = (CENTRES - STRIKES[:, None]) / WIDTHS
_EXERCISE_ODDS = np.vectorize(NormalDist().cdf)(_SIDES[:, None] * _D2)
_FIXED_PRODUCTS = ROUGHNESS.T @ ROUGHNESS + CONSTRAINT_WEIGHT**2


@compiled
def mixture_shares(
    strikes: Floats,
    volatilities: Floats,
    first: Integers,
    end: Integers,
    forwards: Floats,
    years: Floats,
    scales: Floats,
) -> Floats:
    """A row of shares for each slice, or of NaN where none was found.

    The smile of slice i has the points from first[i] up to end[i].
    """
    shares = np.empty((len(first), len(CENTRES)))
    for i in range(len(first)):
        points = slice(first[i], end[i])
        products, target = _normal_equations(
            strikes[points], volatilities[points], forwards[i], years[i], scales[i]
        )
        solution = _non_negative_solution(products, target)
        for k in range(len(CENTRES)):
            shares[i, k] = solution[k]
    return shares


@helper
def _normal_equations(
    strikes: Floats, volatilities: Floats, forward: float, years: float, scale: float
) -> tuple[Floats, Floats]:
    """A′A and A′b of `least_squares_problem`."""
    size = len(CENTRES)
    products, target = _FIXED_PRODUCTS.copy(), np.full(size, CONSTRAINT_WEIGHT**2)
    means, row = np.empty(size), np.empty(size)
    for k in range(size):
        means[k] = math.exp(scale * CENTRES[k] + (scale * WIDTHS[k]) ** 2 / 2)
        row[k] = (means[k] - 1) / scale
    _add_row(products, target, row, 0.0, CONSTRAINT_WEIGHT**2)

    for j in range(len(STRIKES)):
        side, strike = _SIDES[j], math.exp(scale * STRIKES[j])
        deviation = _interpolate(strike * forward, strikes, volatilities) * math.sqrt(years)
        d2 = -scale * STRIKES[j] / deviation - deviation / 2
        price = side * (_normal_cdf(side * (d2 + deviation)) - strike * _normal_cdf(side * d2))
        for k in range(size):
            asset_odds = _normal_cdf(side * (_D2[j, k] + scale * WIDTHS[k]))
            row[k] = side * (means[k] * asset_odds - strike * _EXERCISE_ODDS[j, k])
        _add_row(products, target, row, price, 1 / ((price + PRICE_FLOOR * scale) * scale))
    return products, target


@helper
def _add_row(products: Floats, target: Floats, row: Floats, value: float, weight: float) -> None:
    for k in range(len(row)):
        weighted = weight * row[k]
        target[k] += weighted * value
        for other in range(len(row)):
            products[k, other] += weighted * row[other]


@helper
def _non_negative_solution(products: Floats, target: Floats) -> Floats:
    """Minimise ½x′·products·x − target′x over x ≥ 0.

    Each step solves for the free shares with the others at zero. A share is on the wrong side if it is
    free and negative, or if it is held at zero although raising it would help. All such shares change
    sides at once. If that stops making them fewer, only the last one does, which cannot cycle.
    """
    size = len(target)
    free, wrong = np.ones(size, np.bool_), np.zeros(size, np.bool_)
    fewest_wrong, chances = size + 1, 0
    for _ in range(_MAX_PIVOTS):
        shares = _solve_for_free(products, target, free)
        n_wrong, last_wrong = 0, 0
        for k in range(size):
            if free[k]:
                wrong[k] = shares[k] < 0
            else:
                gradient = -target[k]
                for other in range(size):
                    gradient += products[k, other] * shares[other]
                wrong[k] = gradient < -_ROUNDING
            if wrong[k]:
                n_wrong, last_wrong = n_wrong + 1, k
        if n_wrong == 0:
            return shares
        chances = _BLOCK_PIVOTS_WITHOUT_PROGRESS if n_wrong < fewest_wrong else chances - 1
        fewest_wrong = min(fewest_wrong, n_wrong)
        for k in range(size):
            if wrong[k] and (chances >= 0 or k == last_wrong):
                free[k] = not free[k]
    return np.full(size, np.nan)


@helper
def _solve_for_free(products: Floats, target: Floats, free: Flags) -> Floats:
    """The free shares' equations, by Cholesky's factor L. NaN if they are singular."""
    chosen = np.flatnonzero(free)
    size = len(chosen)
    factor, forward, shares = np.empty((size, size)), np.empty(size), np.zeros(len(target))
    for i in range(size):
        for j in range(i + 1):
            rest = products[chosen[i], chosen[j]]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            factor[i, j] = math.sqrt(rest) if i == j else rest / factor[j, j]
        rest = target[chosen[i]]
        for k in range(i):
            rest -= factor[i, k] * forward[k]
        forward[i] = rest / factor[i, i]
    for i in range(size - 1, -1, -1):
        rest = forward[i]
        for k in range(i + 1, size):
            rest -= factor[k, i] * shares[chosen[k]]
        shares[chosen[i]] = rest / factor[i, i]
    return shares


@helper
def _interpolate(strike: float, strikes: Floats, volatilities: Floats) -> float:
    """Like np.interp, which takes seconds to compile."""
    above = np.searchsorted(strikes, strike)
    if above == 0:
        return volatilities[0]
    if above == len(strikes):
        return volatilities[-1]
    share = (strike - strikes[above - 1]) / (strikes[above] - strikes[above - 1])
    return volatilities[above - 1] + share * (volatilities[above] - volatilities[above - 1])


@helper
def _normal_cdf(x: float) -> float:
    if abs(x) > 9:  # within 1e-18 of 0 or 1, as are many of a slice's terms
        return 1.0 if x > 0 else 0.0
    return math.erfc(-x / math.sqrt(2)) / 2
