"""The two frames that most steps read: one row for each slice, and one for each day."""

import polars as pl

from sdf_core.columns import SLICE_KEY
from sdf_core.market.arrays import slice_codes


def join_slices(
    rates: pl.DataFrame, swaps: pl.DataFrame, moments: pl.DataFrame | None = None
) -> pl.DataFrame:
    """Each slice's rates, variance-swap rate and bounds. `status` is the variance swap's."""
    columns = [column for column in rates.get_columns() if column.name != "status"]
    slices = _attach(pl.DataFrame(columns), swaps, ["variance", "n_strikes", "status"])
    if moments is None:
        return slices.with_columns(martin=pl.lit(None, pl.Float64), cyl=pl.lit(None, pl.Float64))
    return _attach(slices, moments, ["martin", "cyl"])


def daily_levels(
    chains: pl.DataFrame, index_levels: pl.DataFrame, rates: pl.DataFrame | None = None
) -> pl.DataFrame:
    """What is known of the index on each day that has a chain or a close.

    With `rates`, also the implied `spot` and whether the day's prices look `overnight`.
    """
    levels = (
        index_levels.select("trade_date", "close", "settlement_value")
        .join(
            chains.select("trade_date", "index_level", "saved_late"),
            on="trade_date",
            how="full",
            coalesce=True,
        )
        .with_columns(pl.col("saved_late").fill_null(False))
    )
    if rates is not None:
        implied = rates.unique("trade_date").select(
            "trade_date", pl.when(pl.col("spot_source") == "implied").then("spot").alias("spot"), "overnight"
        )
        levels = levels.join(implied, on="trade_date", how="left").with_columns(
            pl.col("overnight").fill_null(False)
        )
    return levels.sort("trade_date")


def _attach(slices: pl.DataFrame, other: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    # A join costs as much as a day's spanning, and the rows nearly always line up already.
    if slice_codes(slices).tobytes() == slice_codes(other).tobytes():
        return slices.hstack([other.get_column(name) for name in columns])
    return slices.join(other.select(*SLICE_KEY, *columns), on=SLICE_KEY, how="left", maintain_order="left")
