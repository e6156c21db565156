"""Standard errors and the J test of a Hansen-Jagannathan fit."""

from dataclasses import dataclass

import numpy as np

from sdf_core.kernel.sample import Sample
from sdf_core.market.arrays import Floats
from sdf_core.scoring.newey_west import long_run_covariance

# Below this ratio of a matrix's least to its greatest singular value, its inverse is rounding noise.
RANK_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Inference:
    covariance: Floats
    j_statistic: float | None


def infer(sample: Sample, coefficients: Floats, lag: int) -> Inference | None:
    """cov(a) = LΩL′/N and J = N·ḡ′[(I − GL)Ω(I − GL)′]⁺ḡ; None if G lacks full rank.

    G = ∂ḡ/∂a, Ω is the Newey-West covariance of the pricing errors, and L = (G′WG)⁻¹G′W (Hansen 1982).
    With W the identity, L is G's pseudo-inverse and I − GL projects on the 7 − order portfolios that no
    coefficient moves. J is computed on those, which fixes the generalised inverse's rank. It is None if one
    of their errors never varies.
    """
    size, n_obs = len(coefficients), sample.n_obs
    powers = sample.exact.powers[:size, :n_obs]
    discounted = sample.returns * np.exp(np.einsum("k,kt->t", coefficients, powers))
    portfolios, strengths, directions = np.linalg.svd(np.einsum("it,kt->ik", discounted, powers) / n_obs)
    if not strengths[-1] > RANK_TOLERANCE * strengths[0]:
        return None
    omega = portfolios.T @ long_run_covariance(discounted.T, lag) @ portfolios
    loadings = directions.T / strengths
    covariance = loadings @ omega[:size, :size] @ loadings.T / n_obs
    variances, unmoved = np.linalg.eigh(omega[size:, size:])
    j_statistic = None
    if variances[0] > RANK_TOLERANCE * omega.trace():
        errors = (discounted.mean(axis=1) - sample.prices) @ portfolios[:, size:] @ unmoved
        j_statistic = float(n_obs * (errors**2 / variances).sum())
    return Inference((covariance + covariance.T) / 2, j_statistic)
