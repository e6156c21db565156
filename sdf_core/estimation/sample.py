"""A fit's observations, prepared once for all its orders and starts."""

from typing import NamedTuple

import numpy as np

from sdf_core.estimation.objective import second_moments
from sdf_core.estimation.polynomial import MAX_ORDER, basis
from sdf_core.market.arrays import Floats

# Rounding leaves an exactly singular matrix a condition number near 1e16; real samples stay below 1e9.
MAX_CONDITION_NUMBER = 1e12

_MOST_UNGROUPED = 512  # a longer sample is searched on a grid of z first
_NODES_PER_DEVIATION = 32


class Nodes(NamedTuple):
    """Points z, with their powers and with returns weighted so that mean(n·R) = returns @ n(z)."""

    z: Floats
    powers: Floats
    returns: Floats


class Sample(NamedTuple):
    """Observations whose assets are mixed into portfolios for which W is the identity.

    The distance is then the length of the portfolios' pricing errors, mean(n·R) − prices. The search for
    minima runs on `rough`, which for a long sample has fewer nodes than `exact`. `metric` is the mean outer
    product of the powers of z, and `extremes` are the lowest and highest z.
    """

    exact: Nodes
    rough: Nodes
    prices: Floats
    metric: Floats
    extremes: tuple[float, float]
    condition_number: float


def whiten(z: Floats, returns: Floats) -> Sample | None:
    """The sample of N scaled log returns `z` and gross `returns`, (8, N). None if W is singular."""
    # One layout, and einsum in place of BLAS, so that the digits depend on the values alone.
    assets, n_obs = np.ascontiguousarray(returns), len(z)
    variances, portfolios = np.linalg.eigh(second_moments(assets.T))
    if not variances[0] * MAX_CONDITION_NUMBER > variances[-1]:
        return None
    weights = np.ascontiguousarray((portfolios / np.sqrt(variances)).T)
    exact = _nodes(z, np.einsum("ij,jt->it", weights / n_obs, assets))
    extremes = float(z.min()), float(z.max())
    rough, counts = (exact, np.ones(n_obs)) if n_obs <= _MOST_UNGROUPED else _grouped(z, exact, *extremes)
    metric = np.einsum("it,jt->ij", rough.powers * (counts / n_obs), rough.powers)
    return Sample(exact, rough, weights.sum(axis=1), metric, extremes, float(variances[-1] / variances[0]))


def _grouped(z: Floats, exact: Nodes, lowest: float, highest: float) -> tuple[Nodes, Floats]:
    """The used points of a grid, and how many observations each stands for.

    Each observation is split between its two nearest points. That interpolates n linearly, which is good
    enough to tell where the minima lie. The extremes are on the grid, as a steep tail of n is all in them.
    """
    width = max(highest - lowest, 1 / _NODES_PER_DEVIATION)
    n_steps = int(min(np.ceil(width * _NODES_PER_DEVIATION), len(z)))
    positions = (z - lowest) * (n_steps / width)
    below = np.minimum(positions.astype(np.int64), n_steps - 1)
    share = positions - below

    def split(values: Floats) -> Floats:
        upper = share * values
        return np.add(
            np.bincount(below, values - upper, n_steps + 1), np.bincount(below + 1, upper, n_steps + 1)
        )

    counts = split(np.ones(len(z)))
    used = np.flatnonzero(counts)
    returns = np.array([split(row)[used] for row in exact.returns])
    return _nodes(lowest + used * (width / n_steps), returns), counts[used]


def _nodes(z: Floats, returns: Floats) -> Nodes:
    return Nodes(z, basis(z, MAX_ORDER).T, returns)
