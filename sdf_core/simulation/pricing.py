"""Option prices and densities of the simulated index, by Fourier inversion along Re(power) = ½."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sdf_core.fast.fourier import fourier_sum
from sdf_core.market.arrays import Floats
from sdf_core.simulation.dynamics import Complexes, Dynamics

_LOG_PRECISION = 30.0  # terms below exp(−30) are dropped
_ROUNDING_NOISE = 1e-13


@dataclass(frozen=True)
class Spectrum:
    """E[x^(½ + iu)] = exp(intercept + slope·v) at evenly spaced frequencies u, for one maturity.

    The trapezoid rule on these is exact but for wrapping log x around a circle of length `period`.
    """

    period: float
    frequencies: Floats
    intercept: Complexes
    slope: Complexes

    def option_prices(self, variance: float, log_moneyness: Floats) -> Floats:
        """Undiscounted out-of-the-money prices, as shares of the forward, at each log(K/F).

        Lewis's (2001) integral gives E[min(x, K)]/√K, which is exp(−|log K|/2) less the option's part.
        The first term wraps around the circle as a geometric series, and is removed in closed form.
        """
        distance = np.abs(log_moneyness)
        wrapped = np.exp(-distance / 2) + np.exp((distance - self.period) / 2)
        covered = self._invert(self._moments(variance) / (self.frequencies**2 + 0.25), log_moneyness)
        scaled = wrapped / -math.expm1(-self.period / 2) - covered
        inside = (scaled > _ROUNDING_NOISE) & (distance < self.period / 2)
        return np.where(inside, scaled * np.exp(log_moneyness / 2), 0.0)

    def density(self, variance: float, log_moneyness: Floats) -> Floats:
        """The density of log x."""
        return self._invert(self._moments(variance), log_moneyness) * np.exp(-log_moneyness / 2)

    def _moments(self, variance: float) -> Complexes:
        return np.exp(self.intercept + self.slope * variance)

    def _invert(self, transform: Complexes, log_moneyness: Floats) -> Floats:
        total = fourier_sum(transform, log_moneyness * self.frequencies[1])
        return (2 * total - transform[0].real) / self.period


@lru_cache(maxsize=4096)  # every maturity of a three-year listing, AM and PM
def spectrum(dynamics: Dynamics, years: float) -> Spectrum:
    """The part of a maturity's transform that does not depend on the day's variance."""
    period = 2.5 + 6 * math.sqrt(years)  # wider than any fall that matters, in the highest volatility
    highest = math.sqrt(2 * _LOG_PRECISION / (dynamics.floor * years))
    frequencies = np.arange(0, highest, 2 * math.pi / period)
    intercept, slope = dynamics.log_moment(0.5 + 1j * frequencies, years)
    count = np.flatnonzero(intercept.real > -_LOG_PRECISION)[-1] + 1
    return Spectrum(period, frequencies[:count].copy(), intercept[:count].copy(), slope[:count].copy())
