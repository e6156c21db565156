"""The inner loop of Fourier inversion."""

import numpy as np
from numba import njit
from numpy.typing import NDArray


@njit(cache=True, nogil=True)
def fourier_sum(coefficients: NDArray[np.complex128], angles: NDArray[np.float64]) -> NDArray[np.float64]:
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
