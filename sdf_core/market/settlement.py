"""The index level S on which contracts and realised returns settle."""

import polars as pl

from sdf_core.method import Method


def terminal_levels(levels: pl.DataFrame, method: Method) -> pl.DataFrame:
    """For each day of `levels`: `level`, for PM slices and realised returns, and `am_level`, for AM slices.

    The implied spot comes first, as it was struck together with the options, unless the settings prefer
    closes. An overnight spot belongs to no close and is never used. The index that a chain's file states
    is the last resort. Both values are null on a day that has none of these.
    """
    spot = pl.when(~pl.col("overnight")).then(pl.col("spot"))
    preferred = [pl.col("close"), spot] if method.estimation.prefer_closes else [spot, pl.col("close")]
    level = pl.coalesce(*preferred, "index_level").cast(pl.Float64)
    return levels.select("trade_date", level=level, am_level=pl.coalesce("settlement_value", level))
