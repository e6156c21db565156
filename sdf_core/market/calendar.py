"""A market's trading days, and the days on which its contracts expire."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from pydantic import AfterValidator, Field, field_validator, model_validator

from sdf_core.errors import UserError
from sdf_core.market.exchanges import FIRST_DAY, LAST_DAY, Exchange, exchange_of
from sdf_core.section import Section

# A table that uses the trading days, or the monthly expiries, lists these among its settings.
SESSION_SETTINGS = ("market.calendar", "market.extra_sessions", "market.extra_holidays")
EXPIRY_SETTINGS = (
    *SESSION_SETTINGS,
    "market.monthly_expiry",
    "market.holiday_expiry",
    "market.earlier_rules",
)

_WEEKS = ["1st", "2nd", "3rd", "4th", "last"]
_WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday"]
_MONTH = np.timedelta64(1, "M")
_MONTHS = np.arange(np.datetime64(FIRST_DAY, "M"), np.datetime64(LAST_DAY, "M") + _MONTH, _MONTH)


def _known_rule(rule: str) -> str:
    rule = " ".join(rule.lower().split())
    if not re.fullmatch(f"({'|'.join(_WEEKS)}) ({'|'.join(_WEEKDAYS)})", rule):
        raise ValueError('write it like "3rd friday" or "last thursday"')
    return rule


ExpiryRule = Annotated[str, AfterValidator(_known_rule)]
Settlement = Literal["AM", "PM"]
Day = Annotated[date, Field(ge=FIRST_DAY, le=LAST_DAY)]


class EarlierRule(Section):
    """How monthly contracts expired and settled until the exchange changed its rule."""

    before: Day = Field(description="The rule holds for the contract months before the month of this date.")
    monthly_expiry: ExpiryRule = Field(description="The monthly expiry until then.")
    monthly_settlement: Settlement = Field(description="How the monthly expiry settled until then.")


class Market(Section):
    """The underlying and its exchange. One home holds one underlying."""

    underlying: str = Field("SPX", min_length=1, description="The index's ticker.")
    calendar: str = Field("XNYS", description="The exchange's code in the exchange_calendars library.")
    extra_sessions: tuple[Day, ...] = Field((), description="Trading days that the calendar lacks.")
    extra_holidays: tuple[Day, ...] = Field((), description="Closed days that the calendar lacks.")
    monthly_expiry: ExpiryRule = Field(
        "3rd friday",
        description="The day on which monthly contracts expire: 1st to 4th or last, and a weekday.",
    )
    holiday_expiry: Literal["before", "after"] = Field(
        "before", description="Whether an expiry on a closed day moves to the trading day before or after."
    )
    monthly_settlement: Settlement = Field(
        "AM", description="Whether monthly contracts settle before the close (AM) or at the close (PM)."
    )
    weekly_settlement: Settlement = Field("PM", description="The same for the contracts of all other days.")
    am_hours: float = Field(6.5, ge=0, lt=24, description="Hours from an AM settlement to the close.")
    earlier_rules: tuple[EarlierRule, ...] = Field(
        (), description="The rules for monthly contracts that held before today's."
    )
    simulated: bool = Field(False, description="Label every output as simulated.")

    @field_validator("underlying", "calendar")
    @classmethod
    def _upper_case(cls, name: str) -> str:
        return name.strip().upper()

    @model_validator(mode="after")
    def _no_contradiction(self) -> Self:
        if both := set(self.extra_sessions) & set(self.extra_holidays):
            raise ValueError(f"{min(both)} is in both extra_sessions and extra_holidays")
        if len({rule.before.replace(day=1) for rule in self.earlier_rules}) < len(self.earlier_rules):
            raise ValueError("two earlier_rules end in the same month")
        return self


def monthly_contracts(market: Market) -> pl.DataFrame:
    """One row for each month from FIRST_DAY on, under the rule of its time.

    `scheduled` is the day that the rule names, even if it is a holiday. `settlement` is AM or PM.
    """
    scheduled = _rule_days(market.monthly_expiry)
    settlement = np.full(len(_MONTHS), market.monthly_settlement)
    for rule in sorted(market.earlier_rules, key=lambda rule: rule.before, reverse=True):
        applies = np.datetime64(rule.before, "M") > _MONTHS
        scheduled[applies] = _rule_days(rule.monthly_expiry)[applies]
        settlement[applies] = rule.monthly_settlement
    return pl.DataFrame({"scheduled": scheduled, "settlement": settlement})


def _rule_days(rule: str) -> np.ndarray:
    week, weekday = rule.split()
    starts, offset = (_MONTHS + _MONTH, -1) if week == "last" else (_MONTHS, _WEEKS.index(week))
    return np.busday_offset(starts.astype("M8[D]"), offset, roll="forward", weekmask=weekday[:3].title())


@dataclass(frozen=True)
class TradingCalendar:
    """A market's trading days and expiries, from FIRST_DAY to LAST_DAY.

    The methods that take and return polars expressions work on columns of dates.
    """

    market: Market
    sessions: pl.Series
    monthly_expiries: pl.Series
    days: pl.DataFrame
    """For each calendar `day`: the `last_session` on or before it, the `expiry` of a contract that is
    scheduled for it, and the `settlement` of a contract that expires on it."""

    @property
    def exchange(self) -> Exchange:
        return exchange_of(self.market.calendar)

    @property
    def timezone(self) -> str:
        return self.exchange.timezone

    @property
    def usual_open(self) -> timedelta:
        """The time of day at which a session opens, in the exchange's time zone."""
        return self.exchange.usual_open

    @property
    def usual_close(self) -> timedelta:
        """The time of day of a full session's close, in the exchange's time zone."""
        return self.exchange.usual_close

    @property
    def holidays_known_until(self) -> date:
        """Some exchanges publish their holidays only a year ahead. After this day, every weekday trades.

        A year for which the user has listed holidays counts as known.
        """
        listed = [date(day.year, 12, 31) for day in self.market.extra_holidays]
        return max([self.exchange.known_until or LAST_DAY, *listed])

    def sessions_between(self, first: date, last: date) -> list[date]:
        """The trading days from `first` to `last`, both included."""
        return self.sessions.filter(self.sessions.is_between(first, last)).to_list()

    def close_of(self, session: date) -> datetime:
        """The moment at which a trading day closes. Days that the library does not know close as usual."""
        close = self.exchange.other_closes.get(session, self.usual_close)
        return (datetime.combine(session, time(), ZoneInfo(self.timezone)) + close).astimezone(UTC)

    def last_closed_session(self, moment: datetime) -> date:
        """The last trading day whose close is not after `moment`, which must have a time zone."""
        today = moment.astimezone(ZoneInfo(self.timezone)).date()
        previous, latest = self.sessions.filter(self.sessions <= today).tail(2)
        return latest if self.close_of(latest) <= moment else previous

    def expiry_on(self, scheduled: date) -> date:
        """The day on which a contract expires that is scheduled for a day, which may be a holiday."""
        expiry = (
            self.days["expiry"][(scheduled - FIRST_DAY).days] if FIRST_DAY <= scheduled <= LAST_DAY else None
        )
        if expiry is None:
            raise UserError(f"{scheduled} is not between {FIRST_DAY.year} and {LAST_DAY.year}.")
        return expiry

    def monthly_expiry_of(self, year: int, month: int) -> date:
        """The day on which the contracts of a month expire."""
        if not FIRST_DAY.year <= year <= LAST_DAY.year or not 1 <= month <= 12:
            raise UserError(f"{year}-{month:02} is not a month between {FIRST_DAY.year} and {LAST_DAY.year}.")
        scheduled = monthly_contracts(self.market)["scheduled"]
        return self.expiry_on(scheduled[12 * (year - FIRST_DAY.year) + month - 1])

    def on_or_before(self, day: pl.Expr) -> pl.Expr:
        """Move closed days to the trading day before. Null outside the calendar's range."""
        offset = day.cast(pl.Int32) - (FIRST_DAY - date(1970, 1, 1)).days
        inside = pl.when(day.is_between(FIRST_DAY, LAST_DAY)).then(offset)
        return pl.lit(self.days["last_session"]).gather(inside)

    def is_monthly_expiry(self, day: pl.Expr) -> pl.Expr:
        return day.is_in(self.monthly_expiries.implode())


@cache
def trading_calendar(market: Market) -> TradingCalendar:
    day = pl.col("day")
    session = pl.when(_trades(day, market)).then(day)
    last_session, next_session = session.forward_fill(), session.backward_fill()
    days = pl.date_range(FIRST_DAY, LAST_DAY, eager=True).to_frame("day")
    days = days.with_columns(
        last_session=last_session, expiry=last_session if market.holiday_expiry == "before" else next_session
    )
    monthly = monthly_contracts(market).join(days, left_on="scheduled", right_on="day").drop_nulls("expiry")
    monthly = monthly.unique("expiry").sort("expiry")
    settlement = day.replace_strict(
        monthly["expiry"], monthly["settlement"], default=pl.lit(market.weekly_settlement)
    )
    sessions = days["last_session"].drop_nulls().unique().sort().rename("day")
    return TradingCalendar(
        market, sessions, monthly["expiry"].rename("day"), days.with_columns(settlement=settlement)
    )


def _trades(day: pl.Expr, market: Market) -> pl.Expr:
    """Whether the exchange is open. Outside the years whose holidays the library knows, weekdays trade."""
    exchange = exchange_of(market.calendar)
    known = exchange.sessions
    is_unknown = ~day.is_between(exchange.known_from or known[0], exchange.known_until or known[-1])

    def among(days: Any) -> pl.Expr:
        return day.is_in(pl.Series(days, dtype=pl.Date).implode())

    is_usual = among(known) | (is_unknown & (day.dt.weekday() <= 5))
    return (is_usual | among(market.extra_sessions)) & ~among(market.extra_holidays)
