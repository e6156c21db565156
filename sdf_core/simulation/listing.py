"""Which expiries and strikes the simulated exchange lists."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from sdf_core.market.arrays import Floats
from sdf_core.market.calendar import TradingCalendar

LONGEST_LISTING_DAYS = 1100

Expiry = tuple[date, str]  # the day of settlement, and AM or PM


class Listing:
    """An index-option exchange's expiries: few for a small chain, and all kinds for a large one."""

    def __init__(self, calendar: TradingCalendar) -> None:
        sessions = calendar.sessions.to_frame("day")
        day = pl.col("day")
        self._settlement = calendar.market.monthly_settlement
        self._sessions: list[date] = calendar.sessions.to_list()
        self._monthlies: list[date] = calendar.monthly_expiries.to_list()
        self._week_ends, self._month_ends = (
            sessions.filter(day.dt.truncate(period).is_last_distinct())["day"].to_list()
            for period in ("1w", "1mo")
        )

    def expiries(self, day: date, n_quotes: int) -> list[Expiry]:
        """The expiries quoted on `day`, in order: about 9 for 400 quotes and 45 for 20,000."""
        monthlies = [
            end for end in _after(self._monthlies, day, 37) if (end - day).days <= LONGEST_LISTING_DAYS
        ]
        # These have a maturity near each horizon up to a year, and one beyond it.
        core = monthlies[:4] + [end for end in monthlies[:16] if end.month % 3 == 0]
        listed = {(end, str(self._settlement)) for end in core}
        wanted = round(45 * (n_quotes / 20_000) ** 0.42)
        for expiry in self._additions(day, monthlies):
            if len(listed) >= wanted:
                break
            listed.add(expiry)
        return sorted(listed)

    def _additions(self, day: date, monthlies: list[date]) -> Iterator[Expiry]:
        """Further expiries, in the order in which a growing exchange adds them."""
        leaps = [end for end in monthlies if end.month == 12] + [e for e in monthlies[:24] if e.month == 6]
        yield from ((end, self._settlement) for end in monthlies[:6] + leaps)
        weeklies = _after(self._week_ends, day, 6) + _after(self._month_ends, day, 6)
        yield from ((end, "PM") for end in weeklies + monthlies[:5])
        yield from ((end, self._settlement) for end in monthlies[:13])
        dailies = _after(self._sessions, day, 25)
        yield from ((end, "PM") for end in sorted(dailies, key=lambda end: end.weekday() % 2))


def strikes(forwards: Floats, deviations: Floats, count: int) -> Floats:
    """A row of `count` round strikes for each forward: densest at the money, and reaching further down.

    `deviations` are the standard deviations of log(S/F).
    """
    step = round_step(forwards.min() * min(0.0025, 0.25 / count))
    n_below = round(0.6 * count)
    centre = np.floor(forwards / step)[:, None]

    def steps_out(reach: Floats, size: int) -> Floats:
        rank = np.arange(size)
        spacing = np.sinh(2 * (rank + 0.5) / (size - 0.5)) / math.sinh(2)
        wished = np.rint(centre * np.abs(np.expm1(reach[:, None] * spacing)))
        return np.maximum.accumulate(wished - rank, axis=1) + rank  # no strike twice

    below = centre - steps_out(np.maximum(-5 * deviations, math.log(0.2)), n_below)
    above = centre + 1 + steps_out(2.2 * deviations, count - n_below)
    return np.round(np.hstack([below[:, ::-1], above]) * step, 10)


def round_step(limit: float) -> float:
    """The largest of 1, 2.5 and 5 times a power of ten that is not above `limit`."""
    unit = 10.0 ** math.floor(math.log10(limit) + 1e-9)
    return unit * max(multiple for multiple in (1, 2.5, 5) if multiple * unit <= limit * (1 + 1e-8))


def _after(days: list[date], day: date, count: int) -> list[date]:
    start = bisect_right(days, day)
    return days[start : start + count]
