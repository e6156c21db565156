import numpy as np
from pytest import approx

from sdf_core.joint.model import joint_premia, log_tilt
from sdf_core.market.density import GRID
from tests.joint.samples import densities

TERMS = np.eye(8)


def test_a_risk_aversion_of_one_gives_martins_bound():
    q = densities(0.2, 1.0, discount=0.95)
    assert joint_premia(q, TERMS[0], TERMS).premium == approx(np.expm1(0.2**2) / 0.95, rel=1e-4)


def test_a_sharpe_ratio_gives_the_black_scholes_market():
    volatility, years, sharpe = 0.2, 0.5, 0.4
    found = joint_premia(densities(volatility, years), sharpe * TERMS[1], TERMS)
    growth = np.exp(sharpe * volatility * years)
    assert found.premium == approx(growth - 1, rel=1e-4)
    assert found.log_premium == approx((sharpe * volatility - volatility**2 / 2) * years, rel=1e-4)
    sdf_variance, variance = np.expm1(sharpe**2 * years), growth**2 * np.expm1(volatility**2 * years)
    assert found.hj_bound == approx(np.sqrt(sdf_variance * variance), rel=1e-3)


def test_the_shapes_are_uncorrelated_with_z_under_q():
    q = densities(0.3, 0.25, crash_share=0.1)
    for term in TERMS[2:]:
        shape = log_tilt(q, term, GRID)[0]
        covariances = np.cov(shape, GRID, aweights=q.masses[0])
        assert covariances[0, 0] > 1e-3 and covariances[0, 1] == approx(0, abs=1e-10)


def test_the_standard_error_follows_from_the_premiums_numerical_gradient():
    rng, q = np.random.default_rng(0), densities(0.25, 0.5, crash_share=0.1, discount=0.97)
    theta, root = rng.normal(0, 0.3, 8), rng.normal(0, 0.1, (8, 8))

    def premium(theta):
        return joint_premia(q, theta, TERMS).premium[0]

    gradient = np.array([(premium(theta + step) - premium(theta - step)) / 2e-5 for step in 1e-5 * TERMS])
    assert joint_premia(q, theta, root @ root.T).std_error == approx(
        np.linalg.norm(gradient @ root), rel=1e-6
    )
