"""A fit's observations, prepared once for all its orders and starts."""

from typing import NamedTuple

import numpy as np

from sdf_core.compiled import compiled
from sdf_core.kernel.moments import ROWS
from sdf_core.kernel.polynomial import MAX_ORDER, basis
from sdf_core.market.arrays import Floats

# Rounding leaves an exactly singular matrix a condition number near 1e16; real samples stay below 1e9.
MAX_CONDITION_NUMBER = 1e12

_BLOCK = 32  # observations that a vectorised loop takes at once; any left over would go one by one
_MOST_UNGROUPED = 512
_NODES_PER_DEVIATION = 32


class Nodes(NamedTuple):
    """Points z, with their powers and with returns weighted so that mean(n·R) = returns @ n(z)."""

    n_points: int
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
    variances, portfolios = np.linalg.eigh(np.einsum("it,jt->ij", assets, assets) / n_obs)
    if not variances[0] * MAX_CONDITION_NUMBER > variances[-1]:
        return None
    weights = np.ascontiguousarray((portfolios / np.sqrt(variances)).T)
    exact = _nodes(z, np.einsum("ij,jt->it", weights / n_obs, assets))
    extremes = float(z.min()), float(z.max())
    rough, counts = (exact, np.ones(n_obs)) if n_obs <= _MOST_UNGROUPED else _grouped(z, exact, *extremes)
    powers = rough.powers[:, : len(counts)]
    metric = np.einsum("it,jt->ij", powers * (counts / n_obs), powers)
    return Sample(exact, rough, weights.sum(axis=1), metric, extremes, float(variances[-1] / variances[0]))


def _grouped(z: Floats, exact: Nodes, lowest: float, highest: float) -> tuple[Nodes, Floats]:
    """The used points of a grid, and how many observations each stands for.

    Each observation is split between its two nearest points. That interpolates n linearly, which is good
    enough to tell where the minima lie. The extremes are on the grid, as a steep tail of n is all in them.
    """
    span = max(highest - lowest, 1 / _NODES_PER_DEVIATION)
    n_steps = int(min(np.ceil(span * _NODES_PER_DEVIATION), len(z)))
    totals = _split((z - lowest) * (n_steps / span), exact.returns, n_steps)
    used = np.flatnonzero(totals[:, ROWS])
    return _nodes(lowest + used * (span / n_steps), totals[used, :ROWS].T), totals[used, ROWS]


@compiled
def _split(positions: Floats, returns: Floats, n_steps: int) -> Floats:
    totals = np.zeros((n_steps + 1, ROWS + 1))
    for i in range(len(positions)):
        below = min(int(positions[i]), n_steps - 1)
        share = positions[i] - below
        for j in range(ROWS + 1):
            value = returns[j, i] if j < ROWS else 1.0
            totals[below, j] += value - share * value
            totals[below + 1, j] += share * value
    return totals


def _nodes(z: Floats, returns: Floats) -> Nodes:
    """Rows are padded to whole blocks and start on cache lines: a load across two lines costs double."""
    count = len(z)
    size = 2 * ROWS * -(-count // _BLOCK) * _BLOCK
    memory = np.zeros(size + 8)
    start = -memory.ctypes.data % 64 // 8
    nodes = Nodes(count, *memory[start : start + size].reshape(2, ROWS, -1))
    nodes.powers[: MAX_ORDER + 1, :count], nodes.returns[:, :count] = basis(z, MAX_ORDER).T, returns
    return nodes
