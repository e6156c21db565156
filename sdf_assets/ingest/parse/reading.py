"""What all the steps of reading one file share: the settings, and the account of what was left out."""

from collections import Counter
from datetime import date
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from sdf_assets.ingest.formats.table import Origin, printable
from sdf_assets.ingest.parse.tickers import Tickers
from sdf_assets.ingest.settings import Input
from sdf_core.market.calendar import FIRST_DAY, LAST_DAY, Market, trading_calendar

EARLIEST_DAY = date(1990, 1, 1)
_EPOCH = date(1970, 1, 1)


def day_number(day: date) -> int:
    return (day - _EPOCH).days


def day_of(number: int | np.integer) -> date:
    return date.fromordinal(_EPOCH.toordinal() + int(number))


def _by_day_number(values: pl.Series) -> np.ndarray:
    """The values of the calendar's days, with the first one repeated back to 1970, which is day number 0."""
    return np.pad(values.to_physical().to_numpy(), (day_number(FIRST_DAY), 0), mode="edge")


class Reading:
    """`known_levels` and `replacing` are as in `read_source`. No row may be dated after `latest_day`."""

    def __init__(
        self,
        market: Market,
        options: Input,
        latest_day: date = LAST_DAY,
        known_levels: pl.DataFrame | None = None,
        replacing: bool = False,
    ) -> None:
        self.market, self.options = market, options
        self.latest_day, self.known_levels, self.replacing = latest_day, known_levels, replacing
        self.tickers = Tickers.of(market, options)
        calendar = trading_calendar(market)
        self.zone = ZoneInfo(calendar.timezone)
        self.tables: list[Origin] = []
        self.unnamed_tables: set[int] = set()  # vendors' tables that name no underlying
        self.other_underlyings: Counter[str] = Counter()
        self.bad_rows: list[str] = []  # what --skip-bad-rows left out, one sentence for each kind of fault
        self.assumed_secid: str | None = None
        self._left_out: Counter[str] = Counter()
        self._warnings: dict[str, None] = {}

        # These arrays are indexed by day number, which is many times faster than a search.
        day = pl.col("day")
        days = calendar.days.with_columns(pl.col("last_session", "expiry").fill_null(day))
        self.last_session = _by_day_number(days["last_session"])
        self.expiry_day = _by_day_number(days["expiry"])
        self.settles_pm = _by_day_number(days["settlement"] == "PM")
        self.is_monthly_expiry = _by_day_number(days.select(calendar.is_monthly_expiry(day)).to_series())

    def leave_out(self, what: str, count: int | np.integer) -> None:
        if count:
            self._left_out[what] += int(count)

    def counts(self) -> tuple[Counter[str], Counter[str]]:
        """A copy of what has been counted, for `restore` to go back to when rows are read a second time."""
        return self._left_out.copy(), self.other_underlyings.copy()

    def restore(self, counts: tuple[Counter[str], Counter[str]]) -> None:
        self._left_out, self.other_underlyings = counts

    def warn(self, warning: str) -> None:
        self._warnings[warning] = None

    def left_out(self) -> list[str]:
        counts = [f"{count:,} {what}" for what, count in self._left_out.items()]
        if others := self.other_underlyings:
            names = ", ".join(printable(name, 20) for name, _ in others.most_common(5))
            more = f" and {len(others) - 5:,} more" if len(others) > 5 else ""
            counts.insert(0, f"{others.total():,} of another underlying ({names}{more})")
        return counts

    def notes(self) -> list[str]:
        return [*(f"Left out: {count}." for count in self.left_out()), *self.bad_rows, *self._warnings]
