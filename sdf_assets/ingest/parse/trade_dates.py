"""The trade date of each row: stated, or implied by the time of a download."""

from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from sdf_assets.ingest.parse.cells import Cells
from sdf_assets.ingest.parse.reading import EARLIEST_DAY, Reading, day_number, day_of
from sdf_assets.ingest.vendors.layout import Layout

_OPEN, _CLOSE = 9 * 60 + 30, 16 * 60  # the layouts that state a time of download are all from New York


class Timing(NamedTuple):
    """Day numbers, and the minute of the quote, which is 0 where the file gives no time."""

    trade_date: np.ndarray
    saved_on: np.ndarray
    minute: np.ndarray


def timing(cells: Cells, layout: Layout, reading: Reading) -> Timing:
    clock = ZoneInfo(layout.clock) if layout.clock else None
    if "trade_date" in cells:
        day, minute = _checked(cells, "trade_date", reading)
        saved_on = _checked(cells, "saved_at", reading, clock)[0] if "saved_at" in cells else day
    else:
        saved_on, minute = _checked(cells, "saved_at", reading, clock)
        day = reading.last_session[saved_on - (((minute > 0) | (clock is not None)) & (minute < _OPEN))]
        if ((day == saved_on) & (minute >= _OPEN) & (minute < _CLOSE)).any():
            reading.warn("It was saved before the close, so these are not end-of-day quotes.")
        minute = np.broadcast_to(np.int16(0), len(cells))
        _check_last_trades(cells, saved_on, reading)
    if "quoted_at" in cells:
        minute = cells.days("quoted_at", reading.zone)[1]
    return Timing(day, saved_on, minute)


def latest_trade(cells: Cells, reading: Reading) -> int:
    """The day of the latest trade that the rows record; negative if they record none."""
    if "last_trade" not in cells:
        return -1
    return int(cells.days("last_trade", reading.zone)[0].max())


def _checked(
    cells: Cells, field: str, reading: Reading, clock: ZoneInfo | None = None
) -> tuple[np.ndarray, np.ndarray]:
    day, minute = cells.days(field, reading.zone, clock)
    cells.require(day >= day_number(EARLIEST_DAY), field, f"is before {EARLIEST_DAY.year}.")
    cells.require(day <= day_number(reading.latest_day), field, "is in the future.")
    return day, minute


def _check_last_trades(cells: Cells, saved_on: np.ndarray, reading: Reading) -> None:
    """Prices filed under too early a day would be a look ahead."""
    # One day's grace, for a stamp in UTC that has lost its zone.
    if (latest := latest_trade(cells, reading)) > saved_on.max() + 1:
        raise cells.table.refusal(
            f"it records trades on {day_of(latest)}, so its trade date cannot be {day_of(saved_on.max())}."
        )
