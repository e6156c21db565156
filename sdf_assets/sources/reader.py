"""Files in, validated quotes and index levels out."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from sdf_assets.sources.settings import Input
from sdf_core.columns import INDEX_SCHEMA, QUOTE_KEY, QUOTE_SCHEMA, SETTLEMENT
from sdf_core.errors import UserError
from sdf_core.market.calendar import Market, trading_calendar

DEFAULTS = Input()
_OPTIONMETRICS = {
    "date": "trade_date",
    "exdate": "expiry",
    "cp_flag": "option_type",
    "best_bid": "bid",
    "best_offer": "ask",
}


@dataclass
class Source:
    layouts: list[str]
    days: list[date]
    n_quotes: int
    notes: list[str]
    index_levels: pl.DataFrame
    _quotes: pl.DataFrame

    def chunks(self) -> Iterator[pl.DataFrame]:
        sizes = self._quotes["trade_date"].rle().struct.field("len")
        start = 0
        for size in (
            sizes.to_frame()
            .group_by(pl.col("len").cum_sum().alias("n") // 450_000, maintain_order=True)
            .sum()["len"]
        ):
            yield self._quotes.slice(start, size)
            start += size


def find_files(paths: Iterable[Path]) -> list[Path]:
    found = []
    for path in map(Path, paths):
        if not path.exists():
            raise UserError(f"{path}: no such file or folder.")
        found += sorted(p for p in path.rglob("[!.]*") if p.is_file()) if path.is_dir() else [path]
    return found


def _day(name: str) -> pl.Expr:
    return pl.col(name).cast(pl.String).str.replace_all("-", "").str.head(8).str.to_date("%Y%m%d")


def read_frame(frame: Any, market: Market, options: Input = DEFAULTS) -> pl.DataFrame:
    rows, calendar = pl.DataFrame(frame), trading_calendar(market)
    if "exdate" in rows.columns:
        rows = rows.rename(_OPTIONMETRICS).with_columns(strike=pl.col("strike_price") / 1000)
    rows = rows.with_columns(pl.lit(None).alias(c) for c in QUOTE_SCHEMA if c not in rows.columns)
    rows = rows.with_columns(_day("trade_date"), expiry=calendar.on_or_before(_day("expiry")))
    rows = rows.with_columns(
        pl.col("settlement").cast(SETTLEMENT).fill_null(calendar.default_settlement(pl.col("expiry"))),
        mid=pl.coalesce((pl.col("bid").cast(pl.Float64) + pl.col("ask")) / 2, "mid").round(6),
        saved_late=False,
    )
    return rows.select(pl.col(c).cast(t) for c, t in QUOTE_SCHEMA.items()).sort(QUOTE_KEY)


def read_index_frame(frame: Any, market: Market, options: Input = DEFAULTS) -> pl.DataFrame:
    rows = pl.DataFrame(frame).rename(str.lower).rename({"date": "trade_date"}, strict=False)
    rows = rows.with_columns(pl.lit(None).alias(c) for c in INDEX_SCHEMA if c not in rows.columns)
    return rows.with_columns(_day("trade_date")).select(pl.col(c).cast(t) for c, t in INDEX_SCHEMA.items())


@contextmanager
def read_source(path: Path, market: Market, options: Input, scratch: Path | None = None) -> Iterator[Source]:
    rows = pl.read_parquet(path) if path.suffix == ".parquet" else pl.read_csv(path, infer_schema_length=None)
    if {"strike", "strike_price"} & set(rows.columns):
        quotes = read_frame(rows, market, options)
        days = quotes["trade_date"].unique().sort().to_list()
        yield Source(["tidy"], days, quotes.height, [], INDEX_SCHEMA.to_frame(), quotes)
    else:
        yield Source(["index closes"], [], 0, [], read_index_frame(rows, market), QUOTE_SCHEMA.to_frame())
