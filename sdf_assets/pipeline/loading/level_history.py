"""Store a file's closes and settlement values, and remember what each file gave.

A day's close is the last one that a file gave, and so is its settlement value. They may come from two files.
"""

from collections.abc import Sequence
from datetime import date

import polars as pl

from sdf_assets.pipeline.loading.storing import rows_of, store
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import INDEX_LEVELS
from sdf_assets.store.database import Database
from sdf_assets.tables.deliveries import DeliveredLevel
from sdf_assets.tables.index_levels import IndexLevel

_VALUES = ["close", "settlement_value"]
_KEY = ["trade_date", "position"]


def add(plan: Plan, fresh: pl.DataFrame, file: str, in_place: bool) -> set[str]:
    """Store the file's levels, and give the other files whose values it restated.

    With `in_place` the file is only being read with other settings, and keeps its place in the order.
    """
    if fresh.is_empty():
        return set()
    days, position = sorted(fresh["trade_date"]), pl.col("position")
    before = read_history(plan.db, days)
    if in_place:
        place = pl.coalesce(position.filter(pl.col("source_file") == file).max(), position.min() - 1)
    else:
        place = position.max() + 1
        latest = before.filter(position == position.max().over("trade_date"), source_file=file)
        fresh = fresh.join(latest, on=fresh.columns, how="anti", nulls_equal=True)
    places = before.group_by("trade_date").agg(position=place)
    given = fresh.join(places, on="trade_date", how="left")
    given = given.with_columns(position.fill_null(0), source_file=pl.lit(file)).select(before.columns)
    after = pl.concat([before.join(given, on=_KEY, how="anti"), given]).sort(_KEY)
    write_history(plan, days, after)
    both = levels_of(before).join(levels_of(after), on="trade_date", suffix="_new")
    restated = both.filter(pl.any_horizontal(pl.col(name) != pl.col(f"{name}_new") for name in _VALUES))
    return set(restated["source_file"]) - {file}


def withdraw(plan: Plan, days: Sequence[date], file: str) -> None:
    """Undo what `file` last gave for these days."""
    if days:
        is_own, position = pl.col("source_file") == file, pl.col("position")
        is_last = is_own & (position == position.filter(is_own).max().over("trade_date"))
        write_history(plan, days, read_history(plan.db, days).filter(~is_last))


def read_history(db: Database, days: Sequence[date]) -> pl.DataFrame:
    """What files gave for the sorted `days`. Of a day that version 1.0 loaded, only the result is known."""
    listed = rows_of(db, DeliveredLevel, days)
    unlisted = rows_of(db, IndexLevel, days).join(listed, on="trade_date", how="anti")
    first = unlisted.with_columns(position=pl.lit(0, pl.Int32)).select(listed.columns)
    return pl.concat([listed, first]).sort(_KEY)


def write_history(plan: Plan, days: Sequence[date], history: pl.DataFrame) -> None:
    plan.db.replace(DeliveredLevel, days, history)
    store(plan, INDEX_LEVELS, days, levels_of(history))


def levels_of(history: pl.DataFrame) -> pl.DataFrame:
    """The rows of `index_levels`. Each names the file that last changed it."""
    running = history.with_columns(pl.col(_VALUES).forward_fill().over("trade_date"))
    changes = pl.any_horizontal(
        pl.col(name).ne_missing(pl.col(name).shift()) for name in ["trade_date", *_VALUES]
    )
    return running.filter(changes).unique("trade_date", keep="last", maintain_order=True).drop("position")
