"""A fitted SDF: its coefficients, their tests and its shape."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sdf_core.errors import UserError
from sdf_core.estimation.inference import j_pvalues, normal_pvalues, standard_errors
from sdf_core.estimation.objective import N_ASSETS
from sdf_core.estimation.polynomial import basis
from sdf_core.market.arrays import Floats
from sdf_core.scoring import corrected


class Shape(NamedTuple):
    """n = exp f(z) and its band, exp(f ± 2 s.e.). The band is None for a fit with no covariance."""

    z: Floats
    sdf: Floats
    lower: Floats | None
    upper: Floats | None


@dataclass(frozen=True, eq=False)
class PolynomialFit:
    """The result of `fit_polynomial`. What could not be computed is None, and `status` says why.

    `ok`, `at_bound` and `not_converged` have coefficients. So have `no_j_test`, and `no_covariance`, which
    also lacks standard errors. `too_few_observations`, `singular_weight_matrix` and `no_minimum` have none.
    """

    order: int
    n_obs: int
    lag: int
    status: str
    coefficients: Floats | None = None
    covariance: Floats | None = None
    hj_distance: float | None = None
    j_statistic: float | None = None
    condition_number: float | None = None

    @property
    def standard_errors(self) -> Floats | None:
        return None if self.covariance is None else standard_errors(self.covariance)

    @property
    def j_degrees_of_freedom(self) -> int:
        return N_ASSETS - (self.order + 1)

    @property
    def j_pvalue(self) -> float | None:
        """Of the null that the SDF prices all eight assets. Too small where observations overlap."""
        return None if self.j_statistic is None else float(j_pvalues(self.j_statistic, self.order))

    @property
    def corrected_j_pvalue(self) -> float | None:
        """Of the same null, allowing for overlap and for options that seldom pay."""
        if self.j_statistic is None:
            return None
        return float(corrected.j_pvalues(self.j_statistic, self.j_degrees_of_freedom, self.n_obs, self.lag))

    @property
    def pvalues(self) -> list[float | None]:
        """Two-sided normal p-value of each coefficient."""
        errors = self.standard_errors
        if self.coefficients is None or errors is None:
            return [None] * (self.order + 1)
        return [None if np.isnan(p) else p for p in normal_pvalues(self.coefficients, errors).tolist()]

    @property
    def hc_pvalue(self) -> float | None:
        """Of the null that the highest coefficient is zero."""
        return self.pvalues[-1]

    def shape(self, z: ArrayLike) -> Shape:
        """The SDF at the scaled log returns `z`, before the adjustment that makes it price the bond."""
        z = np.atleast_1d(np.asarray(z, dtype=np.float64))
        powers = basis(z, self.order)
        log_sdf = powers @ self._fitted()
        if self.covariance is None:
            return Shape(z, _finite_exp(log_sdf), None, None)
        band = 2 * np.sqrt(((powers @ self.covariance) * powers).sum(axis=1).clip(min=0))
        return Shape(z, *(_finite_exp(log_sdf + shift) for shift in (0.0, -band, band)))

    def end_slopes(self) -> tuple[float, float]:
        """f′(−1) and f′(1): the slopes of log n in the two tails."""
        left, right = (basis([-1, 2], self.order) - basis([-2, 1], self.order)) @ self._fitted()
        return float(left), float(right)

    def _fitted(self) -> Floats:
        if self.coefficients is None:
            raise UserError(f"This fit has no coefficients: its status is {self.status}.")
        return self.coefficients


def _finite_exp(exponent: Floats) -> Floats:
    """A fit on its bound can have a band beyond the range of floats."""
    return np.exp(exponent.clip(max=700))
