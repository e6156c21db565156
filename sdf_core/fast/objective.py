"""The Hansen-Jagannathan objective and its derivatives: the twin of `sdf_core.estimation.objective`.

It works on a whitened `Sample`, in which W is the identity. So the squared distance, here called the
misfit, is the plain sum of the squared pricing errors. `returns` has a row for each portfolio and `powers`
for each coefficient, and both have a column for each observation.
"""

import math

from sdf_core.estimation.objective import MAX_EXPONENT, N_ASSETS
from sdf_core.fast.compiling import helper, summing_helper
from sdf_core.market.arrays import Floats


@helper
def clip(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)


@helper
def misfit_at(
    returns: Floats, powers: Floats, prices: Floats, bound: float, a: Floats, sdf: Floats, errors: Floats
) -> float:
    """Move a0 to its best value, fill `sdf` and `errors`, and return Σ errors².

    a0 only scales the SDF, so its best value is the slope of a regression of the true prices on the
    SDF's. The result is infinite if that slope is not positive.
    """
    for i in range(len(sdf)):
        sdf[i] = a[0]
    for k in range(1, len(powers)):
        coefficient = a[k]
        for i in range(len(sdf)):
            sdf[i] += coefficient * powers[k, i]
    for i in range(len(sdf)):
        sdf[i] = math.exp(clip(sdf[i], -MAX_EXPONENT, MAX_EXPONENT))
    along = length = 0.0
    for j in range(N_ASSETS):
        errors[j] = price = _weighted_sum(sdf, returns, j, powers, 0)
        along += price * prices[j]
        length += price * price
    if not along > 0:
        return math.inf
    best = clip(a[0] + math.log(along / length), -bound, bound)
    scale, a[0], misfit = math.exp(best - a[0]), best, 0.0
    for i in range(len(sdf)):
        sdf[i] *= scale
    for j in range(N_ASSETS):
        errors[j] = errors[j] * scale - prices[j]
        misfit += errors[j] * errors[j]
    return misfit


@helper
def differentiate(
    returns: Floats,
    powers: Floats,
    exact: bool,
    sdf: Floats,
    errors: Floats,
    work: Floats,
    slopes: Floats,
    gradient: Floats,
    hessian: Floats,
) -> None:
    """Fill in the `gradient` and `hessian` of half the misfit, at the point that gave `sdf` and `errors`.

    The Hessian is Gauss and Newton's. If `exact`, it also has the curvature of the errors themselves.
    `slopes` receives each error's derivatives, and `work` is overwritten.
    """
    if exact:
        for i in range(len(sdf)):
            exposure = 0.0
            for j in range(N_ASSETS):
                exposure += errors[j] * returns[j, i]
            work[i] = sdf[i] * exposure
    for k in range(len(powers)):
        gradient[k] = 0.0
        for j in range(N_ASSETS):
            slopes[k, j] = _weighted_sum(sdf, returns, j, powers, k)
            gradient[k] += slopes[k, j] * errors[j]
        for m in range(k + 1):
            entry = _weighted_sum(work, powers, m, powers, k) if exact else 0.0
            for j in range(N_ASSETS):
                entry += slopes[k, j] * slopes[m, j]
            hessian[k, m] = hessian[m, k] = entry


@summing_helper
def _weighted_sum(weights: Floats, left: Floats, j: int, right: Floats, k: int) -> float:
    """Σ weights · left[j] · right[k]."""
    total = 0.0
    for i in range(len(weights)):
        total += weights[i] * left[j, i] * right[k, i]
    return total
