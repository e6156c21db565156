from datetime import date

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.stats import norm

import sdfmon
from sdf_core.estimation.result import PolynomialFit
from sdf_core.method import Method
from tests.homes import AS_IN_THE_PAPER


@pytest.fixture(scope="module")
def fit(analysis):
    return sdfmon.fit_sdf(analysis, "tvs2", 30)


@pytest.fixture(scope="module")
def unidentified(fit):
    result = PolynomialFit(2, fit.n_obs, 2, "no_covariance", np.array([0.0, -1.0, 0.0]), hj_distance=0.1)
    return sdfmon.FittedSdf("tvs2", result, fit.observations, Method())


@pytest.mark.parametrize(("signal", "horizon"), [("tvs4", 30), ("cvs2", 90), ("tvs4_daily", 90)])
def test_a_fit_up_to_a_months_end_is_the_next_months_fit(analysis, signal, horizon):
    fit = sdfmon.fit_sdf(analysis, signal, horizon, last="2014-10-31")
    monthly = analysis.sdf_fits.filter(fit_date=date(2014, 11, 1), signal=signal, horizon_days=horizon)
    assert fit.coefficients["estimate"].to_list() == [
        monthly[term].item() for term in fit.coefficients["term"]
    ]
    assert fit.covariance.ravel().tolist() == monthly["covariance"][0].to_list()
    for name in (
        "n_obs",
        "lag",
        "hj_distance",
        "j_statistic",
        "j_pvalue",
        "corrected_j_pvalue",
        "hc_pvalue",
        "status",
    ):
        assert getattr(fit, name) == monthly[name].item()


def test_the_real_panel_gives_the_independent_fit(market_data):
    analysis = sdfmon.analyze(
        market_data / "spx_2003_2015.parquet",
        market_data / "spx_close_yahoo.csv",
        settings={"estimation": {"horizons": [30], "daily": False}, **AS_IN_THE_PAPER},
    )
    expected = pl.read_csv(market_data / "expected" / "estimation_fits.csv").filter(
        horizon_days=30, poly_order=4
    )
    fit = sdfmon.fit_sdf(analysis)
    assert fit.n_obs == expected["n_obs"].item()
    for column, prefix in (("estimate", "a"), ("std_error", "se")):
        values = [expected[f"{prefix}{k}"].item() for k in range(5)]
        assert fit.coefficients[column].to_list() == approx(values, abs=1e-4)


def test_sample_lag_and_order_can_be_chosen(analysis):
    fit = sdfmon.fit_sdf(analysis, "tvs3", first=date(2012, 7, 1), lag=0)
    assert fit.observations["reference_date"][0] == date(2012, 7, 20)
    assert (fit.lag, len(fit.coefficients)) == (0, 4)


def test_intervals_and_bands_are_normal(fit):
    _, estimate, error, t, p_value, lower, upper = (column.to_numpy() for column in fit.coefficients)
    assert error == approx(np.sqrt(np.diag(fit.covariance)))
    assert (t, p_value) == (approx(estimate / error), approx(2 * norm.sf(abs(estimate / error))))
    assert np.array([lower, upper]) == approx(np.array(norm.interval(0.95, estimate, error)))
    assert fit.shape(0).row(0) == approx((0, *np.exp(estimate[0] + np.array([0, -2, 2]) * error[0])))


def test_a_summary_has_the_numbers_and_the_caveats(analysis, fit):
    summary = fit.summary()
    rows = [line.split()[1:] for line in summary.splitlines() if line.startswith(("a0", "a1", "a2"))]
    assert np.array(rows, dtype=float) == approx(fit.coefficients.drop("term").to_numpy(), abs=5e-4)
    assert "simulated market" in summary and "In-sample" in summary
    assert "overlap" not in summary
    assert "overlap" in sdfmon.fit_sdf(analysis, "tvs2", 90).summary()


def test_a_plot_draws_the_shape_and_says_what_it_is(fit):
    import vl_convert

    spec = fit.plot(np.linspace(-1, 1, 5)).to_dict()
    assert fit.shape(np.linspace(-1, 1, 5)).to_dicts() in spec["datasets"].values()
    picture = vl_convert.vegalite_to_svg(spec)
    for part in ("simulated market", "In-sample", "mark-area", "mark-line"):
        assert part in picture


def test_a_fit_without_standard_errors_still_prints_and_plots(unidentified):
    assert unidentified.coefficients.row(1) == ("a1", -1.0, None, None, None, None, None)
    assert unidentified.shape(1).row(0) == (1, approx(np.exp(-1)), None, None)
    assert "no standard errors" in unidentified.summary().replace("\n", " ")
    assert "Band" not in unidentified.plot().to_json()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"signal": "martin"}, "not a signal that can be fitted here: tvs2"),
        ({"horizon_days": 60}, r"estimation.horizons is \[30, 90\]"),
        ({"last": "2012-12-31"}, "from 24 months .* there are 11"),
        ({"signal": "tvs4_daily", "last": "2012-12-31"}, "from 24 months"),
        ({"lag": -1}, "lag must be"),
        ({"lag": 1.5}, "lag must be"),
    ],
)
def test_a_fit_that_cannot_be_made_says_why(analysis, arguments, message):
    with pytest.raises(sdfmon.UserError, match=message):
        sdfmon.fit_sdf(analysis, **arguments)


def test_one_day_or_a_bare_frame_is_not_enough(chain):
    with pytest.raises(sdfmon.UserError, match="volatility is frozen at the first monthly fit"):
        sdfmon.fit_sdf(sdfmon.analyze(chain), "cvs4")
    with pytest.raises(sdfmon.UserError, match=r"fit_sdf\(analyze\(quotes\)\)"):
        sdfmon.fit_sdf(chain)


def test_a_sample_with_no_fall_in_it_cannot_be_fitted(settings):
    calm = sdfmon.analyze(
        sdfmon.simulate("2012-01-01", "2014-12-31", seed=3, quotes_per_day=240), settings=settings
    )
    assert calm.basis_returns.filter(horizon_days=90, monthly=True)["put_far"].max() == 0
    with pytest.raises(sdfmon.UserError, match="collinear, as when a put never pays"):
        sdfmon.fit_sdf(calm, "tvs2", 90)
