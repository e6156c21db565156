from datetime import date

import numpy as np
import polars as pl
from pytest import approx
from scipy.optimize import minimize
from scipy.special import logsumexp

from sdf_core.joint.fit import fit_joint, weekly_outcomes
from sdf_core.joint.likelihood import observation_weights
from sdf_core.joint.model import GRID_FEATURES
from sdf_core.joint.settings import Joint
from tests.joint.samples import observations

TRUTH = np.array([2.0, 0.3, 0.2, -0.1, 0.1, 0.0, 0.1, -0.1])
VAGUE = Joint(risk_aversion_sd=100, sharpe_ratio_sd=100, shapes_sd=[100] * 6)


def test_with_no_observation_the_fit_is_the_prior():
    prior = Joint(risk_aversion=2, sharpe_ratio_sd=0.2, shapes=[0.1, 0, 0, 0, 0, -0.1])
    fit = fit_joint(observations(TRUTH, 1, seed=0).first(0), prior)
    assert fit.theta.tolist() == [2, 0.15, 0.1, 0, 0, 0, 0, -0.1]
    assert fit.covariance == approx(np.diag([0.6, 0.2, *[0.15] * 6]) ** 2)


def test_the_fit_is_where_scipy_finds_the_peak_and_its_covariance_is_the_inverse_curvature():
    observed, prior = observations(TRUTH, 60, seed=1), Joint()
    terms = observed.loadings @ GRID_FEATURES.T
    realized = np.matvec(observed.loadings, observed.outcomes)

    def loss(theta):
        scores = realized @ theta - logsumexp(theta @ terms, b=observed.masses, axis=1)
        return (((theta - prior.means) / prior.deviations) ** 2).sum() / 2 - observed.weights @ scores

    fit = fit_joint(observed, prior)
    assert fit.theta == approx(minimize(loss, np.zeros(8), tol=1e-9).x, abs=1e-5)
    for step in 0.01 * np.linalg.cholesky(fit.covariance).T:  # a hundredth of a standard error
        curvature = (loss(fit.theta + step) - 2 * loss(fit.theta) + loss(fit.theta - step)) / 0.01**2
        assert curvature == approx(1, rel=1e-3)


def test_many_observations_find_the_true_coefficients():
    fit = fit_joint(observations(TRUTH, 6000, seed=2), VAGUE)
    errors = np.sqrt(fit.covariance.diagonal())
    assert errors.max() < 0.4 and (abs(fit.theta - TRUTH) < 3 * errors).all()


def test_the_search_reaches_the_same_peak_from_a_far_prior():
    observed = observations(TRUTH, 500, seed=3)
    far = VAGUE.model_copy(update={"risk_aversion": 12.0, "shapes": (2.0,) * 6})
    assert fit_joint(observed, far).theta == approx(fit_joint(observed, VAGUE).theta, abs=0.01)


def test_a_prior_that_overflows_gives_no_fit():
    assert np.isnan(fit_joint(observations(TRUTH, 10, seed=0), Joint(risk_aversion=-1e6)).theta).all()


def test_the_weights_allow_for_overlap_and_share_a_week_among_the_horizons():
    assert observation_weights(np.array([30, 60]), [30, 60]) == approx([7 / 30 * 2 / 3, 7 / 60 * 1 / 3])
    assert observation_weights(np.array([2]), [2]) == approx(1)


def test_only_a_weeks_first_trade_date_is_observed_and_only_if_it_has_a_density_and_an_outcome():
    days = [date(2024, 1, day) for day in (2, 3, 8, 9, 16, 17, 22)]  # the 1st and the 15th are holidays
    rows = pl.DataFrame({"trade_date": days, "horizon_days": 30})
    densities = rows.with_columns(shares=pl.Series([[1.0], [1.0], None, [1.0], [1.0], [1.0], [1.0]]))
    returns = rows.with_columns(known_on="trade_date", excess_return=pl.Series([0, 0, 0, 0, None, 0, 0]))
    assert weekly_outcomes(densities, returns)["trade_date"].dt.day().to_list() == [2, 22]
