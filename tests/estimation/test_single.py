import numpy as np
import polars as pl
import pytest
from pytest import approx
from statsmodels.sandbox.regression.gmm import GMM

from benchmarks.baseline import fit as baseline
from benchmarks.studies import lognormal
from sdf_core.errors import UserError
from sdf_core.estimation.result import PolynomialFit
from sdf_core.estimation.single import fit_polynomial


def sample(seed=0, n_obs=300, horizon_days=90):
    return lognormal.observations(np.random.default_rng(seed), n_obs, horizon_days, horizon_days // 30)


def test_fits_of_the_real_panel_match_an_independent_implementation(market_data):
    panel = pl.read_csv(market_data / "expected" / "estimation_panel.csv")
    expected = pl.read_csv(market_data / "expected" / "estimation_fits.csv")
    assert len(expected) == 10
    for row in expected.iter_rows(named=True):
        rows = panel.filter(horizon_days=row["horizon_days"])
        fit = fit_polynomial(rows["z"], rows[:, 4:].to_numpy(), row["poly_order"], row["lag"])
        powers = range(fit.order + 1)
        assert (fit.status, fit.n_obs) == ("ok", row["n_obs"])
        assert fit.coefficients == approx([row[f"a{k}"] for k in powers], rel=1e-4)
        assert fit.standard_errors == approx([row[f"se{k}"] for k in powers], rel=1e-4)
        for name in ("hj_distance", "j_pvalue", "hc_pvalue"):
            assert getattr(fit, name) == approx(row[name], rel=1e-4, abs=0)


def test_coefficients_and_their_covariance_match_statsmodels():
    z, returns = sample()
    powers = baseline.design(z, 4)

    class PricingErrors(GMM):
        def momcond(self, a):
            return returns * np.exp(powers @ a)[:, None] - 1

    model = PricingErrors(z, powers, returns, k_moms=8, k_params=5)
    expected = model.fit(
        np.zeros(5),
        maxiter=0,
        inv_weights=returns.T @ returns / len(z),
        weights_method="hac",
        wargs={"maxlag": 5, "centered": True},
        has_optimal_weights=False,
        optim_args={"gtol": 1e-9, "disp": False},
    )
    fit = fit_polynomial(z, returns, 4, 5)
    assert fit.coefficients == approx(expected.params, rel=1e-4)
    assert fit.covariance == approx(expected.cov_params(), rel=1e-3, abs=1e-5)  # its G is by differences


@pytest.mark.parametrize(("order", "lag"), [(2, 0), (3, 1), (4, 5), (5, 18), (6, 5), (2, 299), (2, 400)])
def test_inference_matches_the_formulas_as_written(order, lag):
    z, returns = sample(seed=order)
    fit = fit_polynomial(z, returns, order, lag)
    covariance, j_statistic = baseline.inference(z, returns, fit.coefficients, lag)
    assert fit.covariance == approx(covariance, rel=1e-6)
    assert fit.j_statistic == approx(j_statistic, rel=1e-5)


def test_a_long_sample_recovers_the_black_scholes_sdf():
    z, returns = lognormal.observations(np.random.default_rng(1), 100_000, 360, overlap=1)
    fit = fit_polynomial(z, returns, 2, 0)
    assert fit.coefficients == approx([*lognormal.true_coefficients(360), 0], abs=0.01)


def test_the_j_test_has_about_its_nominal_size_without_overlap():
    pvalues = np.array([fit_polynomial(*sample(seed, 324, 30), 4, 2).j_pvalue for seed in range(600)])
    assert np.mean(pvalues < 0.05) == approx(0.05, abs=0.025)
    assert np.mean(pvalues < 0.5) == approx(0.5, abs=0.06)


def test_the_j_test_rejects_a_mispriced_put():
    z, returns = sample(n_obs=324, horizon_days=30)
    returns[:, 3] *= 0.95
    assert fit_polynomial(z, returns, 4, 2).j_pvalue < 0.01


def test_a_sdf_that_vanishes_where_a_portfolio_pays_has_standard_errors_but_no_j_test():
    z, returns = sample(seed=34, n_obs=120, horizon_days=360)
    fit = fit_polynomial(z, returns, 4, 18)
    assert fit.shape(z[(z > 0.6) & (z < 1)]).sdf.max() < 1e-12
    assert (fit.status, fit.j_pvalue) == ("no_j_test", None)
    assert (fit.standard_errors > 0).all()


def test_the_digits_do_not_depend_on_the_arrays_layout():
    z, returns = sample()
    strided = np.repeat(z, 2)[::2]
    strided.flags.writeable = False
    first, second = (
        fit_polynomial(z, returns, 5, 5),
        fit_polynomial(strided, np.asfortranarray(returns), 5, 5),
    )
    assert first.coefficients.tolist() == second.coefficients.tolist()
    assert first.covariance.tolist() == second.covariance.tolist()


def test_a_coefficient_on_the_edge_is_flagged():
    fit = fit_polynomial(*sample(), 4, 5, bound=0.05)
    assert fit.status == "at_bound"
    assert np.abs(fit.coefficients).max() == 0.05


@pytest.mark.parametrize("far_put", [lambda returns: 0, lambda returns: returns[:, 3]], ids=["idle", "twin"])
def test_a_singular_weight_matrix_gives_no_values_and_a_reason(far_put):
    z, returns = sample()
    returns[:, 2] = far_put(returns)
    fit = fit_polynomial(z, returns, 4, 5)
    assert fit.status == "singular_weight_matrix"
    assert fit.coefficients is fit.standard_errors is fit.j_pvalue is fit.hc_pvalue is None
    with pytest.raises(UserError, match="singular_weight_matrix"):
        fit.shape([0.0])


@pytest.mark.parametrize(
    ("n_obs", "status"), [(0, "too_few_observations"), (23, "too_few_observations"), (24, "ok")]
)
def test_a_fit_needs_24_observations(n_obs, status):
    z, returns = sample(seed=3, horizon_days=30)
    assert fit_polynomial(z[:n_obs], returns[:n_obs], 2, 2).status == status


def test_coefficients_that_the_sample_cannot_tell_apart_have_no_covariance():
    z, returns = sample()
    fit = fit_polynomial(np.sign(z) / 2, returns, 2, 5)  # z² is a constant
    assert fit.status == "no_covariance"
    assert fit.covariance is fit.j_pvalue is fit.hc_pvalue is fit.shape([0.0]).lower is None


def test_assets_that_no_positive_sdf_helps_to_price_have_no_minimum():
    z, returns = sample()
    assert fit_polynomial(0 * z, -returns, 2, 5).status == "no_minimum"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"returns": np.ones((300, 7))}, r"\(300, 7\)"),
        ({"z": np.full(300, np.nan)}, "missing or infinite"),
        ({"order": 7}, "not 7"),
        ({"lag": -1}, "lag must be 0 or more"),
    ],
)
def test_bad_arguments_are_explained(change, message):
    z, returns = sample()
    with pytest.raises(UserError, match=message):
        fit_polynomial(**{"z": z, "returns": returns, "order": 4, "lag": 5} | change)


def test_shape_bands_and_end_slopes():
    fit = PolynomialFit(2, 100, 2, "ok", np.array([0.1, -0.5, 0.3]), np.diag([0.01, 0.04, 0.0]))
    shape = fit.shape([0, 2])
    log_sdf, errors = np.array([0.1, 0.1 - 1.0 + 0.3 * 3]), np.sqrt([0.01, 0.01 + 4 * 0.04])
    assert shape.sdf == approx(np.exp(log_sdf))
    assert shape.lower == approx(np.exp(log_sdf - 2 * errors))
    assert shape.upper == approx(np.exp(log_sdf + 2 * errors))
    assert fit.end_slopes() == approx((-0.5 - 0.6, -0.5 + 0.6))
