"""The Hansen-Jagannathan fit: minimise ḡ′Wḡ, with ḡ = mean(n·R − 1) and W = mean(RR′)⁻¹."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from sdf_core.kernel.moments import ROWS, Array
from sdf_core.kernel.polynomial import basis
from sdf_core.kernel.solver import search

MAX_ORDER = 6

# Rounding leaves an exactly singular matrix a condition number near 1e16; real samples stay below 1e9.
MAX_CONDITION_NUMBER = 1e12


@dataclass(frozen=True)
class Sample:
    """Observations in columns, with the assets mixed into portfolios whose W is the identity.

    The distance is then the length of the portfolios' pricing errors, mean(n·returns) − prices.
    """

    powers: Array
    returns: Array
    prices: Array
    condition_number: float

    @property
    def n_obs(self) -> int:
        return self.returns.shape[1]


@dataclass(frozen=True)
class Minimum:
    coefficients: Array
    distance: float
    converged: bool


def whiten(z: Array, returns: Array) -> Sample | None:
    """The sample of scaled log returns `z` and gross `returns`, (N, 8). None if W is singular."""
    # One layout, and einsum in place of BLAS, so that the digits depend on the values alone.
    assets = np.ascontiguousarray(returns.T)
    variances, portfolios = np.linalg.eigh(np.einsum("it,jt->ij", assets, assets) / len(z))
    if not variances[0] * MAX_CONDITION_NUMBER > variances[-1]:
        return None
    weights = np.ascontiguousarray((portfolios / np.sqrt(variances)).T)
    powers = np.zeros((ROWS, len(z)))
    powers[: MAX_ORDER + 1] = basis(z, MAX_ORDER).T
    mixed = np.einsum("ij,jt->it", weights, assets)
    return Sample(powers, mixed, weights.sum(axis=1), float(variances[-1] / variances[0]))


@cache
def starts(order: int) -> Array:
    points = np.zeros((8 * (order - 1), ROWS))
    draws = np.random.RandomState(order).standard_normal((len(points) - 1, order))
    points[1:, 1 : order + 1] = draws * np.geomspace(1, 20, len(draws))[:, None]
    return points


def minimise(sample: Sample, order: int, bound: float) -> Minimum:
    """The lowest minimum reached from the fixed starts, with every |coefficient| within `bound`."""
    points = starts(order).clip(-bound, bound)
    misfits, converged = np.empty(len(points)), np.zeros(len(points), dtype=np.bool_)
    search(
        sample.returns / sample.n_obs,
        sample.powers,
        sample.prices,
        order + 1,
        float(bound),
        points,
        misfits,
        converged,
        np.empty(sample.n_obs),
        np.zeros((29, ROWS)),
        np.array([1e-3, 0.2, 0.1, 0.03]),
    )
    best = int(misfits.argmin())
    return Minimum(points[best, : order + 1].copy(), float(np.sqrt(misfits[best])), bool(converged[best]))
