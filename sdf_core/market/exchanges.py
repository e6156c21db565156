"""What the library exchange_calendars knows of an exchange, as plain values."""

from datetime import date, timedelta
from typing import Any

from pydantic import BaseModel

from sdf_core.errors import UserError

FIRST_DAY, LAST_DAY = date(1980, 1, 1), date(2069, 12, 31)


class Exchange(BaseModel):
    """Times of day are counted from midnight in the exchange's time zone."""

    timezone: str
    usual_open: timedelta
    usual_close: timedelta
    sessions: list[date]
    other_closes: dict[date, timedelta]  # of the sessions that close at another time than is usual today
    known_from: date | None  # these two are set if the library knows the holidays of only some years
    known_until: date | None


# By code. Building one takes most of a second, so the service puts in a copy that it has kept.
EXCHANGES: dict[str, Exchange] = {}


def exchange_of(code: str) -> Exchange:
    if code not in EXCHANGES:
        EXCHANGES[code] = _described(_library_calendar(code))
    return EXCHANGES[code]


def _described(calendar: Any) -> Exchange:
    usual_open, usual_close = (
        timedelta(hours=times[-1][1].hour, minutes=times[-1][1].minute)
        for times in (calendar.open_times, calendar.close_times)
    )
    closes = calendar.closes.dt.tz_convert(calendar.tz).dt.tz_localize(None) - calendar.sessions
    first, last = calendar.bound_min(), calendar.bound_max()
    return Exchange(
        timezone=str(calendar.tz),
        usual_open=usual_open,
        usual_close=usual_close,
        sessions=list(calendar.sessions.date),
        other_closes={day.date(): at.to_pytimedelta() for day, at in closes[closes != usual_close].items()},
        known_from=first and first.date(),
        known_until=last and last.date(),
    )


def _library_calendar(code: str) -> Any:
    import exchange_calendars  # slow to import, and many commands need no calendar

    if code not in exchange_calendars.get_calendar_names():
        raise UserError(f'market.calendar "{code}" is not an exchange_calendars code, such as XNYS or XEUR.')
    try:
        return exchange_calendars.get_calendar(code, start=FIRST_DAY, end=LAST_DAY)
    except ValueError:  # this exchange's holidays are known for fewer years
        bounded = exchange_calendars.get_calendar(code)
        first, last = bounded.bound_min(), bounded.bound_max()
        return exchange_calendars.get_calendar(
            code,
            start=max(FIRST_DAY, first.date()) if first else FIRST_DAY,
            end=min(LAST_DAY, last.date()) if last else LAST_DAY,
        )
