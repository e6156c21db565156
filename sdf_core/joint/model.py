"""The joint model. The real distribution is p ∝ q·exp(θ·T(z)), so the SDF is n ∝ exp(−θ·T(z)).

    h = (−b2,  b3 − z,  2·b2 − b4)          shapes for variance, skew and tails; b_k is the paper's z^k
    h̃ = h − z·Cov_q(h, z)/Var_q(z)          so that, to first order, the shapes leave the mean alone
    T = (s·z,  √τ·z,  h̃,  √τ·h̃)             the eight terms

Every term is a linear combination of the four *features* z and h, which are the same on every day. So
T(z) = L·features(z), where the 8 × 4 *loadings* L hold all that depends on the day and the horizon.
"""

from typing import NamedTuple

import numpy as np

from sdf_core.estimation.polynomial import basis
from sdf_core.market.arrays import Floats
from sdf_core.market.density import GRID
from sdf_core.market.horizon_densities import Densities

N_TERMS = 8


class JointPremia(NamedTuple):
    premium: Floats
    std_error: Floats
    log_premium: Floats
    hj_bound: Floats


def features(z: Floats) -> Floats:
    """A row (z, h) for each z."""
    _, z, b2, b3, b4 = basis(z, 4).T
    return np.column_stack([z, -b2, b3 - z, 2 * b2 - b4])


GRID_FEATURES = features(GRID)


def loadings(q: Densities) -> Floats:
    """The matrix L of each density."""
    centred_z = GRID - np.vecdot(q.masses, GRID)[:, None]
    covariances = np.vecmat(q.masses * centred_z, GRID_FEATURES)
    z = np.tile(np.eye(4)[:1], (len(q.masses), 1, 1))
    shapes = np.eye(4)[1:] - z * (covariances[:, 1:] / covariances[:, :1])[:, :, None]
    scale, root_years = q.scale[:, None, None], np.sqrt(q.years)[:, None, None]
    return np.concatenate([scale * z, root_years * z, shapes, root_years * shapes], axis=1)


def log_tilt(q: Densities, theta: Floats, z: Floats) -> Floats:
    """θ·T(z). Each density has a row of `theta` and a row of `z`, unless all share the same ones."""
    return np.matvec(features(z.ravel()).reshape(*z.shape, 4), np.vecmat(theta, loadings(q)))


def joint_premia(q: Densities, theta: Floats, covariance: Floats) -> JointPremia:
    """premium = (E_p[x] − 1)/D, with x = S/F.

    The standard error is the delta method's: the derivative of E_p[x] in θ is Cov_p(x, T).
    """
    p, _ = q.tilted(log_tilt(q, theta, GRID))
    x = q.moneyness
    mean = np.vecdot(p, x)
    surprise = x - mean[:, None]
    gradient = np.matvec(loadings(q), np.vecmat(p * surprise, GRID_FEATURES)) / q.discount[:, None]
    sdf = np.divide(q.masses, p, out=np.ones_like(p), where=p > 0)
    return JointPremia(
        premium=(mean - 1) / q.discount,
        std_error=np.sqrt(np.vecdot(gradient, np.matvec(covariance, gradient))),
        log_premium=np.vecdot(p, np.log(x)),
        hj_bound=np.sqrt(np.vecdot(p, (sdf - 1) ** 2) * np.vecdot(p, surprise**2)) / q.discount,
    )
