"""The compiled twins of the premium and of the Hansen-Jagannathan objective give what the plain ones give."""

from datetime import date

import numpy as np
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from benchmarks.studies import lognormal
from sdf_core.estimation.objective import hj_distance
from sdf_core.estimation.sample import whiten
from sdf_core.estimation.search import minimise
from sdf_core.fast.objective import differentiate, misfit_at
from sdf_core.simulation.market import simulate
from tests.fast.test_market_twins import both_ways
from tests.market.chains import analyse, fit_rows

SHAPES = {
    "tvs2": [0.1, -0.3, 0.1],
    "cvs4": [0, -0.7, -0.3, 0.5, 0.35],
    "tvs5": [0, -7, -9, 5, 7, 0],
    "tvs6": [0.3, -0.6, -0.5, 0.3, 0.5, 0.05, -0.1],
}


@pytest.mark.parametrize("signal", SHAPES)
def test_the_premia_are_the_same_both_ways(monkeypatch, signal):
    quotes = simulate(date(2022, 6, 1), date(2022, 6, 2), quotes_per_day=600).quotes()
    root = np.random.default_rng(0).normal(0, 0.1, (len(SHAPES[signal]),) * 2)
    covariance = (root @ root.T).ravel().tolist()
    fits = fit_rows(signal, SHAPES[signal], horizons=[30, 360], sigma_bar=0.15, covariance=covariance)
    plain, fast = both_ways(monkeypatch, lambda: analyse(quotes, fits=fits).premia)
    assert plain.filter(signal=signal)["std_error"].count() == 4
    assert_frame_equal(plain, fast, rel_tol=1e-8, abs_tol=1e-10)


@pytest.fixture(scope="module")
def observations():
    return lognormal.observations(np.random.default_rng(0), 100, 90, 3)


def test_the_misfit_and_its_derivatives_are_those_of_the_squared_distance(observations):
    z, returns = observations
    sample, a, size = whiten(z, returns.T), np.array([0.5, -0.4, 0.2, 0.1]), 4
    nodes = sample.exact.returns, sample.exact.powers[:size]
    sdf, errors, gradient, hessian = np.empty(len(z)), np.empty(8), np.empty(size), np.empty((size, size))
    misfit = misfit_at(*nodes, sample.prices, 50.0, a, sdf, errors)
    differentiate(*nodes, True, sdf, errors, np.empty(len(z)), np.empty((size, 8)), gradient, hessian)

    def slope(function, at):
        return np.array([function(at + step) - function(at - step) for step in 1e-4 * np.eye(size)]) / 2e-4

    def half_square(coefficients):
        return hj_distance(z, returns, coefficients) ** 2 / 2

    assert misfit == approx(2 * half_square(a), rel=1e-9)
    assert gradient == approx(slope(half_square, a), abs=1e-6)
    assert gradient[0] == approx(0, abs=1e-10), "a0 has been moved to its best value"
    assert hessian == approx(slope(lambda at: slope(half_square, at), a), rel=1e-4, abs=1e-5)


def test_the_search_reports_the_distance_of_its_coefficients(observations):
    z, returns = observations
    found = minimise(whiten(z, returns.T), 4, 50)
    assert found.distance == approx(hj_distance(z, returns, found.coefficients), rel=1e-9)
