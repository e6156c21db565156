from datetime import date

import numpy as np
import polars as pl
from polars.testing import assert_frame_equal
from pytest import approx

from sdf_core.market.calendar import trading_calendar
from sdf_core.method import Method
from sdf_core.scoring.returns import historical_averages, realized_returns

METHOD = Method()
EVER = date(2000, 1, 1), date(2030, 1, 1)


def terms(days, horizon=30, **columns):
    values = {"discount": 0.98, "forward": 100.0, "overnight": False, "status": pl.lit("ok")} | columns
    return pl.DataFrame({"trade_date": days}).with_columns(horizon_days=horizon, **values)


def closes(days, values):
    unknown = dict.fromkeys(["spot", "index_level", "settlement_value"], pl.lit(None, pl.Float64))
    return pl.DataFrame({"trade_date": days, "close": values}).with_columns(overnight=False, **unknown)


def test_return_settles_on_the_last_trading_day_of_its_horizon():
    # Thirty days after 2022-03-17 is the Saturday after Good Friday.
    levels = closes([date(2022, 4, 13), date(2022, 4, 14), date(2022, 4, 18)], [90.0, 104.9, 120.0])
    levels = levels.with_columns(settlement_value=50.0)
    returns = realized_returns(terms([date(2022, 3, 17)]), levels, *EVER, METHOD)
    assert returns.rows() == [(date(2022, 3, 17), 30, date(2022, 4, 14), approx(0.05), "ok")]


def test_a_range_selects_by_the_day_of_the_outcome():
    days = [date(2022, 5, day) for day in (3, 4, 5, 6, 9)]
    friday = date(2022, 6, 3)
    returns = realized_returns(terms(days), closes([friday], [100.0]), friday, friday, METHOD)
    assert returns["trade_date"].to_list() == days[1:4]


def test_a_missing_return_says_why():
    day, end = date(2022, 5, 6), date(2022, 6, 3)
    levels = closes([day, end], [100.0, 101.0])
    cases = {
        "no_index_level": terms([day], horizon=31),
        "overnight": terms([day], overnight=True),
        "out_of_reach": terms([day], forward=pl.lit(None, pl.Float64), status=pl.lit("out_of_reach")),
        "no_trading_day": terms([day], horizon=2),
    }
    for status, term in cases.items():
        returns = realized_returns(term, levels, *EVER, METHOD)
        assert returns.select("excess_return", "status").rows() == [(None, status)]


def test_a_missing_variance_does_not_cost_the_return():
    term = terms([date(2022, 5, 6)], status=pl.lit("thin_slice"))
    returns = realized_returns(term, closes([date(2022, 6, 3)], [109.8]), *EVER, METHOD)
    assert returns.select("excess_return", "status").rows() == [(approx(0.1), "ok")]


def test_day_by_day_gives_the_same_digits():
    days = trading_calendar(METHOD.market).sessions_between(date(2022, 1, 1), date(2022, 4, 30))
    prices = np.random.default_rng(0).uniform(90, 110, (3, len(days)))
    term = terms(days, forward=pl.Series(prices[0]), discount=pl.Series(prices[1] / 100))
    levels = closes(days, prices[2])
    daily = pl.concat(realized_returns(term, levels, day, day, METHOD) for day in days)
    assert_frame_equal(daily, realized_returns(term, levels, days[0], days[-1], METHOD), check_exact=True)


def test_average_uses_only_returns_already_known():
    day = [date(2022, 5, number) for number in range(2, 7)]
    returns = pl.DataFrame(
        {
            "trade_date": [date(2022, 4, number) for number in (1, 4, 5, 6, 1)],
            "horizon_days": [30, 30, 30, 30, 60],
            "known_on": [day[1], day[1], day[2], day[3], day[4]],
            "excess_return": [0.01, 0.03, None, 0.08, -0.5],
        }
    )
    assert historical_averages(returns, pl.Series(day)).rows() == [
        (day[1], 30, approx(0.02)),
        (day[2], 30, approx(0.02)),
        (day[3], 30, approx(0.04)),
        (day[4], 30, approx(0.04)),
        (day[4], 60, -0.5),
    ]
    assert historical_averages(returns.clear(), pl.Series(day)).is_empty()
    assert historical_averages(returns, pl.Series(day[:1])).is_empty()
