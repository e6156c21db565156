from datetime import timedelta

import numpy as np
import polars as pl
from pytest import approx

from sdf_assets.report import chain, history, shapes
from sdf_assets.report.palette import signal_lines
from sdf_assets.report.vega import DASHED, SOLID, Line
from sdf_core.method import Method
from tests.report.warehouses import FIRST, add_premia


def test_the_gain_is_the_squared_error_saved_so_far_in_squared_percent(stored, study):
    _, gain = history.score_charts(stored, study.periods["full"].last, signal_lines(study.method))
    day, drawn = gain.data.filter(horizon=30, benchmark="martin").select("date", "tvs4").row(10)
    saved = stored.value(
        """
        SELECT sum((excess_return - bound.premium) ** 2 - (excess_return - own.premium) ** 2)
        FROM realized_returns
            JOIN (FROM equity_premia WHERE signal = 'tvs4') own USING (trade_date, horizon_days)
            JOIN (FROM equity_premia WHERE signal = 'martin') bound USING (trade_date, horizon_days)
        WHERE horizon_days = 30 AND trade_date >= ? AND known_on <= ?
        """,
        [study.periods["full"].first, day],
    )
    assert drawn == approx(saved * 100**2, abs=0.05)


def test_a_shape_is_the_fit_with_two_standard_errors_beside_the_papers(study):
    fit = study.fits.filter(signal="tvs4", horizon_days=30).row(0, named=True)
    curve = shapes.shape_chart(study.fits, "tvs4", Line("own", "blue")).data.filter(horizon=30)
    centre, right = (curve.filter((pl.col("z") - z).abs() < 1e-9).row(0, named=True) for z in (0, 2))
    assert np.log([centre["lower"], centre["sdf"], centre["upper"]]) == approx(
        fit["a0"] + np.array([-2, 0, 2]) * fit["se0"]
    )
    # The paper prints coefficients that sum to −0.094, and a right slope of 0.215.
    assert np.log(right["paper"]) == approx(-0.094 + 0.215, abs=0.002)


def test_the_smile_is_the_kept_quotes_of_the_nearest_expiry(stored):
    day = stored.value("SELECT max(trade_date) FROM chains")
    days, count = stored.rows(
        "SELECT days, n_strikes FROM variance_swaps WHERE trade_date = ? ORDER BY abs(days - 90)", [day]
    )[0]
    smile = chain.smile_chart(stored, day, (90,)).data
    assert smile["days"].to_list() == [round(days)] * count
    assert smile["moneyness"].min() < 1 < smile["moneyness"].max()


def test_a_headline_that_passes_to_a_bound_is_two_lines_and_the_bound_is_dashed(db):
    add_premia(db, "tvs4", [0.06, 0.07])
    add_premia(db, "cyl", [0.03, 0.04], start=2)
    lines = signal_lines(Method())
    chart = history.headline_chart(db, history.drawn_days(db, FIRST), lines)
    assert chart.data["tvs4", "cyl"].rows() == [(0.06, None), (0.07, None), (None, 0.03), (None, 0.04)]
    assert chart.data["upper"].to_list() == approx([0.08, 0.09, 0.05, 0.06])
    assert (lines["tvs4"].dash, lines["cyl"].dash) == (SOLID, DASHED)


def test_only_the_last_year_is_drawn_day_by_day(db):
    add_premia(db, "martin", [0.03] * (700 + 366))  # FIRST is a Monday
    assert len(history.drawn_days(db, FIRST + timedelta(699 + 366))) == 100 + 366
