"""Fit many samples: search each one, and then infer on all of them in one call to numpy."""

from collections.abc import Iterable, Sequence
from math import isnan
from typing import NamedTuple

import numpy as np

from sdf_core.estimation.inference import error_moments, infer
from sdf_core.estimation.sample import whiten
from sdf_core.estimation.search import minimise
from sdf_core.market.arrays import Floats


class Observations(NamedTuple):
    """Scaled log returns, oldest first, and the assets' gross returns in eight rows."""

    z: Floats
    returns: Floats
    lag: int


class Estimates(NamedTuple):
    """The fits of one order, a row for each sample. NaN stands for no value, and the status says why."""

    statuses: list[str]
    coefficients: Floats
    covariances: Floats
    distances: Floats
    j_statistics: Floats
    condition_numbers: Floats


class _Search(NamedTuple):
    status: str
    condition_number: float = np.nan
    distance: float = np.nan
    coefficients: Floats | None = None
    moments: tuple[Floats, Floats, Floats] | None = None
    n_obs: int = 0


def fit_samples(
    samples: Iterable[Observations | None], orders: Sequence[int], bound: float
) -> list[Estimates]:
    """The estimates of each of `orders`. A sample is None if it has too few observations."""
    searches = [_search(observations, orders, bound) for observations in samples]
    return [_estimates([row[k] for row in searches], order + 1) for k, order in enumerate(orders)]


def _search(observations: Observations | None, orders: Sequence[int], bound: float) -> list[_Search]:
    if observations is None:
        return [_Search("too_few_observations")] * len(orders)
    sample = whiten(observations.z, observations.returns)
    if sample is None:
        return [_Search("singular_weight_matrix")] * len(orders)
    searches, n_obs = [], len(observations.z)
    for order in orders:
        if (minimum := minimise(sample, order, bound)) is None:
            searches.append(_Search("no_minimum", sample.condition_number))
            continue
        a, status = minimum.coefficients, "ok" if minimum.converged else "not_converged"
        if np.abs(a).max() >= bound:
            status = "at_bound"
        moments = error_moments(sample, a, int(observations.lag))
        searches.append(_Search(status, sample.condition_number, minimum.distance, a, moments, n_obs))
    return searches


def _estimates(searches: list[_Search], size: int) -> Estimates:
    count = len(searches)
    coefficients, covariances = np.full((count, size), np.nan), np.full((count, size, size), np.nan)
    j_statistics = np.full(count, np.nan)
    if found := [row for row, search in enumerate(searches) if search.moments is not None]:
        coefficients[found] = [searches[row].coefficients for row in found]
        moments = [search.moments for search in searches if search.moments is not None]
        n_obs = np.array([searches[row].n_obs for row in found], dtype=np.float64)
        errors, gradients, omegas = map(np.array, zip(*moments, strict=True))
        covariances[found], j_statistics[found] = infer(errors, gradients, omegas, n_obs)
    return Estimates(
        list(map(_status, searches, covariances[:, 0, 0].tolist(), j_statistics.tolist())),
        coefficients,
        covariances,
        np.array([search.distance for search in searches]),
        j_statistics,
        np.array([search.condition_number for search in searches]),
    )


def _status(search: _Search, variance: float, j_statistic: float) -> str:
    if search.status != "ok":
        return search.status
    if isnan(variance):
        return "no_covariance"
    return "no_j_test" if isnan(j_statistic) else "ok"
