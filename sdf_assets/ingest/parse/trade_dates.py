"""The trade date of each row: stated, or implied by the time of a download or of the quote."""

from datetime import timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from sdf_assets.ingest.parse.cells import MINUTES_PER_DAY, NO_DAY, Cells
from sdf_assets.ingest.parse.reading import EARLIEST_DAY, Reading, day_number, day_of
from sdf_assets.ingest.vendors.layout import QUOTE_TIMES, Layout
from sdf_core.market.calendar import trading_calendar


class Timing(NamedTuple):
    """Day numbers, and the minute of the snapshot, which is 0 where the file gives no time."""

    trade_date: np.ndarray
    saved_on: np.ndarray
    minute: np.ndarray


def timing(cells: Cells, layout: Layout, reading: Reading) -> Timing | None:
    """None if the rows do not say when they were quoted. A row that alone lacks a time has NO_DAY."""
    clock = ZoneInfo(layout.clock) if layout.clock else None
    minute = np.broadcast_to(np.int16(0), len(cells))
    if "trade_date" in cells:
        day, minute = checked_days(cells, "trade_date", reading)
        saved_on = checked_days(cells, "saved_at", reading, clock)[0] if "saved_at" in cells else day
    elif "saved_at" in cells:
        saved_on, saved_minute = checked_days(cells, "saved_at", reading, clock)
        day = _session(saved_on, saved_minute, clock, reading)
        _warn_of_open_market(day, saved_on, saved_minute, reading)
        _check_last_trades(cells, saved_on, reading)
    else:
        saved_on, saved_minute = _quote_times(cells, reading, clock)
        if (saved_on == NO_DAY).all():
            return None
        day = np.where(saved_on == NO_DAY, NO_DAY, _session(saved_on.clip(1), saved_minute, clock, reading))
        latest = [np.lexsort((saved_minute, saved_on))[-1]]
        _warn_of_open_market(day[latest], saved_on[latest], saved_minute[latest], reading)
    if "quoted_at" in cells:
        minute = cells.days("quoted_at", reading.zone)[1]
    return Timing(day, saved_on, minute)


def latest_trade(cells: Cells, reading: Reading) -> int:
    """The day of the latest trade that the rows record; negative if they record none."""
    if "last_trade" not in cells:
        return -1
    return int(cells.days("last_trade", reading.zone, special=_never)[0].max())


def _never(value: object) -> int | None:
    """Brokers write 0 for the time of something that has not happened."""
    return NO_DAY if str(value).strip() in ("0", "0.0") else None


def _quote_times(cells: Cells, reading: Reading, clock: ZoneInfo | None) -> tuple[np.ndarray, np.ndarray]:
    """The day and minute at which each row's bid or ask last changed."""
    latest = np.full(len(cells), NO_DAY * MINUTES_PER_DAY, np.int64)
    for field in filter(cells.__contains__, QUOTE_TIMES):
        day, minute = cells.days(field, reading.zone, clock, special=_never)
        _check_range(cells, field, np.where(day == NO_DAY, day_number(EARLIEST_DAY), day), reading)
        latest = np.maximum(latest, day.astype(np.int64) * MINUTES_PER_DAY + minute)
    return np.divmod(latest, MINUTES_PER_DAY)


def _session(day: np.ndarray, minute: np.ndarray, clock: ZoneInfo | None, reading: Reading) -> np.ndarray:
    """The last trading day that had opened. Without a `clock`, midnight stands for a plain date."""
    opens = trading_calendar(reading.market).usual_open / timedelta(minutes=1)
    return reading.last_session[day - (((minute > 0) | (clock is not None)) & (minute < opens))]


def _warn_of_open_market(day: np.ndarray, saved_on: np.ndarray, minute: np.ndarray, reading: Reading) -> None:
    closes = trading_calendar(reading.market).usual_close / timedelta(minutes=1)
    if ((day == saved_on) & (minute > 0) & (minute < closes)).any():
        reading.warn("It was saved before the close, so these are not end-of-day quotes.")


def checked_days(
    cells: Cells, field: str, reading: Reading, clock: ZoneInfo | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The days and minutes of a column, none of which may be blank, too early or in the future."""
    day, minute = cells.days(field, reading.zone, clock)
    _check_range(cells, field, day, reading)
    return day, minute


def _check_range(cells: Cells, field: str, day: np.ndarray, reading: Reading) -> None:
    cells.require(day >= day_number(EARLIEST_DAY), field, f"is before {EARLIEST_DAY.year}.")
    cells.require(day <= day_number(reading.latest_day), field, "is in the future.")


def _check_last_trades(cells: Cells, saved_on: np.ndarray, reading: Reading) -> None:
    """Prices filed under too early a day would be a look ahead."""
    # One day's grace, for a stamp in UTC that has lost its zone.
    if (latest := latest_trade(cells, reading)) > saved_on.max() + 1:
        raise cells.table.refusal(
            f"it records trades on {day_of(latest)}, so its trade date cannot be {day_of(saved_on.max())}."
        )
