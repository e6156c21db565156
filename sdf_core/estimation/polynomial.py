"""The shape of log n: a polynomial on [−1, 1], continued linearly with matching slope."""

import numpy as np
from numpy.typing import ArrayLike

from sdf_core.market.arrays import Floats

MAX_ORDER = 6


def basis(z: ArrayLike, order: int) -> Floats:
    """The (len(z), order + 1) matrix B with f(z) = B @ a.

    Column k is z^k on [−1, 1] and that power's tangent beyond. A lower order's matrix is the first
    columns of a higher one's.
    """
    z = np.atleast_1d(np.asarray(z, dtype=np.float64))
    inside = np.clip(z, -1.0, 1.0)
    beyond = z - inside
    matrix = np.empty((len(z), order + 1), order="F")
    matrix[:, 0] = 1.0
    power = np.ones_like(z)
    for k in range(1, order + 1):
        matrix[:, k] = power * (inside + k * beyond)
        power = power * inside
    return matrix
