from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal
from pytest import approx
from scipy.spatial.distance import cosine
from scipy.stats import norm

from sdf_assets.tables.forecast_scores import ForecastScore
from sdf_core.method import Method
from sdf_core.scoring.corrected import clark_west_pvalues
from sdf_core.scoring.forecasts import scored_forecasts
from sdf_core.scoring.running import HistoryMismatchError, forecast_scores

METHOD = Method()
FIRST_FIT = date(2012, 2, 1)
NOTHING = pl.DataFrame()


@pytest.fixture(scope="module")
def scores(history):
    days, premia, returns = history
    return forecast_scores(premia, returns, NOTHING, days, FIRST_FIT, METHOD)


def test_rows_are_those_of_the_table(scores):
    assert scores.columns == list(ForecastScore.model_fields)
    assert_frame_equal(scores, scores.sort("as_of", "signal", "benchmark", "horizon_days"))
    assert scores["as_of"].min() == date(2012, 2, 8)
    assert len(scores.filter(as_of=date(2012, 12, 31))) == (3 + 3 * 2) * 2


@pytest.mark.parametrize(("horizon", "lag"), [(7, 11), (30, 45)])
@pytest.mark.parametrize("as_of", [date(2012, 11, 30), date(2012, 12, 31)])
def test_matches_statsmodels(history, scores, horizon, lag, as_of):
    _, premia, returns = history
    sample = (
        premia.pivot("signal", index=["trade_date", "horizon_days"], values="premium")
        .join(returns, on=["trade_date", "horizon_days"])
        .filter(pl.col("trade_date") >= FIRST_FIT, pl.col("known_on") <= as_of, horizon_days=horizon)
        .sort("trade_date")
    )
    r, f, b = sample.select("excess_return", "tvs4", "martin").drop_nulls().to_numpy().T
    adjusted = (r - b) ** 2 - ((r - f) ** 2 - (f - b) ** 2)
    test = sm.OLS(adjusted, np.ones(len(r))).fit(cov_type="HAC", cov_kwds={"maxlags": lag})

    row = scores.filter(as_of=as_of, signal="tvs4", benchmark="martin", horizon_days=horizon).row(
        0, named=True
    )
    assert (row["n_obs"], row["lag"], row["status"]) == (len(r), lag, "ok")
    assert row["r2_os"] == approx(1 - np.sum((r - f) ** 2) / np.sum((r - b) ** 2), rel=1e-11)
    assert row["clark_west_t"] == approx(test.tvalues[0], rel=1e-10)
    assert row["p_value"] == approx(norm.sf(test.tvalues[0]), rel=1e-8)
    leverage = 1 - cosine(np.diff(r), np.diff(f))
    stored = row["change_products"] / np.sqrt(row["outcome_changes"] * row["forecast_changes"])
    assert stored == approx(leverage)
    assert row["corrected_p_value"] == approx(clark_west_pvalues(test.tvalues[0], len(r), lag, leverage))


def test_clark_west_waits_for_three_observations_a_lag(scores):
    early = pl.col("n_obs") < 3 * pl.col("lag")
    assert set(scores.filter(early).select("clark_west_t", "p_value", "status").rows()) == {
        (None, None, "too_few_observations")
    }
    assert set(scores.filter(~early)["status"]) == {"ok"}
    assert scores["r2_os"].null_count() == 0


def test_a_lag_longer_than_the_sample_is_weighted_rightly(history):
    days, premia, returns = history
    method = Method(scoring={"min_observations_per_lag": 0.1})
    row = forecast_scores(premia, returns, NOTHING, days[-1:], date(2012, 11, 1), method).row(-1, named=True)
    wide = scored_forecasts(premia, returns, date(2012, 11, 1), method).filter(horizon_days=30)
    wide = wide.pivot("signal", index=["trade_date", "excess_return"], values="premium")
    r, f, b = wide.select("excess_return", "tvs4", "martin").drop_nulls().to_numpy().T
    d = (r - b) ** 2 - (r - f) ** 2 + (f - b) ** 2
    weights = 1 - np.abs(np.subtract.outer(*[np.arange(len(d))] * 2)) / 46
    assert len(d) < row["lag"]
    assert row["clark_west_t"] == approx(d.sum() / np.sqrt((d - d.mean()) @ weights @ (d - d.mean())))


@given(cuts=st.sets(st.integers(1, 249), max_size=5), single=st.integers(1, 248))
def test_any_split_into_runs_gives_the_same_digits(history, scores, cuts, single):
    days, premia, returns = history
    runs, previous = [], NOTHING
    for start, end in pairwise(sorted({0, single, single + 1, *cuts, len(days)})):
        recent = pl.col("trade_date").is_between(days[start] - timedelta(150), days[end - 1])
        known = returns.filter(recent, pl.col("known_on") <= days[end - 1])
        runs.append(
            forecast_scores(premia.filter(recent), known, previous, days[start:end], FIRST_FIT, METHOD)
        )
        previous = runs[-1].filter(as_of=days[end - 1])
    assert_frame_equal(pl.concat(runs), scores, check_exact=True)


def test_a_contest_with_nothing_new_is_carried_forward(history, scores):
    _, premia, returns = history
    previous, day = scores.filter(as_of=date(2012, 12, 31)), date(2013, 1, 2)
    carried = forecast_scores(premia.clear(), returns.clear(), previous, pl.Series([day]), FIRST_FIT, METHOD)
    assert_frame_equal(carried, previous.with_columns(as_of=day), check_exact=True)


def test_refuses_to_go_on_from_the_wrong_history(history, scores):
    days, premia, returns = history
    previous = scores.filter(as_of=days[-3])
    with pytest.raises(HistoryMismatchError, match="last 45 are needed"):
        forecast_scores(premia.tail(8 * 60), returns, previous, days[-1:], FIRST_FIT, METHOD)
    with pytest.raises(HistoryMismatchError):
        forecast_scores(premia, returns, previous, days[-1:], date(2012, 1, 1), METHOD)
    with pytest.raises(ValueError, match="before all the days"):
        forecast_scores(premia, returns, previous, days[-3:], FIRST_FIT, METHOD)


def test_without_a_lag_the_last_forecast_is_still_needed_to_go_on(history):
    days, premia, returns = history
    method = Method(scoring={"lag_factor": 0})
    previous = forecast_scores(premia, returns, NOTHING, days[-3:-2], FIRST_FIT, method)
    new_returns = returns.filter(pl.col("known_on") > days[-3])
    with pytest.raises(HistoryMismatchError, match="last 1 are needed"):
        forecast_scores(premia, new_returns, previous, days[-1:], FIRST_FIT, method)


def test_which_forecasts_count(history):
    _, premia, returns = history
    day = pl.col("trade_date")
    premia = premia.with_columns(
        premium=0.01, overnight=day == date(2012, 3, 5), in_sample=day == date(2012, 3, 6)
    ).filter(day <= date(2012, 3, 8))
    returns = returns.with_columns(pl.when(day != date(2012, 3, 7)).then("excess_return"))

    def counted(first_fit, start):
        scored = scored_forecasts(premia, returns, first_fit, Method(scoring={"start": start}))
        return sorted(set(scored["trade_date"].dt.day()))

    assert counted(date(2012, 3, 1), date(2009, 12, 18)) == [1, 2, 8]
    assert counted(date(2012, 3, 1), date(2012, 3, 2)) == [2, 8]
    assert counted(None, date(2009, 12, 18)) == []


def test_no_scores_still_have_their_columns(history, scores):
    days, premia, returns = history
    assert_frame_equal(forecast_scores(premia, returns, NOTHING, days, None, METHOD), scores.clear())
    assert_frame_equal(forecast_scores(premia, returns, NOTHING, days[:0], FIRST_FIT, METHOD), scores.clear())


@pytest.mark.parametrize("martin", [0.03, 0.02])
def test_losses_that_never_vary_leave_the_test_undefined(history, martin):
    days, premia, returns = history
    premia = premia.with_columns(premium=pl.when(signal="martin").then(martin).otherwise(0.03))
    returns = returns.with_columns(excess_return=0.07)
    scores = forecast_scores(premia, returns, NOTHING, days[-1:], FIRST_FIT, METHOD)
    assert set(scores.select("clark_west_t", "status").rows()) == {(None, "undefined")}
