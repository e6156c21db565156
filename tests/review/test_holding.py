"""Doubtful days in a simulated market, followed into every table that they could spoil."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import sdfmon
from tests import homes

FIRST, LAST = date(2023, 1, 3), date(2023, 12, 29)
BEFORE, DAY = date(2023, 6, 15), date(2023, 6, 16)  # a monthly expiry: it starts and ends observations
SETTINGS = {
    "estimation": {"horizons": [30], "orders": [2], "min_history_months": 10, "min_observations": 9},
    "scoring": {"start": "2023-01-01"},
}


def analysis(*chains, closes=None, last=LAST, **settings):
    """The market without DAY, and with `chains`."""
    others = homes.quotes(FIRST, last).filter(pl.col("trade_date") != DAY)
    return sdfmon.analyze(pl.concat([others, *chains]), closes, settings=SETTINGS | settings)


def repeated():
    return homes.quotes(BEFORE, BEFORE).with_columns(trade_date=DAY).filter(pl.col("expiry") > DAY)


def of_another_index(first=DAY, last=DAY):
    return homes.quotes(first, last).with_columns(pl.col("strike", "bid", "ask", "index_level") * 0.72)


def suspect(result):
    return dict(result.day_reviews.filter(status="suspect").select("trade_date", "reason").rows())


def test_no_day_of_the_sound_market_is_suspect():
    assert suspect(analysis(homes.quotes(DAY, DAY))) == {}


@pytest.mark.parametrize(
    ("chain", "words"),
    [(repeated, f"repeats that of {BEFORE}: 100%"), (of_another_index, "another index's chain")],
)
def test_a_suspect_day_is_stored_but_moves_no_other_number(chain, words):
    held, without = analysis(chain()), analysis()
    assert list(suspect(held)) == [DAY] and words in suspect(held)[DAY]
    assert held.equity_premia.filter(trade_date=DAY, signal="martin")["status"].item() == "suspect"
    assert held.equity_premia.filter(trade_date=DAY, signal="martin")["premium"].item() > 0
    assert held.headline_premia.filter(trade_date=DAY).select("premium", "status").row(0) == (None, "suspect")
    for name in ("equity_premia", "headline_premia", "realized_returns"):
        assert_frame_equal(getattr(held, name).filter(pl.col("trade_date") != DAY), getattr(without, name))
    for name in ("basis_returns", "sdf_fits", "forecast_scores"):
        assert len(getattr(without, name))
        assert_frame_equal(getattr(held, name), getattr(without, name))


def test_a_setting_turns_the_holding_off():
    result = analysis(repeated(), last=DAY, health={"hold_suspect_days": False})
    assert result.day_reviews.filter(trade_date=DAY)["status"].item() == "not_held"
    assert result.headline_premia.filter(trade_date=DAY)["premium"].item() > 0


def test_a_feed_of_another_index_stays_held_and_the_right_one_passes_at_once():
    last_wrong, last = date(2023, 6, 26), date(2023, 6, 30)
    chains = [homes.quotes(FIRST, BEFORE), of_another_index(DAY, last_wrong)]
    result = sdfmon.analyze(pl.concat([*chains, homes.quotes(date(2023, 6, 27), last)]), settings=SETTINGS)
    assert list(suspect(result)) == chains[1]["trade_date"].unique().sort().to_list()


def test_a_review_uses_no_later_day():
    on_the_day, later = analysis(repeated(), last=DAY), analysis(repeated())
    assert_frame_equal(on_the_day.day_reviews, later.day_reviews.filter(pl.col("trade_date") <= DAY))


def test_the_real_crash_of_2008_is_not_held(market_data):
    panel = pl.read_parquet(market_data / "spx_2003_2015.parquet")
    autumn = panel.filter(pl.nth(0).cast(pl.Date).is_between(date(2008, 8, 1), date(2008, 11, 26)))
    for closes in (None, market_data / "spx_close_yahoo.csv"):
        result = sdfmon.analyze(autumn, closes)
        assert len(result.day_reviews) > 80 and suspect(result) == {}
