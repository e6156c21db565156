"""The inner loop of the simulated market's Fourier inversion: the twin of numpy's `polyval`."""

import numpy as np

from sdf_core.fast.compiling import compiled
from sdf_core.market.arrays import Floats
from sdf_core.simulation.dynamics import Complexes


@compiled
def fourier_sum(coefficients: Complexes, angles: Floats) -> Floats:
    """Re Σⱼ coefficients[j]·exp(−i·j·angle) for each angle, by Horner's rule across all angles at once."""
    count = len(angles)
    cosine, sine, real, imaginary = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        cosine[i], sine[i], real[i], imaginary[i] = np.cos(angles[i]), np.sin(angles[i]), 0.0, 0.0
    for j in range(len(coefficients) - 1, -1, -1):
        term = coefficients[j]
        for i in range(count):
            turned = real[i] * cosine[i] + imaginary[i] * sine[i]
            imaginary[i] = imaginary[i] * cosine[i] - real[i] * sine[i] + term.imag
            real[i] = turned + term.real
    return real
