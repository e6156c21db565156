"""The joint model's observations, and their likelihood."""

from typing import NamedTuple, Self

import numpy as np
import polars as pl

from sdf_core.joint.model import GRID_FEATURES, features, loadings
from sdf_core.market.arrays import Floats, floats
from sdf_core.market.density import GRID
from sdf_core.market.horizon_densities import Densities

DAYS_PER_WEEK = 7


class Observations(NamedTuple):
    """A row for each forecast whose outcome is known."""

    masses: Floats  # of the risk-neutral density on the day of the forecast
    loadings: Floats
    outcomes: Floats  # the features of the z that followed
    weights: Floats

    @classmethod
    def of(cls, rows: pl.DataFrame, horizons: list[int]) -> Self:
        """From rows of `densities` that also have the `excess_return` that followed."""
        q = Densities.of(rows)
        weights = observation_weights(floats(rows, "horizon_days"), horizons)
        return cls(q.masses, loadings(q), features(realized_z(rows)), weights)

    def first(self, count: int) -> Self:
        return type(self)(*(array[:count] for array in self))


def realized_z(rows: pl.DataFrame) -> Floats:
    """log(S/F)/s, clipped to the grid."""
    log_moneyness = np.log1p(floats(rows, "excess_return") * floats(rows, "discount"))
    return np.clip(log_moneyness / floats(rows, "scale"), GRID[0], GRID[-1])


def observation_weights(days: Floats, horizons: list[int]) -> Floats:
    """(7/H)·(1/H)/Σ(1/H) for a horizon of H days, so that each week of history counts about once.

    The first factor allows for the overlap of weekly observations. The second shares the week out among
    the horizons, which all see the same returns.
    """
    return np.minimum(DAYS_PER_WEEK / days, 1) / days / sum(1 / horizon for horizon in horizons)


def log_likelihood(theta: Floats, observed: Observations) -> tuple[float, Floats, Floats]:
    """Σ weight·(θ·T(z) − log Σ q·exp(θ·T)), its gradient in θ, and minus its Hessian.

    An observation adds T(z) − E_p[T] to the gradient, and Cov_p(T) to minus the Hessian.
    """
    masses, loadings, outcomes, weights = observed
    slopes = theta @ loadings  # θ·T = slopes·features
    tilted = masses * np.exp(slopes @ GRID_FEATURES.T)
    total = tilted.sum(axis=1, keepdims=True)
    means = tilted @ GRID_FEATURES / total
    products = np.tensordot(tilted / total, GRID_FEATURES[:, :, None] * GRID_FEATURES[:, None, :], axes=1)
    covariances = products - means[:, :, None] * means[:, None, :]
    return (
        weights @ (np.vecdot(slopes, outcomes) - np.log(total[:, 0])),
        weights @ np.matvec(loadings, outcomes - means),
        np.tensordot(weights, loadings @ covariances @ loadings.mT, axes=1),
    )
