"""Trading days, monthly expiries and settlement."""

import re
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cache
from typing import Any, Literal

import numpy as np
import polars as pl
from pydantic import Field, field_validator

from sdf_core.errors import UserError
from sdf_core.section import Section

FIRST_DAY, LAST_DAY = date(1980, 1, 1), date(2069, 12, 31)

_WEEKS = ["1st", "2nd", "3rd", "4th", "last"]
_WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday"]


class Market(Section):
    """The underlying and its exchange. One home holds one underlying."""

    underlying: str = Field("SPX", min_length=1, description="The index's ticker.")
    calendar: str = Field("XNYS", description="An exchange_calendars code.")
    monthly_expiry: str = Field(
        "3rd friday", description="The standard expiry: 1st to 4th or last, and a weekday."
    )
    monthly_settlement: Literal["AM", "PM"] = Field("AM", description="How the standard expiry settles.")
    am_hours: float = Field(6.5, ge=0, lt=24, description="Hours from an AM settlement to the close.")
    simulated: bool = Field(False, description="Label every output as simulated.")

    @field_validator("underlying", "calendar")
    @classmethod
    def _upper_case(cls, name: str) -> str:
        return name.strip().upper()

    @field_validator("monthly_expiry")
    @classmethod
    def _known_rule(cls, rule: str) -> str:
        rule = " ".join(rule.lower().split())
        if not re.fullmatch(f"({'|'.join(_WEEKS)}) ({'|'.join(_WEEKDAYS)})", rule):
            raise ValueError('write it like "3rd friday" or "last thursday"')
        return rule


@dataclass(frozen=True)
class TradingCalendar:
    """A market's trading days and standard expiries, from FIRST_DAY to LAST_DAY, as sorted date series.

    The methods that take and return polars expressions work on columns of dates.
    """

    market: Market
    sessions: pl.Series
    monthly_expiries: pl.Series

    @property
    def timezone(self) -> str:
        return str(_exchange(self.market.calendar).tz)

    @property
    def usual_close(self) -> timedelta:
        """The time of day of a full session's close, in the exchange's time zone."""
        close = _exchange(self.market.calendar).close_times[-1][1]
        return timedelta(hours=close.hour, minutes=close.minute)

    def sessions_between(self, first: date, last: date) -> list[date]:
        """The trading days from `first` to `last`, both included."""
        return self.sessions.filter(self.sessions.is_between(first, last)).to_list()

    def last_closed_session(self, moment: datetime) -> date:
        """The last trading day whose close is not after `moment`, which must have a time zone."""
        closes = _exchange(self.market.calendar).closes
        return closes[closes <= moment].index[-1].date()

    def on_or_before(self, day: pl.Expr) -> pl.Expr:
        """Move closed days to the trading day before. Null outside the calendar's range."""
        offset = day.cast(pl.Int32) - (FIRST_DAY - date(1970, 1, 1)).days
        inside = pl.when(day.is_between(FIRST_DAY, LAST_DAY)).then(offset)
        return pl.lit(_last_sessions(self.market.calendar)).gather(inside)

    def is_monthly_expiry(self, day: pl.Expr) -> pl.Expr:
        return day.is_in(self.monthly_expiries.implode())


@cache
def trading_calendar(market: Market) -> TradingCalendar:
    week, weekday = market.monthly_expiry.split()
    months = np.arange(np.datetime64(FIRST_DAY, "M"), np.datetime64(LAST_DAY, "M") + 1)
    starts, offset = (months + 1, -1) if week == "last" else (months, _WEEKS.index(week))
    nominal = np.busday_offset(starts.astype("M8[D]"), offset, roll="forward", weekmask=weekday[:3].title())
    last_sessions = _last_sessions(market.calendar)
    expiries = last_sessions.gather((nominal - np.datetime64(FIRST_DAY)).astype(np.int64))
    return TradingCalendar(market, last_sessions.drop_nulls().unique().sort(), expiries.drop_nulls())


@cache
def _exchange(code: str) -> Any:
    import exchange_calendars  # slow to import, and many commands need no calendar

    if code not in exchange_calendars.get_calendar_names():
        raise UserError(f'market.calendar "{code}" is not an exchange_calendars code, such as XNYS or XEUR.')
    try:
        return exchange_calendars.get_calendar(code, start=FIRST_DAY, end=LAST_DAY)
    except ValueError:  # this exchange's holidays are known for a shorter span
        bounded = exchange_calendars.get_calendar(code)
        first, last = bounded.bound_min(), bounded.bound_max()
        return exchange_calendars.get_calendar(
            code,
            start=max(FIRST_DAY, first.date()) if first else FIRST_DAY,
            end=min(LAST_DAY, last.date()) if last else LAST_DAY,
        )


@cache
def _last_sessions(code: str) -> pl.Series:
    """For each day from FIRST_DAY on, the last trading day on or before it.

    Some exchanges publish holidays only a year or two ahead; outside what is known, weekdays trade.
    """
    known = pl.Series(_exchange(code).sessions.to_numpy().astype("M8[D]"))
    day = pl.col("day")
    trades = day.is_in(known.implode()) | (~day.is_between(known[0], known[-1]) & (day.dt.weekday() <= 5))
    days = pl.date_range(FIRST_DAY, LAST_DAY, eager=True).to_frame("day")
    return days.select(pl.when(trades).then(day).forward_fill()).to_series()
