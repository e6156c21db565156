"""Which partitions the loaded data calls for."""

from collections.abc import Iterable
from datetime import date, timedelta
from math import ceil

import polars as pl

from sdf_assets.store.database import Database
from sdf_core.kernel.schedule import first_fit_date
from sdf_core.method import Method

FIRST_PARTITION = date(1990, 1, 1)

Period = tuple[date, date]


def longest_reach(method: Method) -> timedelta:
    """The longest time from a chain's day to the month in which its last observation becomes available."""
    return timedelta(days=ceil(max(method.estimation.horizons) * method.spanning.max_stretch) + 33)


def first_fit(db: Database, method: Method) -> date | None:
    return first_fit_date(db.query("SELECT trade_date FROM chains").to_series(), method)


def daily_span(db: Database, method: Method) -> list[Period]:
    """Each chain's day and the days on which its outcomes fall, closed ones too, as far as there is data."""
    last = db.value("SELECT max(trade_date) FROM (FROM chains UNION ALL BY NAME FROM index_levels)")
    reach = longest_reach(method)
    chain_days = db.query("SELECT trade_date FROM chains").to_series()
    return merged((day, min(day + reach, last)) for day in chain_days)


def merged(periods: Iterable[Period], gap: int = 1) -> list[Period]:
    """Sorted, and joined wherever one starts within `gap` days of another's end."""
    joined: list[Period] = []
    for first, last in sorted(periods):
        if joined and (first - joined[-1][1]).days <= gap:
            joined[-1] = (joined[-1][0], max(last, joined[-1][1]))
        else:
            joined.append((first, last))
    return joined


def days_of(periods: Iterable[Period]) -> pl.Series:
    ranges = [pl.date_range(first, last, eager=True) for first, last in periods]
    return pl.concat([pl.Series(dtype=pl.Date), *ranges]).alias("day")
