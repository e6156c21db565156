"""The search for the coefficients with the lowest Hansen-Jagannathan distance.

The objective is not convex. So the solver starts from a flat SDF and from a fixed list of others. No start
comes from an earlier fit, and a fit therefore depends on its sample alone.
"""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from sdf_core.estimation.polynomial import basis
from sdf_core.estimation.sample import Nodes, Sample
from sdf_core.fast.descent import CONVERGED, MERGED, MISFIT, OUTCOME, descend
from sdf_core.market.arrays import Floats

MOST_STARTS = 256

# The solver's first damping, when it begins at a start and when it refines a minimum of the rough sample.
_FAR, _NEAR = 1e-2, 1e-9
# At most this many rough minima are refined, and only those whose misfit is within this factor of the lowest.
_RIVALS, _RIVAL_MARGIN = 4, 1.1


class Minimum(NamedTuple):
    coefficients: Floats
    distance: float
    converged: bool


def minimise(sample: Sample, order: int, bound: float) -> Minimum | None:
    """The lowest minimum with every |coefficient| within `bound`; None if no SDF beats zero."""
    size, rough = order + 1, sample.rough
    metric = sample.metric[:size, :size].copy()

    def ends_from(starts: Floats, nodes: Nodes, damping: float) -> Floats:
        return descend(
            nodes.returns, nodes.powers[:size], sample.prices, metric, starts, float(bound), damping
        )

    flat = ends_from(np.zeros((1, size)), rough, _FAR)
    count = start_count(order, len(rough.z), flat[0, MISFIT] ** 0.5)
    starts = np.concatenate([flat[:, :size], fixed_starts(order, *sample.extremes, bound)[:count]])
    ends = ends_from(starts, rough, _FAR)
    if rough is not sample.exact:
        minima = ends[ends[:, OUTCOME] != MERGED]
        minima = minima[minima[:, MISFIT].argsort(kind="stable")[:_RIVALS]]
        rivals = minima[minima[:, MISFIT] <= _RIVAL_MARGIN * minima[0, MISFIT], :size]
        ends = ends_from(rivals, sample.exact, _NEAR)
    best = ends[ends[:, MISFIT].argmin()]
    if best[MISFIT] == np.inf:
        return None
    return Minimum(best[:size].copy(), float(best[MISFIT] ** 0.5), bool(best[OUTCOME] == CONVERGED))


def start_count(order: int, n_nodes: int, distance: float) -> int:
    """How many fixed starts to try. Other minima abound in short samples that the flat start fits badly."""
    return int(min(order * (1 + 50 * distance * (100 / n_nodes) ** 2), MOST_STARTS))


@lru_cache(maxsize=64)  # an expanding sample seldom changes its extremes
def fixed_starts(order: int, lowest: float, highest: float, bound: float) -> Floats:
    """The coefficients of log SDFs that pass through fixed heights at points from `lowest` to `highest`.

    Random coefficients nearly always put all of n on the most extreme observation, where the objective is
    flat. These shapes cannot, as the outer two points are the sample's extremes.
    """
    points = -np.cos(np.pi / order * np.arange(order + 1))
    points[0], points[-1] = min(lowest, -1), max(highest, 1)
    starts = np.einsum("sj,kj->sk", _heights(order), np.linalg.inv(basis(points, order)))
    shrink = (np.abs(starts).max(axis=1, keepdims=True) / bound).clip(min=1)
    return (starts / shrink).clip(-bound, bound)


@cache
def _heights(order: int) -> Floats:
    """The values of log n that the starts pass through.

    Inner points lie 2 to 20 below zero on average. Each end is at zero or 1 to 1,000 below, at even odds.
    """
    draws = np.random.RandomState(order)  # the one generator whose stream numpy promises to keep
    depths = draws.exponential(size=(MOST_STARTS, order + 1)) * 2 * 10 ** draws.rand(MOST_STARTS, 1)
    depths[:, [0, -1]] = (draws.rand(MOST_STARTS, 2) < 0.5) * 1000 ** draws.rand(MOST_STARTS, 2)
    return -depths
