from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.stats import norm

from sdf_core.method import Method
from tests.market.chains import DAY, analyse, black_slice, chain, fit_rows, row

WIDE = Method(spanning={"grid_steps": 10_000, "grid_width": 8})
YEARS = 360 / 365
DEVIATION, DISCOUNT = 0.2 * np.sqrt(YEARS), np.exp(-0.05 * YEARS)


def at_a_year(signal, coefficients, **columns):
    fits = fit_rows(signal, coefficients, horizons=[360], **columns)
    return row(analyse(black_slice(360), WIDE, fits).premia, signal=signal, horizon_days=360)


@pytest.mark.parametrize(("signal", "sigma_bar", "sharpe"), [("tvs2", 0.1, 0.4), ("cvs2", 0.1, 0.8)])
def test_black_and_scholess_sdf_gives_their_premia(signal, sigma_bar, sharpe):
    covariance = np.diag([5.0, 0.01, 0.0]).ravel().tolist()
    found = at_a_year(signal, [3.0, -0.4, 0.0], sigma_bar=sigma_bar, covariance=covariance)
    growth = np.exp(sharpe * DEVIATION)
    error = 0.1 * growth * DEVIATION * (sharpe / 0.4) / DISCOUNT
    expected = {
        "premium": (growth - 1) / DISCOUNT,
        "annualized": (growth - 1) / DISCOUNT * 365 / 360,
        "log_premium": sharpe * DEVIATION - DEVIATION**2 / 2,
        "hj_bound": np.sqrt(np.expm1(sharpe**2) * np.expm1(DEVIATION**2)) * growth / DISCOUNT,
        "instability": np.expm1(sharpe**2),
        "std_error": error,
        "lower": (growth - 1) / DISCOUNT - 1.959964 * error,
        "upper": (growth - 1) / DISCOUNT + 1.959964 * error,
    }
    assert {name: found[name] for name in expected} == approx(expected, rel=1e-5)
    assert (found["fit_date"], found["in_sample"], found["status"]) == (DAY, False, "ok")


def test_a_curved_sdf_is_continued_along_its_tangents():
    shape = np.polynomial.Polynomial([0.3, -0.6, -0.5, 0.3, 0.5, 0.05, -0.1])

    def mean(payoff):
        def integrand(z):
            edge = np.clip(z, -1, 1)
            sdf = np.exp(shape(edge) + shape.deriv()(edge) * (z - edge))
            return payoff(np.exp(z * DEVIATION)) / sdf * norm.pdf(z + DEVIATION / 2)

        return quad(integrand, -9, 9, points=[-1, 1])[0]

    found = at_a_year("tvs6", shape.coef)
    assert found["premium"] == approx(mean(lambda x: x - 1) / mean(np.ones_like) / DISCOUNT, abs=1e-6)
    assert found["log_premium"] == approx(mean(np.log) / mean(np.ones_like), abs=1e-6)
    assert found["std_error"] is None and found["status"] == "ok"


def test_the_band_of_a_blend_follows_from_numerical_derivatives():
    quotes, a = chain(black_slice(20, 0.3), black_slice(45)), np.array([0, -0.3, 0.1, 0.1, 0.05, 0.01, 0.02])
    root = np.random.default_rng(0).normal(0, 0.1, (7, 7))

    def value(coefficients, column):
        fits = fit_rows("tvs6", coefficients, covariance=(root @ root.T).ravel().tolist())
        return row(analyse(quotes, fits=fits).premia, signal="tvs6", horizon_days=30)[column]

    gradient = np.array([value(a + h, "premium") - value(a - h, "premium") for h in 1e-4 * np.eye(7)]) / 2e-4
    assert value(a, "std_error") == approx(np.linalg.norm(gradient @ root), rel=1e-6)


def test_a_day_uses_only_the_fit_of_its_own_month():
    days = [date(2022, 4, 29), date(2022, 5, 31), date(2022, 6, 1), date(2022, 7, 1)]
    may, june = date(2022, 5, 1), date(2022, 6, 1)
    fits = pl.concat([fit_rows("tvs2", [0, -0.1, 0], month=may), fit_rows("tvs2", [0, 0.1, 0], month=june)])
    found = analyse(chain(*(black_slice(30, day=day) for day in days)), fits=fits).premia
    found = found.filter(signal="tvs2", horizon_days=30)
    assert found["fit_date"].to_list() == [None, may, june, None]
    assert found["premium"].sign().to_list() == [None, 1, -1, None]
    assert found["status"].to_list() == ["no_fit_yet", "ok", "ok", "no_fit_yet"]


def test_a_missing_premium_says_why():
    failed = fit_rows("tvs4", [], status="singular_weight_matrix")
    fits = pl.concat([failed, fit_rows("tvs2", [0, -0.1, 0], horizons=[360])])
    premia = analyse(black_slice(30), fits=fits).premia
    assert row(premia, signal="tvs4", horizon_days=30)["status"] == "singular_weight_matrix"
    assert row(premia, signal="tvs2", horizon_days=360)["status"] == "out_of_reach"
    assert row(premia, signal="historical_average", horizon_days=30)["status"] == "no_returns_yet"
    assert premia.drop_nulls("premium")["signal"].to_list() == ["cyl", "martin", "tvs4_published"]
    assert (premia["premium"].is_null() == (premia["status"] != "ok")).all()


def test_the_historical_average_needs_no_chain():
    later = DAY + timedelta(1)
    averages = pl.DataFrame(
        {"trade_date": [later, later + timedelta(1)], "horizon_days": 60, "average": [0.012, 9]}
    )
    premia = analyse(black_slice(30), days=[DAY, later], averages=averages).premia
    found = premia.filter(signal="historical_average").drop_nulls("premium")
    assert found["trade_date", "horizon_days", "annualized", "status"].rows() == [
        (later, 60, approx(0.073), "ok")
    ]


def test_the_published_sdf_is_in_sample_until_february_2023():
    days = [date(2023, 2, 28), date(2023, 3, 1)]
    premia = analyse(chain(*(black_slice(30, day=day) for day in days))).premia
    assert set(premia.filter("in_sample")["trade_date", "signal"].rows()) == {(days[0], "tvs4_published")}
    assert premia.filter(signal="tvs4_published", horizon_days=30)["status"].to_list() == ["ok", "ok"]


def test_the_published_sdf_is_for_spx_and_its_own_horizons():
    assert (
        "tvs4_published"
        not in analyse(black_slice(30), Method(market={"underlying": "RUT"})).premia["signal"]
    )
    premia = analyse(black_slice(45), Method(estimation={"horizons": [45]})).premia
    assert premia.filter(signal="tvs4_published")["premium", "status"].row(0) == (None, "not_published")
