"""Observations and fits over whole histories, from quotes on."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

import sdfmon
from sdf_core.estimation.basis import ASSETS
from sdf_core.method import Method
from sdf_core.scoring.evaluation import period_scores
from sdf_core.scoring.forecasts import scored_forecasts
from tests.homes import AS_IN_THE_PAPER

SETTINGS = {"estimation": {"horizons": [30, 90], "orders": [3], "min_history_months": 30}}


@pytest.fixture(scope="module")
def simulated():
    market = sdfmon.simulate("2012-01-01", "2014-12-31", seed=2, quotes_per_day=200)
    quotes = market.quotes()
    return quotes, market.closes, sdfmon.analyze(quotes, market.closes, settings=SETTINGS)


@pytest.mark.parametrize(
    "cut",
    [date(2013, 3, 15), date(2014, 6, 30), date(2014, 7, 1), date(2014, 10, 16)],
    ids=["an expiry day", "the eve of the first fit", "the first fit", "the eve of an expiry"],
)
def test_cutting_the_input_changes_nothing_that_was_known_by_then(simulated, cut):
    quotes, closes, whole = simulated
    known = pl.col("trade_date") <= cut
    part = sdfmon.analyze(quotes.filter(known), closes.filter(known), settings=SETTINGS)
    expected = whole.basis_returns.filter(pl.col("available_on") <= cut)
    assert ("cvs" in expected["strike_set"]) == (cut >= date(2014, 7, 1))
    assert_frame_equal(part.basis_returns, expected, check_exact=True)
    assert_frame_equal(part.sdf_fits, whole.sdf_fits.filter(pl.col("fit_date") <= cut), check_exact=True)


def test_a_fit_counts_only_observations_that_settled_before_its_date(simulated):
    whole = simulated[2]
    assert whole.sdf_fits["fit_date"].min() == date(2014, 7, 1)
    assert whole.sdf_fits["a0"].count() > 20
    monthly = whole.basis_returns.filter("monthly", strike_set="tvs", status="ok")
    for fit in whole.sdf_fits.filter(signal="tvs3").iter_rows(named=True):
        settled = monthly.filter(pl.col("expiry") < fit["fit_date"], horizon_days=fit["horizon_days"])
        assert fit["n_obs"] == len(settled)


def test_basis_returns_of_the_real_panel_match_an_independent_implementation(panel, market_data):
    expected = pl.read_csv(market_data / "expected" / "estimation_panel.csv", try_parse_dates=True)
    expected.columns = [*expected.columns[:4], *ASSETS]
    rows = panel.basis_returns.filter("monthly", pl.col("horizon_days").is_in([30, 180]), strike_set="tvs")
    assert_frame_equal(rows[expected.columns[:3]], expected[:, :3], check_dtypes=False)
    gaps = np.abs(rows["z", *ASSETS].to_numpy() - expected[:, 3:].to_numpy()).max(axis=1)
    on_a_close = (expected["expiry"] > panel.quotes["trade_date"].max()).to_numpy()
    assert gaps[~on_a_close].max() < 1e-9
    assert gaps[on_a_close].max() < 1e-5  # the file's closes are 32-bit floats, which the others rounded


def r2_percents(analysis, signal):
    scored = scored_forecasts(analysis.equity_premia, analysis.realized_returns, date(2009, 12, 1), Method())
    scores = period_scores(scored, None, date(2015, 12, 17), Method()).filter(
        signal=signal, benchmark="martin"
    )
    return (100 * scores.sort("horizon_days")["r2_os"]).to_list()


def test_forecasts_on_the_real_panel_score_as_an_independent_implementations_do(panel):
    assert r2_percents(panel, "tvs4") == approx([1.1, 2.0, 6.0, 7.0, 5.8], abs=0.05)
    assert r2_percents(panel, "tvs4_daily") == approx([2.2, 2.2, 5.6, 11.1, 10.0], abs=0.05)
    assert r2_percents(panel, "cvs4")[:4] == approx([-2.6, -1.4, 4.5, 5.7], abs=0.05)


def test_cvs4_at_180_days_differs_from_it_only_by_lower_minima_on_the_edge(panel, market_data):
    estimation = {"horizons": [180], "orders": [4], "daily": False, "coefficient_bound": 30}
    narrow = sdfmon.analyze(
        panel.quotes,
        market_data / "spx_close_yahoo.csv",
        settings={"estimation": estimation, **AS_IN_THE_PAPER},
    )
    assert r2_percents(narrow, "cvs4") == approx([10.3], abs=0.05)
    wide, inside = (
        fits.filter(signal="cvs4", horizon_days=180) for fits in (panel.sdf_fits, narrow.sdf_fits)
    )
    lower = wide["hj_distance"] < inside["hj_distance"] - 1e-9
    assert lower.any()
    assert (lower == (wide["status"] == "at_bound")).all()
