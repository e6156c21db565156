"""A fit's observations, prepared once for all its orders and starts."""

from dataclasses import dataclass

import numpy as np

from sdf_core.kernel.moments import ROWS
from sdf_core.kernel.polynomial import basis
from sdf_core.market.arrays import Floats

MAX_ORDER = 6

# Rounding leaves an exactly singular matrix a condition number near 1e16; real samples stay below 1e9.
MAX_CONDITION_NUMBER = 1e12

_BLOCK = 32  # observations that a vectorised loop takes at once; any left over would go one by one
_MOST_UNGROUPED = 512
_NODES_PER_DEVIATION = 32


@dataclass(frozen=True)
class Nodes:
    """Points z with weighted returns, such that mean(n·R) = returns @ n(z), in the solver's layout.

    `metric` is the mean of the outer products of `powers`.
    """

    count: int
    powers: Floats
    returns: Floats
    metric: Floats


@dataclass(frozen=True)
class Sample:
    """Observations in columns, with the assets mixed into portfolios whose W is the identity.

    The distance is then the length of the portfolios' pricing errors, mean(n·returns) − prices. The search
    for minima runs on `rough`, which for a long sample has fewer nodes than `exact`.
    """

    returns: Floats
    prices: Floats
    condition_number: float
    extremes: tuple[float, float]
    exact: Nodes
    rough: Nodes

    @property
    def n_obs(self) -> int:
        return self.exact.count


def whiten(z: Floats, returns: Floats) -> Sample | None:
    """The sample of scaled log returns `z` and gross `returns`, (N, 8). None if W is singular."""
    # One layout, and einsum in place of BLAS, so that the digits depend on the values alone.
    assets = np.ascontiguousarray(returns.T)
    variances, portfolios = np.linalg.eigh(np.einsum("it,jt->ij", assets, assets) / len(z))
    if not variances[0] * MAX_CONDITION_NUMBER > variances[-1]:
        return None
    weights = np.ascontiguousarray((portfolios / np.sqrt(variances)).T)
    mixed = np.einsum("ij,jt->it", weights, assets)
    shares = np.full(len(z), 1 / len(z))
    exact = _nodes(z, mixed * shares, shares)
    rough = exact if len(z) <= _MOST_UNGROUPED else _grouped(z, mixed)
    extremes = float(z.min()), float(z.max())
    return Sample(mixed, weights.sum(axis=1), float(variances[-1] / variances[0]), extremes, exact, rough)


def _grouped(z: Floats, returns: Floats) -> Nodes:
    """Split each observation between the two nearest points of a grid.

    That interpolates n linearly, which is good enough to tell where its minima lie. The lowest and
    highest z are on the grid, since a steep tail of n is all in one observation.
    """
    lowest, span = z.min(), max(np.ptp(z), 1 / _NODES_PER_DEVIATION)
    n_steps = int(min(np.ceil(span * _NODES_PER_DEVIATION), len(z)))
    position = (z - lowest) * (n_steps / span)
    below = position.astype(np.int64).clip(max=n_steps - 1)
    above = position - below

    def spread(values: Floats) -> Floats:
        upper = values * above
        total = np.bincount(below, values - upper, n_steps + 1)
        total[1:] += np.bincount(below, upper, n_steps)
        return total / len(z)

    shares = spread(np.ones(len(z)))
    used = np.flatnonzero(shares)
    return _nodes(
        lowest + used * (span / n_steps), np.array([spread(row)[used] for row in returns]), shares[used]
    )


def _nodes(z: Floats, returns: Floats, shares: Floats) -> Nodes:
    count = len(z)
    padded_powers, padded_returns = _aligned_zeros(2 * ROWS, count).reshape(2, ROWS, -1)
    powers = padded_powers[: MAX_ORDER + 1, :count]
    powers[:], padded_returns[:, :count] = basis(z, MAX_ORDER).T, returns
    return Nodes(count, padded_powers, padded_returns, np.einsum("it,jt->ij", powers * shares, powers))


def _aligned_zeros(n_rows: int, n_columns: int) -> Floats:
    """Rows of whole blocks that start on cache lines: a load across two lines costs twice as much."""
    size = n_rows * -(-n_columns // _BLOCK) * _BLOCK
    memory = np.zeros(size + 8)
    start = -memory.ctypes.data % 64 // 8
    return memory[start : start + size].reshape(n_rows, -1)
