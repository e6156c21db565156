"""Option quotes as they were loaded, and a summary of each day that has any."""

from typing import ClassVar

import polars as pl
from sqlalchemy import BigInteger

from sdf_assets.tables.schema import ContractRow, DayRow, Plotted, column
from sdf_core.columns import SURFACE


class QuoteRow(ContractRow):
    bid: float | None = column("NULL if the file has one price.")
    ask: float | None = column("NULL if the file has one price.")
    mid: float | None = column("The mean of bid and ask, or the file's one price.")
    volume: int | None = column("Contracts traded; NULL if the file does not say.", sa_type=BigInteger)
    open_interest: int | None = column("Contracts open; NULL if the file does not say.", sa_type=BigInteger)
    index_level: float | None = column("The index level that the file states.")
    saved_late: bool = column("The file was saved after its trade date.")
    source_file: str = column("The file that the quote came from.")


class Quote(QuoteRow, table=True):
    """Option quotes as loaded."""

    __tablename__ = "quotes"


class Chain(DayRow, table=True):
    """One row for each day that has quotes."""

    __tablename__ = "chains"
    plotted: ClassVar[Plotted] = {"quotes": "sum(n_quotes)", "index_level": "max(index_level)"}

    n_quotes: int = column("Quotes stored.")
    index_level: float | None = column("The median index level that the day's files state.")
    saved_late: bool = column("A file was saved after its trade date.")
    source_files: str = column("The files that the quotes came from, one a line.")
    from_surface: bool | None = column("The quotes were priced from a volatility surface, and not traded.")


def chains_of(quotes: pl.DataFrame) -> pl.DataFrame:
    """The rows of `chains` for quotes that are in key order."""
    return (
        quotes.set_sorted("trade_date")
        .group_by("trade_date", maintain_order=True)
        .agg(
            pl.len().alias("n_quotes"),
            pl.col("index_level").median(),
            pl.col("saved_late").any(),
            pl.col("source_file").unique().cast(pl.String).sort().str.join("\n").alias("source_files"),
            (pl.col("settlement") == SURFACE).any().alias("from_surface"),
        )
    )
