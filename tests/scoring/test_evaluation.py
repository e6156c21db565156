from datetime import date
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx
from statsmodels.stats.sandwich_covariance import S_hac_simple

from sdf_core.method import Method
from sdf_core.scoring.corrected import clark_west_pvalues
from sdf_core.scoring.evaluation import period_scores, pooled_scores, sample_scores
from sdf_core.scoring.forecasts import Pairs, scored_forecasts
from sdf_core.scoring.returns import historical_averages
from sdf_core.scoring.running import forecast_scores

METHOD = Method()
FIRST_FIT = date(2012, 1, 1)


@pytest.fixture(scope="module")
def scored(history):
    return scored_forecasts(*history[1:], FIRST_FIT, METHOD)


def score(realized, forecast, benchmark, lag):
    pairs = Pairs(*np.array(np.broadcast_arrays(realized, forecast, benchmark)))
    return SimpleNamespace(**sample_scores([(pairs, lag)], METHOD.scoring).row(0, named=True))


def test_r2_against_the_expanding_mean():
    days = pl.date_range(date(2022, 5, 2), date(2022, 5, 6), eager=True)
    realized = [0.01, -0.01, 0.04, 0.06]
    returns = pl.DataFrame(
        {"trade_date": days[:4], "horizon_days": 1, "known_on": days[1:], "excess_return": realized}
    )
    average = historical_averages(returns, days[2:4])["average"]
    assert score(realized[2:], [0.03, 0.03], average, 0).r2_os == approx(0.7353, abs=5e-5)


def test_alternating_loss_differences_give_a_statistic_of_one():
    # Against a benchmark of zero, a forecast of one half makes each loss difference the return itself.
    result = score([1.1, -0.9] * 5, 0.5, 0.0, 1)
    assert (result.clark_west_t, result.p_value, result.lag) == approx((1.0, 0.158655, 1), abs=1e-6)


def test_losing_to_the_benchmark_is_no_evidence_for_a_forecast():
    result = score([-1.1, 0.9] * 5, 0.5, 0.0, 1)
    assert (result.clark_west_t, result.p_value) == approx((-1.0, 0.841345), abs=1e-6)


def test_scores_that_cannot_be_had_say_why():
    realized = [1.1, -0.9] * 5
    equal, perfect = score(realized, 0.2, 0.2, 1), score(realized, 0.2, realized, 1)
    assert (equal.r2_os, equal.p_value, equal.corrected_p_value, equal.status) == (0, None, None, "undefined")
    assert (perfect.r2_os, perfect.p_value, perfect.status) == (None, None, "perfect_benchmark")


@pytest.mark.parametrize(("forecast", "leverage"), [([0.5] * 10, 0), ([0.6, 0.4] * 5, 1)])
def test_leverage_is_one_if_the_forecast_moves_with_the_outcome_and_zero_if_it_never_moves(
    forecast, leverage
):
    result = score([1.1, -0.9] * 5, forecast, 0.0, 1)
    assert result.corrected_p_value == approx(clark_west_pvalues(result.clark_west_t, 10, 1, leverage))


def test_a_period_agrees_with_running_scores_of_the_same_forecasts(history, scored):
    days, premia, returns = history
    first, last = date(2012, 2, 1), date(2012, 10, 31)
    made = premia.filter(pl.col("trade_date") <= last)
    running = forecast_scores(made, returns, pl.DataFrame(), days[-1:], first, METHOD)
    period = period_scores(scored, first, last, METHOD)
    assert_frame_equal(period, running.select(period.columns), rel_tol=1e-9)


def test_pooling_divides_errors_by_the_long_run_deviation_of_returns(history, scored):
    wide = scored.pivot("signal", index=["trade_date", "horizon_days", "excess_return"], values="premium")
    errors = []
    for horizon, lag in [(7, 11), (30, 45)]:
        rows = wide.filter(horizon_days=horizon).sort("trade_date")
        realized = rows["excess_return"].to_numpy()
        deviation = np.sqrt(S_hac_simple(realized - realized.mean(), nlags=lag).item() / len(realized))
        both = rows.select(pl.col("tvs4", "cyl") - pl.col("excess_return")).drop_nulls()
        errors.append(both.to_numpy() / deviation)
    signal_loss, benchmark_loss = (np.vstack(errors) ** 2).sum(axis=0)

    pooled = pooled_scores(scored, None, None, METHOD).filter(signal="tvs4", benchmark="cyl")
    assert pooled.row(0)[2:] == (2, len(np.vstack(errors)), approx(1 - signal_loss / benchmark_loss))


def test_a_period_too_short_to_score_is_empty(scored):
    day = date(2012, 6, 1)
    assert period_scores(scored, date(2020, 1, 1), None, METHOD).is_empty()
    assert pooled_scores(scored, day, day, METHOD).is_empty()
