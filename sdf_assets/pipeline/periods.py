"""Which partitions the loaded data calls for."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from math import ceil

import polars as pl

from sdf_assets.pipeline.steps import INDEX_LEVELS, Step
from sdf_assets.tables.declaration import Period
from sdf_core.estimation.schedule import first_fit_date
from sdf_core.method import Method

FIRST_PARTITION = date(1990, 1, 1)


@dataclass(frozen=True)
class Coverage:
    """The days that have a chain, in order, and the last day that has an index level."""

    chain_days: pl.Series
    last_close: date | None
    method: Method

    @cached_property
    def first_fit(self) -> date | None:
        return first_fit_date(self.chain_days, self.method)

    @cached_property
    def _days_in_reach(self) -> pl.Series:
        """Each chain's day and the days on which its outcomes can fall. A longer gap has no partitions."""
        reach = longest_reach(self.method)
        return days_of(merged((day, day + reach) for day in self.chain_days))

    def wanted(self, step: Step) -> pl.Series:
        """The partitions of a table, closed days included. They begin with the first chain."""
        if self.chain_days.is_empty():
            return days_of([])
        whole = Period(self.chain_days[0], self._last_day(step))
        if step.monthly:
            return pl.Series("day", whole.months(), pl.Date)
        days = days_of([whole]) if step is INDEX_LEVELS else self._days_in_reach
        return days.filter(days <= whole.last)

    def _last_day(self, step: Step) -> date:
        last_chain = self.chain_days[-1]
        last_known = max(last_chain, self.last_close or last_chain)
        if step is INDEX_LEVELS:
            return last_known
        if not (step.formula and step.formula.outlives_chains):
            return last_chain
        longest_horizon = timedelta(days=max(self.method.estimation.horizons))
        return min(last_known, last_chain + (longest_reach(self.method) if step.monthly else longest_horizon))


def longest_reach(method: Method) -> timedelta:
    """The longest time from a chain's day to the month in which its last observation becomes available."""
    return timedelta(days=ceil(max(method.estimation.horizons) * method.spanning.max_stretch) + 33)


def merged(periods: Iterable[tuple[date, date]], gap: int = 1) -> list[Period]:
    """The periods in order, joined wherever one starts within `gap` days of another's end."""
    joined: list[Period] = []
    for first, last in sorted(periods):
        if joined and (first - joined[-1].last).days <= gap:
            joined[-1] = Period(joined[-1].first, max(last, joined[-1].last))
        else:
            joined.append(Period(first, last))
    return joined


def days_of(periods: Iterable[Period]) -> pl.Series:
    ranges = [pl.date_range(first, last, eager=True) for first, last in periods]
    return pl.concat([pl.Series(dtype=pl.Date), *ranges]).alias("day")
