"""Expiries that are written as a contract month, such as 202403, or as a week of it."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta

import numpy as np

from sdf_assets.ingest.formats.months import month_named
from sdf_assets.ingest.parse.cells import Cells, plain_word
from sdf_assets.ingest.parse.reading import EARLIEST_DAY, Reading, day_number
from sdf_core.market.calendar import LAST_DAY, trading_calendar

_MONTH_CODE = re.compile(
    r"(?P<year>\d{4})[-/]?(?P<month>0[1-9]|1[0-2])(?: ?(?P<weekday>[wf])(?P<week>[1-5]))?"
)
_MONTH_AND_YEAR = re.compile(r"(?P<month>[^\W\d]{3,})\W*(?P<year>\d{4})")
# In Taiwan, 202403W1 expires on the first Wednesday and 202403F1 on the first Friday.
_WEEKDAYS = {"w": 2, "f": 4}


def stated_expiries(cells: Cells, reading: Reading) -> np.ndarray:
    """The day numbers of the expiry column, in which a month stands for that month's contracts."""

    def of_month(value: object) -> int | None:
        expiry = _expiry_of_month(plain_word(value), cells.spelling.month_format, reading)
        return None if expiry is None else day_number(expiry)

    return cells.days("expiry", reading.zone, special=of_month)[0]


def _expiry_of_month(text: str, month_format: str | None, reading: Reading) -> date | None:
    year, month, code = 0, None, _MONTH_CODE.fullmatch(text)
    if code:
        year, month = int(code["year"]), int(code["month"])
    elif named := _MONTH_AND_YEAR.fullmatch(text):
        year, month = int(named["year"]), month_named([named["month"]])
    if month_format:
        with suppress(ValueError):
            year, month = datetime.strptime(text, month_format).timetuple()[:2]
    if month is None or not EARLIEST_DAY.year <= year < LAST_DAY.year:
        return None
    calendar = trading_calendar(reading.market)
    if not code or not code["week"]:
        return calendar.monthly_expiry_of(year, month)
    if code["weekday"] == "w" and not reading.market.monthly_expiry.endswith("wednesday"):
        return None  # elsewhere W stands for "week", and does not say which day of it
    first = date(year, month, 1)
    days_ahead = (_WEEKDAYS[code["weekday"]] - first.weekday()) % 7 + 7 * (int(code["week"]) - 1)
    return calendar.expiry_on(first + timedelta(days_ahead))
