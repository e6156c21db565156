"""A table of index closes or settlement values."""

from functools import partial

import numpy as np
import polars as pl

from sdf_assets.ingest.formats.table import LINE, Table
from sdf_assets.ingest.parse.batching import parsed_batches
from sdf_assets.ingest.parse.cells import NO_DAY, Cells
from sdf_assets.ingest.parse.reading import EARLIEST_DAY, Reading, day_number
from sdf_assets.ingest.parse.recognition import Binding
from sdf_assets.ingest.parse.underlying import of_the_underlying
from sdf_core.columns import INDEX_SCHEMA

_LEVELS = ("close", "settlement_value")


def read_levels(table: Table, binding: Binding, reading: Reading) -> tuple[pl.DataFrame, pl.DataFrame]:
    """INDEX_SCHEMA with one row a day, and also each close under the date that the file states for it.

    Both have the column LINE.
    """
    empty = INDEX_SCHEMA.to_frame().with_columns(pl.Series(LINE, [], pl.Int64))
    empty = empty.with_columns(stated_date="trade_date", stated_close="close")
    rows = pl.concat([empty, *parsed_batches(table, binding, reading, partial(_levels, reading=reading))])
    as_stated = rows.select(LINE, trade_date="stated_date", close="stated_close").drop_nulls()
    levels = rows.select(*INDEX_SCHEMA, LINE).filter(pl.any_horizontal(pl.col(*_LEVELS).is_not_null()))
    for name in _LEVELS:
        stated = levels.drop_nulls(name).unique(["trade_date", name], keep="first", maintain_order=True)
        repeated = stated.filter(pl.col("trade_date").is_duplicated()).sort("trade_date", LINE)
        if repeated.height:
            first, second = repeated.head(2).iter_rows(named=True)
            raise table.refusal(
                f"the {name.replace('_', ' ')} of {first['trade_date']} is {second[name]} here, and "
                f"{first[name]} on {table.unit} {first[LINE]}. A table of index levels has one row a day.",
                second[LINE],
            )
    return latest_by_day(levels), as_stated


def latest_by_day(levels: pl.DataFrame) -> pl.DataFrame:
    return levels.group_by("trade_date").agg(pl.all().drop_nulls().last()).sort("trade_date")


def _levels(cells: Cells, reading: Reading) -> pl.DataFrame:
    cells = cells.where(of_the_underlying(cells, reading))
    # OptionMetrics negates a close that it took from the bid and ask.
    values = [np.abs(cells.numbers(name, signed="secid" in cells)) for name in _LEVELS]
    close, settlement_value = (np.where(value > 0, value, np.nan) for value in values)
    stated = ~(np.isnan(close) & np.isnan(settlement_value))  # FRED lists holidays, with no value
    day = cells.days("trade_date", reading.zone)[0]
    cells.require((day != NO_DAY) | ~stated, "trade_date", "")
    cells.require(day <= day_number(reading.latest_day), "trade_date", "is in the future.")
    early = stated & (day < day_number(EARLIEST_DAY))
    session = reading.last_session.take(day.clip(0))
    # A settlement value may be listed under its contracts' Saturday expiry.
    closed = stated & ~early & (session != day) & np.isnan(settlement_value)
    reading.leave_out(f"dated before {EARLIEST_DAY.year}", np.count_nonzero(early))
    reading.leave_out("dated on days when the exchange was closed", np.count_nonzero(closed))
    columns = [session, np.where(session == day, close, np.nan), settlement_value]
    levels = pl.DataFrame(dict(zip(INDEX_SCHEMA, columns, strict=True)), nan_to_null=True)
    levels = levels.with_columns(pl.col("trade_date").cast(pl.Date), cells.frame[LINE].cast(pl.Int64))
    return levels.with_columns(
        stated_date=pl.Series(day.clip(0), dtype=pl.Int32).cast(pl.Date),
        stated_close=pl.Series(close, nan_to_null=True),
    ).filter(stated & ~early)
