"""Finds days whose prices are those of an earlier day, as when a vendor sends yesterday's file again."""

import polars as pl

from sdf_core.columns import SLICE_KEY


def price_checksums(quotes: pl.DataFrame) -> pl.DataFrame:
    """For each slice, its number of priced quotes and a number that changes if any of their prices does.

    The checksum is the sum of price × contract in whole numbers. A library's hash would not do, because it
    may change with the library's version, and stored checksums are compared with new ones years later.
    """
    price = (pl.col("mid") * 1e6).round().cast(pl.Int64, strict=False)
    contract = 2 * (pl.col("strike") * 1e3).round().cast(pl.Int64) + (pl.col("option_type") == "C")
    return (
        quotes.lazy()
        .filter(pl.col("mid") > 0)
        .group_by(SLICE_KEY)
        .agg(n_quotes=pl.len(), checksum=(price * contract).sum())
        .sort(SLICE_KEY)
        .collect()
    )


def chain_checksums(checksums: pl.DataFrame) -> pl.DataFrame:
    """One checksum for each day, from those of its slices."""
    return checksums.group_by("trade_date").agg(pl.col("checksum").sum())


def repeated_shares(checksums: pl.DataFrame, earlier: pl.DataFrame) -> pl.DataFrame:
    """For each day of `checksums` that shares a slice's prices with a day before it in `earlier`: the day
    with which it shares most, as `repeats`, and the share of its priced quotes, as `repeated_share`."""
    originals = earlier.select("checksum", repeats="trade_date").unique()
    return (
        checksums.with_columns(share=pl.col("n_quotes") / pl.col("n_quotes").sum().over("trade_date"))
        .join(originals, on="checksum")
        .filter(pl.col("repeats") < pl.col("trade_date"))
        .group_by("trade_date", "repeats")
        .agg(repeated_share=pl.col("share").sum().round(9))
        .sort("trade_date", "repeated_share", "repeats", descending=[False, True, False])
        .unique("trade_date", keep="first")
    )
