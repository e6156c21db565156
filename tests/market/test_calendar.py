from datetime import UTC, date, datetime

import polars as pl
import pytest
from pydantic import ValidationError

from sdf_core.columns import SETTLEMENT
from sdf_core.errors import UserError
from sdf_core.market.arrays import slice_codes, slice_days
from sdf_core.market.calendar import Market, trading_calendar


@pytest.fixture(scope="module")
def nyse():
    return trading_calendar(Market())


@pytest.mark.parametrize(
    ("stated", "session"),
    [
        (date(2011, 2, 19), date(2011, 2, 18)),  # a Saturday
        (date(2022, 6, 18), date(2022, 6, 17)),  # one after Saturday expiries ended
        (date(2014, 4, 19), date(2014, 4, 17)),  # the Saturday after Good Friday
        (date(2001, 9, 14), date(2001, 9, 10)),
        (date(2025, 1, 1), date(2024, 12, 31)),
        (date(1996, 1, 4), date(1996, 1, 4)),
        (date(1900, 1, 4), None),
    ],
)
def test_a_closed_day_moves_to_the_trading_day_before(nyse, stated, session):
    assert pl.select(nyse.on_or_before(pl.lit(stated))).item() == session


def test_2023_had_250_trading_days(nyse):
    assert len(nyse.sessions_between(date(2023, 1, 3), date(2023, 12, 29))) == 250


def test_monthly_expiries_are_third_fridays_or_the_trading_day_before(nyse):
    days = [day.day for day in nyse.monthly_expiries if day.year == 2022]
    assert days == [21, 18, 18, 14, 20, 17, 15, 19, 16, 21, 18, 16]


@pytest.mark.parametrize(("rule", "days"), [("Last  Thursday", [25, 29, 28]), ("1st monday", [2023, 5, 4])])
def test_other_expiry_rules(rule, days):
    expiries = trading_calendar(Market(monthly_expiry=rule)).monthly_expiries
    found = expiries.filter(expiries.is_between(date(2023, 12, 29), date(2024, 3, 29)))
    assert [day.day if day.year == 2024 else day.year for day in found] == days


def test_an_am_expiry_is_shorter_by_its_last_trading_day():
    slices = pl.DataFrame({"trade_date": date(2022, 5, 18), "expiry": [date(2022, 6, 17), date(2022, 6, 24)]})
    codes = slice_codes(slices.with_columns(settlement=pl.Series(["AM", "PM"], dtype=SETTLEMENT)))
    assert slice_days(codes, Market().am_hours).tolist() == [30 - 6.5 / 24, 37]


@pytest.mark.parametrize(
    ("moment", "closed"),
    [
        ((2023, 7, 5, 19, 59), date(2023, 7, 3)),
        ((2023, 7, 5, 20), date(2023, 7, 5)),
        ((2023, 11, 24, 18), date(2023, 11, 24)),
    ],
)
def test_the_last_close_follows_the_exchanges_clock(nyse, moment, closed):
    assert nyse.last_closed_session(datetime(*moment, tzinfo=UTC)) == closed


def test_an_unknown_rule_or_calendar_is_refused():
    with pytest.raises(ValidationError, match="3rd friday"):
        Market(monthly_expiry="5th sunday")
    with pytest.raises(UserError, match="MOON"):
        trading_calendar(Market(calendar="moon"))


def test_a_market_can_add_sessions_and_holidays():
    saturday, friday = date(2024, 3, 9), date(2024, 3, 15)
    calendar = trading_calendar(Market(extra_sessions=[saturday], extra_holidays=[friday]))
    assert [day.day for day in calendar.sessions_between(date(2024, 3, 8), friday)] == [8, 9, 11, 12, 13, 14]
    assert calendar.monthly_expiry_of(2024, 3) == date(2024, 3, 14)
    assert calendar.last_closed_session(datetime(2024, 3, 9, 20, 59, tzinfo=UTC)) == date(2024, 3, 8)
    assert calendar.last_closed_session(datetime(2024, 3, 9, 21, tzinfo=UTC)) == saturday
    with pytest.raises(ValidationError, match="2024-03-09 is in both"):
        Market(extra_sessions=[saturday], extra_holidays=[saturday])


def test_each_month_follows_the_rule_of_its_time():
    rules = [
        {"before": date(2024, 3, 1), "monthly_expiry": "2nd friday", "monthly_settlement": "PM"},
        {"before": date(2024, 2, 1), "monthly_expiry": "1st friday", "monthly_settlement": "AM"},
    ]
    calendar = trading_calendar(Market(earlier_rules=rules))
    expiries = [calendar.monthly_expiry_of(2024, month) for month in (1, 2, 3)]
    assert expiries == [date(2024, 1, 5), date(2024, 2, 9), date(2024, 3, 15)]
    assert calendar.days.filter(pl.col("day").is_in(expiries))["settlement"].to_list() == ["AM", "PM", "AM"]


@pytest.mark.parametrize("code", ["XBOM", "XSHG", "XSES", "XDFM"])
def test_trading_goes_on_after_the_last_known_holiday(code):
    calendar = trading_calendar(Market(calendar=code))
    assert calendar.holidays_known_until < date(2060, 1, 1)
    assert calendar.last_closed_session(datetime(2060, 3, 3, 1, tzinfo=UTC)) == date(2060, 3, 2)
    assert calendar.last_closed_session(datetime(2060, 3, 7, 12, tzinfo=UTC)) == date(2060, 3, 5)
