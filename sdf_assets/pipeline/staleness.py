"""What is stale, and what a change makes stale."""

from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

from sdf_assets.pipeline.span import (
    FIRST_PARTITION,
    Period,
    daily_span,
    days_of,
    first_fit,
    longest_reach,
    merged,
)
from sdf_assets.pipeline.steps import INDEX_LEVELS, STEPS, Reach, Stage, Step
from sdf_assets.store import ledger
from sdf_assets.store.database import Database
from sdf_core.method import Method


class Plan:
    """The partitions that the loaded data and the settings call for. It holds until a file is loaded."""

    def __init__(self, db: Database, method: Method) -> None:
        self.db, self.method = db, method
        self.span = daily_span(db, method)
        self.first_fit = first_fit(db, method)

    def version(self, step: Step) -> str:
        return step.version(self.method, self.first_fit)

    def wanted(self, step: Step) -> pl.Series:
        if step is INDEX_LEVELS:
            [(first, last)] = self.db.rows(
                "SELECT min(trade_date), max(trade_date) FROM index_levels WHERE trade_date >= ?",
                [FIRST_PARTITION],
            )
            return days_of(merged([*self.span, (first, last)] if first else self.span))
        if step.monthly and self.span:
            months = pl.date_range(self.span[0][0].replace(day=1), self.span[-1][1], "1mo", eager=True)
            return months.alias("day")
        return days_of(self.span)

    def stale(self, step: Step) -> pl.Series:
        """Partitions that are missing or outdated, and those with rows that are no longer called for."""
        entries, wanted = ledger.entries(self.db, step.name), self.wanted(step)
        current = entries.filter(version=self.version(step))["day"]
        filled = entries.filter(pl.col("digest") != 0, pl.col("day") >= FIRST_PARTITION)["day"]
        outdated = wanted.filter(~wanted.is_in(current.implode()))
        return outdated.append(filled.filter(~filled.is_in(wanted.implode()))).sort()

    def due(self, stage: Stage, first: date, last: date, force: bool) -> pl.Series:
        """What a run over a range computes: the stale partitions in it, or with `force` all.

        A cumulative table cannot skip a stale partition, so the run also takes all those before the range.
        """
        step, stale = stage[0], pl.concat(map(self.stale, stage)).unique().sort()
        days = pl.concat([stale, self.wanted(step)]).unique().sort() if force else stale
        earlier = stale.filter(stale < first) if step.cumulative else stale.clear()
        return earlier.append(days.filter(days.is_between(first, last)))

    def settle(self, step: Step, days: pl.Series) -> None:
        """Mark computed days as up to date. One that was only emptied is due if it is called for again."""
        ledger.settle(
            self.db, step.name, days.filter(days.is_in(self.wanted(step).implode())), self.version(step)
        )

    def is_done(self) -> bool:
        return all(self.stale(step).is_empty() for step in STEPS)

    def invalidate_dependents(self, source: Step, changed: Sequence[date]) -> None:
        """Mark as stale whatever has read the `changed` partitions of `source`."""
        readers = [step for step in STEPS if changed and source in step.inputs]
        ledger.invalidate(self.db, {step.name: self._readers(step, source, changed) for step in readers})

    def _readers(self, step: Step, source: Step, changed: Sequence[date]) -> list[Period]:
        # A month's partition is dated its first day, and reads only the days before that.
        delay = timedelta(days=step.monthly and not source.monthly)
        match step.inputs[source]:
            case Reach.SAME if source.monthly:
                return [
                    (day, (day + timedelta(days=31)).replace(day=1) - timedelta(days=1)) for day in changed
                ]
            case Reach.SAME:
                return merged((day, day) for day in changed)
            case Reach.HISTORY:
                return [(min(changed) + delay, date.max)]
        periods = [(day + delay, day + longest_reach(self.method)) for day in changed]
        if step.after_first_fit and self.first_fit and min(changed) < self.first_fit:
            periods.append((self.first_fit, date.max))  # through σ̄, and so the CVS strikes
        return merged(periods)


def force(db: Database, first: date, last: date) -> None:
    """Have every computed partition from `first` to `last` computed again."""
    starts = {step.name: first.replace(day=1) if step.monthly else first for step in STEPS if step.inputs}
    ledger.invalidate(db, {name: [(start, last)] for name, start in starts.items()})
