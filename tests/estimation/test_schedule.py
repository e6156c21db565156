from datetime import date

import polars as pl
import pytest

from sdf_core.estimation.schedule import first_fit_date, fit_lag
from sdf_core.method import Method


def mid_months(first, last):
    return pl.date_range(first, last, "1mo", eager=True)


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [
        (date(1996, 1, 15), date(2023, 2, 15), date(2009, 12, 1)),
        (date(2015, 1, 15), date(2019, 11, 15), None),
        (date(2015, 1, 15), date(2019, 12, 15), date(2020, 1, 1)),
        (date(2015, 1, 15), date(2024, 12, 15), date(2020, 1, 1)),
    ],
)
def test_the_first_fit_needs_sixty_months_and_is_not_before_december_2009(first, last, expected):
    assert first_fit_date(mid_months(first, last), Method()) == expected


def test_only_months_with_a_chain_count():
    days = pl.Series([date(2021, 7, 31), date(2020, 1, 2), date(2020, 1, 3), date(2020, 5, 29)])
    assert first_fit_date(days, Method(estimation={"min_history_months": 3})) == date(2021, 8, 1)
    assert first_fit_date(days.clear(), Method()) is None


def test_a_fit_is_always_dated_the_first_of_a_month():
    method = Method(estimation={"first_fit": date(2009, 12, 18)})
    assert first_fit_date(mid_months(date(1996, 1, 15), date(2012, 1, 15)), method) == date(2010, 1, 1)


def test_lags_are_one_and_a_half_horizons():
    horizons = Method().estimation.horizons
    assert [fit_lag(horizon, False, Method()) for horizon in horizons] == [2, 3, 5, 6, 9, 14, 18]
    assert [fit_lag(horizon, True, Method()) for horizon in horizons] == [45, 90, 135, 180, 270, 405, 540]
