"""Keeps suspect days out of later results. `reviews` has each day's trade_date and status."""

import polars as pl

SUSPECT = "suspect"


def suspect_days(reviews: pl.DataFrame) -> pl.Expr:
    """True in the rows whose `trade_date` is suspect."""
    return pl.col("trade_date").is_in(reviews.filter(status=SUSPECT)["trade_date"].implode())


def trusted(rows: pl.DataFrame, reviews: pl.DataFrame) -> pl.DataFrame:
    """The rows of the days that are not suspect."""
    return rows.filter(~suspect_days(reviews))


def mark_suspect(rows: pl.DataFrame, reviews: pl.DataFrame) -> pl.DataFrame:
    """On suspect days, the status ok becomes suspect. Any other status already warns, and stays."""
    is_held = suspect_days(reviews) & (pl.col("status") == "ok")
    return rows.with_columns(status=pl.when(is_held).then(pl.lit(SUSPECT)).otherwise("status"))
