import numpy as np
import polars as pl
from pytest import approx

from sdf_assets.report import chain, history, shapes


def test_the_gain_is_the_squared_error_saved_so_far_in_squared_percent(stored, study):
    _, gain = history.score_charts(stored)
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
    curve = shapes.shape_chart(study.fits, "tvs4", "own", "blue").data.filter(horizon=30)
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
