"""The Hansen-Jagannathan objective, as the paper writes it.

A sample has N scaled log returns `z`, and the (N, 8) gross `returns` R of the basis assets. The SDF is
n = exp f(z), where f has the coefficients `a`. The search evaluates the compiled twin of these formulas,
`sdf_core.fast.objective`.
"""

import numpy as np

from sdf_core.estimation.polynomial import basis
from sdf_core.market.arrays import Floats

N_ASSETS = 8

# log n is kept within ± this, so that the squared pricing errors of a wild trial stay finite.
MAX_EXPONENT = 300.0


def sdf(z: Floats, a: Floats) -> Floats:
    """n = exp f(z)."""
    return np.exp(np.einsum("tk,k->t", basis(z, len(a) - 1), a).clip(-MAX_EXPONENT, MAX_EXPONENT))


def pricing_errors(z: Floats, returns: Floats, a: Floats) -> Floats:
    """n·R − 1, for each observation and asset. Their mean ḡ is zero under an SDF that prices the assets."""
    return sdf(z, a)[:, None] * returns - 1


def second_moments(returns: Floats) -> Floats:
    """mean(RR′), whose inverse is the weight matrix W."""
    return np.einsum("ti,tj->ij", returns, returns) / len(returns)


def hj_distance(z: Floats, returns: Floats, a: Floats) -> float:
    """√(ḡ′Wḡ): the largest pricing error of any portfolio whose mean square payoff is one."""
    mean_errors = pricing_errors(z, returns, a).mean(axis=0)
    return float(np.sqrt(mean_errors @ np.linalg.solve(second_moments(returns), mean_errors)))
