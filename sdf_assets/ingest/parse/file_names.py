"""The dates in a file's name, which stand in for those that its content lacks."""

import re
from datetime import date

from sdf_assets.ingest.formats.dates import Order, parse_moment

_DATE = re.compile(
    r"(?i)(?P<label>exp(?:iry|iration|ires|iring)?(?:[ _-]?date)?[ _=-]*)?(?<!\d)(?:"
    r"(?P<year_first>(?:19|20)\d\d(?P<mark>[-_.]?)\d\d(?P=mark)\d\d)"
    r"|(?P<year_last>\d\d?[-_.]\d\d?[-_.](?:19|20)\d\d|\d\d_\d\d_\d\d)"
    r"|(?P<month_named>\d\d?[-_ ]?[a-z]{3}[-_ ]?(?:19|20)\d\d)"
    r")(?!\d)"
)


def trade_dates_in(name: str, order: Order | None) -> set[date]:
    """The dates of the name that are not marked as an expiry. One that can be read two ways gives both."""
    return _dates(name, order, are_expiries=False)


def expiry_in(name: str, order: Order | None) -> date | None:
    """The date that follows "exp", "expiry" or "expiration", if there is just one."""
    expiries = _dates(name, order, are_expiries=True)
    return expiries.pop() if len(expiries) == 1 else None


def _dates(name: str, order: Order | None, are_expiries: bool) -> set[date]:
    """The name of a sheet goes before its workbook's, and that of a member before its archive's."""
    for part in reversed(re.split(r'/|, sheet "', name)):
        matches = [match for match in _DATE.finditer(part) if bool(match["label"]) == are_expiries]
        if dates := {day for match in matches for day in _readings(match, order)}:
            return dates
    return set()


def _readings(match: re.Match[str], order: Order | None) -> set[date]:
    text = match["year_first"] or match["year_last"] or match["month_named"]
    orders: list[Order] = ["dmy"] if "." in text else [order] if order else ["dmy", "mdy"]
    moments = [parse_moment(re.sub(r"[_.]", "-", text), each) for each in orders]
    return {moment.date() for moment in moments if moment}
