"""What an SDF says about one slice: the paper's formulas, with x = S/F.

Dividing the state prices by the SDF n gives the real, or physical, distribution:

    E[g] = E*[g/n] / E*[1/n]

The denominator is the paper's β adjustment, which makes the SDF price the bond. So n's constant a0 cancels.
The compiled twin of this file is `sdf_core.fast.premium`.
"""

from typing import NamedTuple

import numpy as np

from sdf_core.estimation.polynomial import basis
from sdf_core.market.arrays import Floats
from sdf_core.market.state_prices import StatePrices

ROUNDING = 1e-9  # a variance this little below zero is zero


class Sdf(NamedTuple):
    """n = exp f(z), where f has the `coefficients` a0, a1, … and z = log(x)/(σ√τ).

    σ is `sigma_bar` for CVS. For TVS that is NaN, and σ is the slice's own √V.
    """

    coefficients: Floats
    sigma_bar: float = np.nan

    def powers(self, prices: StatePrices) -> Floats:
        """The matrix B with f = B @ a, at the slice's nodes."""
        sigma = self.sigma_bar if self.sigma_bar > 0 else np.sqrt(prices.variance)
        return basis(np.log(prices.moneyness) / (sigma * np.sqrt(prices.years)), len(self.coefficients) - 1)


def tilt(prices: StatePrices, sdf: Sdf) -> Floats:
    """w = (1/n) / E*[1/n], so that E[g] = E*[w·g]. NaN if no β can make the SDF price the bond."""
    log_sdf = (sdf.powers(prices) * sdf.coefficients).sum(axis=1)
    inverse = np.exp(log_sdf.min() - log_sdf)  # at most 1, so that a steep SDF cannot overflow
    mass = prices.expect(inverse)
    return inverse / (mass if mass > 0 else np.nan)


def premium(prices: StatePrices, w: Floats) -> float:
    """The expected return over cash: E[x − 1] / D."""
    return prices.expect(w * (prices.moneyness - 1)) / prices.discount


def log_premium(prices: StatePrices, w: Floats) -> float:
    """E[log x]."""
    return prices.expect(w * np.log(prices.moneyness))


def hj_bound(prices: StatePrices, w: Floats) -> float:
    """Hansen and Jagannathan's upper bound on the premium: sd(m)·sd(x)/D², where the SDF is m = D/w."""
    excess = prices.moneyness - 1
    variance_of_x = prices.expect(w * excess**2) - prices.expect(w * excess) ** 2
    return np.sqrt(_variance(prices.expect(1 / w))) * np.sqrt(variance_of_x) / prices.discount


def instability(prices: StatePrices, w: Floats) -> float:
    """How far the premium rests on an exploding 1/n. It is the larger of two measures:

        E*[w²] − 1                         how far the weight is concentrated, wherever that is
        E[log(x)²] / E*[log(x)²] − 1       how far it is moved into the tails, where few options trade

    Both are zero when n is constant, and the default limit is one. For the first, that is the usual limit
    of importance sampling: an effective sample size of one half. The second is normally below zero, because
    investors pay a premium for variance. Black and Scholes's SDF passes at any volatility, up to a Sharpe
    ratio of √log(2) = 0.83 over the horizon.
    """
    squares = np.log(prices.moneyness) ** 2
    concentration = _variance(prices.expect(w * w))
    widening = prices.expect(w * squares) / prices.expect(squares) - 1
    return np.maximum(concentration, widening)


def premium_gradient(prices: StatePrices, w: Floats, powers: Floats) -> Floats:
    """The premium's derivative in each coefficient a_k: −Cov(x, B_k) / D."""
    excess = prices.moneyness - 1
    surprise = w * (excess - prices.expect(w * excess))
    return np.array([-prices.expect(surprise * column) for column in powers.T]) / prices.discount


def standard_error(gradient: Floats, covariance: Floats) -> Floats:
    """The delta method: √(g′·cov(a)·g). Both arguments may be stacked along their leading axes."""
    terms = gradient[..., :, None] * covariance * gradient[..., None, :]
    return np.sqrt(terms.sum(axis=-1).sum(axis=-1))


def _variance(mean_square: float) -> float:
    """The variance of a variable whose mean is one. A spike of 1/n on a negative state price leaves none."""
    return max(mean_square - 1, 0.0) if mean_square > 1 - ROUNDING else np.nan
