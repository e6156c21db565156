"""The SDF of a market whose volatility moves once, to one of two levels. It shows where a hump comes from."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike

from sdf_core.market.arrays import Floats


@dataclass(frozen=True)
class TwoVolatilities:
    """Volatility σ becomes `high`·σ or `low`·σ at once and stays there; the price of risk λ is constant.

    The defaults are those of the figure in Shiraya, Yamakami and Yamazaki (arXiv 2607.08500).
    """

    high: float
    low: float
    high_probability: float = 0.5
    price_of_risk: float = 0.2
    volatility: float = 0.3
    years: float = 1.0

    def sdf(self, z: ArrayLike) -> Floats:
        """The SDF projected on z = log(S/F)/(σ√τ), without discounting.

        At multiple α, z/α is normal with unit variance. Its mean is −ασ√τ/2 under the risk-neutral measure
        and λ√τ more under the physical one. The SDF is the ratio of the two mixtures' densities.
        """
        multiples = np.array([self.high, self.low])
        probabilities = np.array([self.high_probability, 1 - self.high_probability])
        root = sqrt(self.years)
        shocks = (
            np.asarray(z, dtype=np.float64)[..., None] / multiples + multiples * self.volatility * root / 2
        )
        risk_neutral, physical = (
            np.logaddexp.reduce(np.log(probabilities / multiples) - (shocks - drift) ** 2 / 2, axis=-1)
            for drift in (0.0, self.price_of_risk * root)
        )
        return np.exp(risk_neutral - physical)
