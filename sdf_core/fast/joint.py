"""The compiled twin of `joint.likelihood.log_likelihood`.

Outside [−1, 1] the features are straight lines, so the tilt changes by the same factor from node to node.
That leaves 23 exponentials for each observation, where the plain formula takes 171.
"""

import math

import numpy as np

from sdf_core.fast.compiling import compiled, helper
from sdf_core.joint.likelihood import Observations
from sdf_core.joint.model import GRID_FEATURES, N_TERMS
from sdf_core.market.arrays import Floats
from sdf_core.market.density import GRID

_N_FEATURES = GRID_FEATURES.shape[1]
_LEFT_EDGE, _RIGHT_EDGE = GRID.searchsorted([-1, 1]).tolist()


def log_likelihood(theta: Floats, observed: Observations) -> tuple[float, Floats, Floats]:
    return _log_likelihood(theta, *observed, GRID_FEATURES)


@compiled
def _log_likelihood(
    theta: Floats, masses: Floats, loadings: Floats, outcomes: Floats, weights: Floats, nodes: Floats
) -> tuple[float, Floats, Floats]:
    value, gradient, information = 0.0, np.zeros(N_TERMS), np.zeros((N_TERMS, N_TERMS))
    slopes, means = np.empty(_N_FEATURES), np.empty(_N_FEATURES)
    products = np.empty((_N_FEATURES, _N_FEATURES))
    for i in range(len(weights)):
        for a in range(_N_FEATURES):
            slopes[a] = 0.0
            for term in range(N_TERMS):
                slopes[a] += theta[term] * loadings[i, term, a]
        total = _tilted_sums(masses[i], nodes, slopes, means, products)
        value += weights[i] * (_dot(slopes, outcomes[i]) - math.log(total))

        for a in range(_N_FEATURES):
            means[a] /= total
        for a in range(_N_FEATURES):
            for b in range(_N_FEATURES):
                products[a, b] = products[a, b] / total - means[a] * means[b]
        for term in range(N_TERMS):
            loading = loadings[i, term]
            gradient[term] += weights[i] * (_dot(loading, outcomes[i]) - _dot(loading, means))
            for a in range(_N_FEATURES):
                covariance = weights[i] * _dot(loading, products[a])
                for other in range(N_TERMS):
                    information[term, other] += covariance * loadings[i, other, a]
    return value, gradient, information


@helper
def _tilted_sums(masses: Floats, nodes: Floats, slopes: Floats, sums: Floats, products: Floats) -> float:
    """Σ q·exp(θ·T). Also fills in that sum with each feature as a factor, and with each pair of them."""
    total = 0.0
    sums[:], products[:] = 0.0, 0.0
    for node in range(_LEFT_EDGE + 1, _RIGHT_EDGE):
        mass = masses[node] * math.exp(_dot(slopes, nodes[node]))
        total += mass
        for a in range(_N_FEATURES):
            sums[a] += mass * nodes[node, a]
            for b in range(_N_FEATURES):
                products[a, b] += mass * nodes[node, a] * nodes[node, b]

    # At k nodes beyond an edge, the features are those of the edge plus k steps.
    for edge, outward, n_nodes in (
        (_LEFT_EDGE, -1, _LEFT_EDGE + 1),
        (_RIGHT_EDGE, 1, len(nodes) - _RIGHT_EDGE),
    ):
        start, beyond = nodes[edge], nodes[edge + outward]
        tilt, ratio = math.exp(_dot(slopes, start)), math.exp(_dot(slopes, beyond) - _dot(slopes, start))
        tail = tail_k = tail_k2 = k = 0.0
        for distance in range(n_nodes):
            mass = masses[edge + outward * distance] * tilt
            tail, tail_k, tail_k2 = tail + mass, tail_k + mass * k, tail_k2 + mass * k * k
            tilt, k = tilt * ratio, k + 1
        total += tail
        for a in range(_N_FEATURES):
            step = beyond[a] - start[a]
            with_feature, with_feature_k = tail * start[a] + tail_k * step, tail_k * start[a] + tail_k2 * step
            sums[a] += with_feature
            for b in range(_N_FEATURES):
                products[a, b] += with_feature * start[b] + with_feature_k * (beyond[b] - start[b])
    return total


@helper
def _dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for a in range(_N_FEATURES):
        total += left[a] * right[a]
    return total
