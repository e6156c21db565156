"""One date or time stamp, however it is spelled."""

import re
import unicodedata
from contextlib import suppress
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo

from sdf_assets.ingest.formats.months import half_of_day, month_named

Order = Literal["dmy", "mdy"]

_NEW_YORK = ZoneInfo("America/New_York")
END_OF_DAY = time(23, 59)
DAY_OR_MONTH_FIRST = re.compile(r'^[\s"]*\d{1,2}[/-]\d{1,2}[/-]\d{2}')

_SPREADSHEET_EPOCH, _UNIX_EPOCH = datetime(1899, 12, 30), datetime(1970, 1, 1, tzinfo=UTC)
_STATA_EPOCH = datetime(1960, 1, 1)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?")
_CLOCK = re.compile(r"(?<!\d)(\d{1,2})(?::| h )(\d\d)(?::(\d\d)(?:[.,]\d+)?)?(?!\d)")
_DOTTED_CLOCK = re.compile(r"(?<=\s)(\d{1,2})\.(\d\d)()(?=\s|$)")
_NAMED_OFFSET = re.compile(r"(?:gmt|utc) ?([+-])(\d{1,2})(?::?(\d\d))?")
_BARE_OFFSET = re.compile(r"(?<=:\d\d)(?:\.\d+)? ?([+-])(\d\d)(?::?(\d\d))?$")
_WORD = re.compile(r"[^\s\d,.:;/@()'’-]+")
_ZONES: dict[str, tzinfo] = {
    **dict.fromkeys(("z", "utc", "gmt"), UTC),
    **dict.fromkeys(("et", "est", "edt"), _NEW_YORK),
    **dict.fromkeys(("ct", "cdt"), ZoneInfo("America/Chicago")),
    **dict.fromkeys(("pt", "pst", "pdt"), ZoneInfo("America/Los_Angeles")),
}


def parse_moment(value: object, order: Order | None = None, pattern: str | None = None) -> datetime | None:
    """The moment, with its zone if it states one; midnight for a plain date; None if it is no date.

    Without an `order`, 01/02/2024 is ambiguous and also gives None.
    """
    try:
        text = unicodedata.normalize("NFKC", str(value)).strip(' \t"').removesuffix(".0")
        if pattern:
            with suppress(ValueError):  # a workbook may hold some of the dates as dates
                return datetime.strptime(text, pattern)
        if _ISO.fullmatch(text):
            return datetime.fromisoformat(text)
        if pattern:
            return None
        if re.fullmatch(r"\d{1,3}([., ])\d{3}(\1\d{3})+", text):  # 20220518 in a column formatted as a number
            text = re.sub(r"\D", "", text)
        if re.fullmatch(r"\d+([.,]\d+)?(e\+?\d+)?", text, re.IGNORECASE):
            return _from_number(float(text.replace(",", ".")))
        return _from_text(text.casefold().replace("−", "-"), order)
    except (ValueError, OverflowError):
        return None


def parse_stata_day(value: object) -> datetime | None:
    """Stata and SAS count days from 1960."""
    count = re.fullmatch(r"(-?\d{1,5})([.,]0+)?", str(value).strip(' \t"'))
    return _STATA_EPOCH + timedelta(int(count[1])) if count else None


def on_exchange_clock(moment: datetime, zone: tzinfo, is_expiry: bool = False) -> datetime:
    """The moment on the exchange's wall clock. Midnight stands for a plain date, which is not moved.

    Midnight UTC is a plain date too, even when it is written in another zone. The exception is a quote's
    time written in the exchange's own zone, which is an ordinary time of day.
    """
    if moment.tzinfo is not None and moment.time() != time():
        universal, local = moment.astimezone(UTC), moment.astimezone(zone)
        is_date = universal.time() == time() and (is_expiry or moment.utcoffset() != local.utcoffset())
        moment = universal if is_date else local
    return moment.replace(tzinfo=None)


def _from_number(number: float) -> datetime | None:
    if 10_000 <= number < 80_000:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(number * 86_400))
    if 19_000_101 <= number <= 21_001_231 and number.is_integer():
        return datetime.strptime(f"{number:.0f}", "%Y%m%d")
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= number / per_second < 4e9:
            return _UNIX_EPOCH + timedelta(seconds=round(number / per_second))
    return None


def _from_text(text: str, order: Order | None) -> datetime | None:
    zone: tzinfo | None = None
    if offset := _NAMED_OFFSET.search(text) or _BARE_OFFSET.search(text):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        zone, text = timezone(ahead if offset[1] == "+" else -ahead), text.replace(offset[0], " ")
    text = re.sub(r"(?<![^\s\d])([apπμ])\. ?([mμ])\b\.?", r"\1\2", re.sub(r"(?<=\d)t(?=\d)", " ", text))
    clock = _CLOCK.search(text) or _DOTTED_CLOCK.search(text)
    if clock:
        text = text.replace(clock[0], " ", 1)
    words = _WORD.findall(text)
    day = _calendar_date(text, words, order)
    if day is None or clock is None:
        return day
    hour = int(clock[1])
    if half := half_of_day(words):
        hour = hour % 12 + 12 * (half == "pm")
    zone = zone or next((_ZONES[word] for word in words if word in _ZONES), None)
    return day.replace(hour=hour, minute=int(clock[2]), second=int(clock[3] or 0), tzinfo=zone)


def _calendar_date(text: str, words: list[str], order: Order | None) -> datetime | None:
    digits = re.findall(r"\d+", text)
    if len(digits) == 1 and len(digits[0]) == 8:
        return datetime.strptime(digits[0], "%Y%m%d")
    if len(digits) == 3:
        if len(digits[0]) == 4:
            year, month, day = digits
        elif DAY_OR_MONTH_FIRST.match(text):
            first, second, year = digits
            if order is None and max(int(first), int(second)) <= 12 and int(first) != int(second):
                return None
            day_first = order == "dmy" if order else int(first) > 12
            day, month = (first, second) if day_first else (second, first)
        elif re.search(r"\d\. ?\d\d?\. ?\d|\d tháng \d", text):
            day, month, year = digits
        else:
            return None
    elif len(digits) == 2 and (named := month_named(words)):
        month = str(named)
        year, day = digits if len(digits[0]) == 4 else digits[::-1]
    else:
        return None
    if len(year) not in (2, 4):
        return None
    century = 0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000
    return datetime(century + int(year), int(month), int(day))
