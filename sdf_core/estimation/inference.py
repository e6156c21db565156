"""Standard errors and tests of Hansen-Jagannathan fits, many at a time. NaN stands for no value."""

import numpy as np
from numpy.typing import ArrayLike

from sdf_core.estimation.objective import N_ASSETS, sdf
from sdf_core.estimation.sample import Sample
from sdf_core.market.arrays import Floats
from sdf_core.scoring.newey_west import long_run_covariance

# Below this ratio of a matrix's least to its greatest singular value, its inverse is rounding noise.
RANK_TOLERANCE = 1e-12


def error_moments(sample: Sample, a: Floats, lag: int) -> tuple[Floats, Floats, Floats]:
    """The mean pricing errors ḡ, their derivative G = ∂ḡ/∂a, and their Newey-West covariance Ω."""
    nodes = sample.exact
    terms = nodes.returns * sdf(nodes.z, a)  # n·R/N
    gradient = np.einsum("jt,kt->jk", terms, nodes.powers[: len(a)])
    return terms.sum(axis=1) - sample.prices, gradient, long_run_covariance(terms.T, lag) * len(nodes.z) ** 2


def infer(errors: Floats, gradients: Floats, omegas: Floats, n_obs: Floats) -> tuple[Floats, Floats]:
    """cov(a) = LΩL′/N and J = N·ḡ′[(I − GL)Ω(I − GL)′]⁺ḡ, for fits stacked along the first axis.

    The arguments are those of `error_moments`, and L = (G′WG)⁻¹G′W (Hansen 1982).
    With W the identity, L is G's pseudo-inverse and I − GL projects on the 7 − order portfolios that no
    coefficient moves. J is computed on those, which fixes the generalised inverse's rank.

    Neither exists if G lacks full rank, and J does not if the error of such a portfolio never varies.
    """
    size = gradients.shape[2]
    portfolios, strengths, directions = np.linalg.svd(gradients)
    identified = strengths[:, -1] > RANK_TOLERANCE * strengths[:, 0]
    strengths[~identified] = np.nan
    omegas = portfolios.mT @ omegas @ portfolios
    loadings = directions.mT / strengths[:, None]
    covariances = loadings @ omegas[:, :size, :size] @ loadings.mT / n_obs[:, None, None]

    variances, unmoved = np.linalg.eigh(omegas[:, size:, size:])
    variances[~(identified & (variances[:, 0] > RANK_TOLERANCE * np.linalg.trace(omegas)))] = np.nan
    unexplained = (errors[:, None] @ portfolios[:, :, size:] @ unmoved)[:, 0]
    return (covariances + covariances.mT) / 2, n_obs * (unexplained**2 / variances).sum(axis=1)


def standard_errors(covariances: Floats) -> Floats:
    return np.sqrt(np.linalg.diagonal(covariances).clip(min=0))


def j_pvalues(j_statistics: ArrayLike, order: int) -> Floats:
    from scipy.special import chdtrc  # slow to import, and most days need no fit

    return chdtrc(N_ASSETS - (order + 1), j_statistics)


def normal_pvalues(coefficients: Floats, errors: Floats) -> Floats:
    """Two-sided, of the null that each coefficient is zero."""
    from scipy.special import ndtr

    return 2 * ndtr(-np.abs(coefficients) / np.where(errors > 0, errors, np.nan))
