"""Store a file's quotes, and remember enough to work out each day again without that file.

A day's quotes are the result of merging, in order, all that files have given for it. Most days are given
once, and are then their own history, so a backfill writes nothing extra. For the rest, the table `deliveries`
lists the files, and `delivered_quotes` has a copy of whatever `quotes` no longer holds.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import reduce
from typing import Any

import polars as pl

from sdf_assets.pipeline.loading.merging import NO_QUOTES, Given, merge
from sdf_assets.pipeline.loading.storing import rows_of, store
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import QUOTES
from sdf_assets.store.database import Database
from sdf_assets.tables.deliveries import DeliveredQuote, Delivery
from sdf_assets.tables.quotes import Quote
from sdf_assets.tables.schema import frame_schema
from sdf_core.columns import QUOTE_SCHEMA

DAYS_PER_BATCH = 20


@dataclass(frozen=True)
class Day:
    """A day's stored quotes, and what the files gave for it, oldest first."""

    quotes: pl.DataFrame
    history: list[Given]

    @classmethod
    def replayed(cls, history: list[Given]) -> "Day":
        return cls(reduce(merge, history, NO_QUOTES), history)

    def followed_by(self, given: Given) -> "Day":
        last = self.history[-1]
        if (last.file, given.mode) == (given.file, "merge") and last.quotes.equals(given.quotes):
            return self  # as when a file grows by a day, and gives all its earlier days again
        return Day(merge(self.quotes, given), [*self.history, given])

    def read_again(self, given: Given) -> "Day":
        """The day once a file has been read with other settings. The file keeps its place in the order."""
        history, position = list(self.history), self._last_position(given.file)
        if position is None:
            return Day.replayed([given, *history])
        history[position] = replace(history[position], quotes=given.quotes)
        return Day.replayed(history)

    def without_last_of(self, file: str) -> "Day":
        last = self._last_position(file)
        return Day.replayed([given for position, given in enumerate(self.history) if position != last])

    def _last_position(self, file: str) -> int | None:
        return max((n for n, given in enumerate(self.history) if given.file == file), default=None)


def add(plan: Plan, fresh: pl.DataFrame, file: str, replaces: bool, in_place: bool) -> set[str]:
    """Store some whole days of a file, and give the other files whose quotes it restated or dropped."""
    days = fresh["trade_date"].set_sorted().unique().to_list()
    before = read_days(plan.db, days)
    if new_days := [day for day in days if day not in before]:
        rows = fresh.filter(pl.col("trade_date").is_in(new_days)) if before else fresh
        source_file = pl.lit(file, pl.Enum([file]))  # an enum saves memory
        store(plan, QUOTES, new_days, rows.with_columns(source_file=source_file))
    if not before:
        return set()
    after, overridden, by_day = {}, set[str](), _split(fresh, "trade_date")
    for day, old in before.items():
        given = Given(file, by_day[day], "replace" if replaces else "merge")
        new = old.read_again(given) if in_place else old.followed_by(given)
        if new is not old:
            after[day] = new
            overridden.update(_counts_by_file(old.quotes) - _counts_by_file(new.quotes))
    write_days(plan, after)
    return overridden - {file}


def withdraw(plan: Plan, days: Sequence[date], file: str) -> None:
    """Undo what `file` last gave for these days."""
    for batch in batches(plan.db, days):
        write_days(plan, {day: old.without_last_of(file) for day, old in batch.items()})


def batches(db: Database, days: Sequence[date]) -> Iterator[dict[date, Day]]:
    """`read_days`, a few days at a time."""
    for start in range(0, len(days), DAYS_PER_BATCH):
        yield read_days(db, days[start : start + DAYS_PER_BATCH])


def read_days(db: Database, days: Sequence[date]) -> dict[date, Day]:
    """Those of the sorted `days` that have quotes."""
    stored = _split(rows_of(db, Quote, days), "trade_date") if days else {}
    if not stored:
        return {}
    listed = _split(rows_of(db, Delivery, days), "trade_date")
    copies = _split(rows_of(db, DeliveredQuote, days), "trade_date") if listed else {}
    return {day: Day(rows, _history(rows, listed.get(day), copies.get(day))) for day, rows in stored.items()}


def write_days(plan: Plan, days: dict[date, Day]) -> None:
    if not days:
        return
    dates = sorted(days)
    store(plan, QUOTES, dates, pl.concat(days[day].quotes for day in dates))
    listed, copied = [], [frame_schema(DeliveredQuote).to_frame()]
    for day in dates:
        if len(days[day].history) > 1:
            deliveries, copies = _records(days[day])
            listed += [(day, *delivery) for delivery in deliveries]
            copied += copies
    plan.db.replace(Delivery, dates, pl.DataFrame(listed, frame_schema(Delivery), orient="row"))
    plan.db.replace(DeliveredQuote, dates, pl.concat(copied))


def _history(stored: pl.DataFrame, listed: pl.DataFrame | None, copied: pl.DataFrame | None) -> list[Given]:
    held = _values_by(stored, "source_file")
    if listed is None:  # one file gave the day, or version 1.0 loaded it and kept only the result
        return [Given(file, quotes, "add") for file, quotes in held.items()]
    copies = {} if copied is None else _values_by(copied, "copy_number")
    return [
        Given(file, held[same_as] if same_as else copies[number], mode)
        for file, mode, same_as, number in listed.drop("trade_date", "position").iter_rows()
    ]


def _records(day: Day) -> tuple[list[tuple[Any, ...]], list[pl.DataFrame]]:
    """The day's rows of `deliveries`, without the date, and of `delivered_quotes`, with no copy twice."""
    held, deliveries = _values_by(day.quotes, "source_file"), []
    copies: dict[int, pl.DataFrame] = {}
    for position, given in enumerate(day.history):
        same_as = next((file for file, quotes in held.items() if quotes.equals(given.quotes)), None)
        number = None
        if same_as is None:
            number = next((n for n, quotes in copies.items() if quotes.equals(given.quotes)), position)
            copies[number] = given.quotes
        deliveries.append((position, given.file, given.mode, same_as, number))
    return deliveries, [
        quotes.with_columns(
            source_file=pl.lit(day.history[number].file), copy_number=pl.lit(number, pl.Int32)
        )
        for number, quotes in copies.items()
    ]


def _split(rows: pl.DataFrame, column: str) -> dict[Any, pl.DataFrame]:
    return {value: part for (value,), part in rows.partition_by(column, as_dict=True).items()}


def _values_by(rows: pl.DataFrame, column: str) -> dict[Any, pl.DataFrame]:
    return {value: part[QUOTE_SCHEMA.names()] for value, part in _split(rows, column).items()}


def _counts_by_file(quotes: pl.DataFrame) -> Counter[str]:
    return Counter(dict(quotes["source_file"].value_counts().iter_rows()))
