"""The Hansen-Jagannathan fit and its inference in plain numpy and scipy, sharing no code with sdf_core."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize, stats

N_STARTS = 5


class Fit(NamedTuple):
    coefficients: np.ndarray
    distance: float
    covariance: np.ndarray
    j_statistic: float
    j_pvalue: float
    hc_pvalue: float


def design(z: np.ndarray, order: int) -> np.ndarray:
    """Powers of z on [−1, 1], and their tangents beyond."""
    k = np.arange(order + 1)
    edge = np.clip(z, -1, 1)[:, None]
    return edge**k + k * edge ** np.maximum(k - 1, 0) * (z[:, None] - edge)


def several_starts(order: int) -> np.ndarray:
    """Zero and four standard normal points."""
    draws = np.random.default_rng(0).normal(size=(N_STARTS - 1, order + 1))
    return np.vstack([np.zeros(order + 1), draws])


def minimise(
    z: np.ndarray, returns: np.ndarray, starts: np.ndarray, bound: float = 50.0
) -> tuple[np.ndarray, float]:
    """The coefficients and distance of the lowest minimum that `least_squares` reaches from `starts`."""
    n_obs = len(z)
    powers = design(z, starts.shape[1] - 1)
    root = linalg.cholesky(returns.T @ returns / n_obs, lower=True)
    whitened = linalg.solve_triangular(root, returns.T / n_obs, lower=True)
    prices = linalg.solve_triangular(root, np.ones(len(root)), lower=True)

    def kernel(a: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(powers @ a, 40))  # a wild step must not overflow the solver's own products

    solutions = [
        optimize.least_squares(
            lambda a: whitened @ kernel(a) - prices,
            start,
            jac=lambda a: (whitened * kernel(a)) @ powers,
            bounds=(-bound, bound),
        )
        for start in starts.clip(-bound, bound)
    ]
    best = min(solutions, key=lambda solution: solution.cost)
    return best.x, float(np.sqrt(2 * best.cost))


def inference(z: np.ndarray, returns: np.ndarray, a: np.ndarray, lag: int) -> tuple[np.ndarray, float]:
    """The coefficients' covariance and Hansen's J."""
    n_obs, n_assets = returns.shape
    powers = design(z, len(a) - 1)
    discounted = returns * np.exp(powers @ a)[:, None]
    mean_error = discounted.mean(axis=0) - 1
    centred = discounted - discounted.mean(axis=0)
    omega = centred.T @ centred / n_obs
    for j in range(1, min(lag, n_obs - 1) + 1):
        autocovariance = centred[j:].T @ centred[:-j] / n_obs
        omega += (1 - j / (lag + 1)) * (autocovariance + autocovariance.T)

    weights = np.linalg.inv(returns.T @ returns / n_obs)
    gradient = discounted.T @ powers / n_obs
    loadings = np.linalg.pinv(gradient.T @ weights @ gradient) @ gradient.T @ weights
    residual = np.eye(n_assets) - gradient @ loadings
    values, vectors = np.linalg.eigh(residual @ omega @ residual.T)
    rank = n_assets - len(a)
    j_statistic = n_obs * np.sum((mean_error @ vectors[:, -rank:]) ** 2 / values[-rank:])
    return loadings @ omega @ loadings.T / n_obs, float(j_statistic)


def fit(z: np.ndarray, returns: np.ndarray, order: int, lag: int, bound: float = 50.0) -> Fit:
    a, distance = minimise(z, returns, several_starts(order), bound)
    covariance, j_statistic = inference(z, returns, a, lag)
    j_pvalue = stats.chi2.sf(j_statistic, returns.shape[1] - len(a))
    hc_pvalue = 2 * stats.norm.sf(abs(a[-1]) / np.sqrt(abs(covariance[-1, -1])))
    return Fit(a, distance, covariance, j_statistic, float(j_pvalue), float(hc_pvalue))
