"""Combine a file's rows with the rows that are already stored for the same days."""

import polars as pl

from sdf_core.columns import QUOTE_KEY, QUOTE_SCHEMA

# A file that comes again with fewer of a day's contracts than this share is partial, and drops none.
WHOLE_SHARE = 0.9

_VALUES = [name for name in QUOTE_SCHEMA if name not in QUOTE_KEY]


def merge_quotes(
    stored: pl.DataFrame, fresh: pl.DataFrame, file: str, replace: bool
) -> tuple[pl.DataFrame, set[str]]:
    """The quotes of the `fresh` days once the file is in, and the files whose values it overrode.

    Contracts are added or restated one by one, and those that the file lacks stay. The exceptions are
    `replace`, and contracts that came from an earlier copy of this file if the new copy is nearly whole.
    """
    if stored.is_empty():
        return fresh.with_columns(source_file=pl.lit(file, pl.Enum([file]))), set()  # an enum saves memory
    both = fresh.join(stored, on=QUOTE_KEY, how="left", suffix="_old", maintain_order="left")
    same = pl.all_horizontal(pl.col(name).eq_missing(pl.col(f"{name}_old")) for name in _VALUES)
    origin = pl.when(same).then("source_file").otherwise(pl.lit(file)).alias("source_file")

    sizes = (
        fresh.group_by("trade_date")
        .len()
        .join(stored.filter(source_file=file).group_by("trade_date").len("before"), on="trade_date")
    )
    whole_days = sizes.filter(pl.col("len") >= WHOLE_SHARE * pl.col("before"))["trade_date"]
    dropped = pl.lit(replace) | (
        (pl.col("source_file") == file) & pl.col("trade_date").is_in(whole_days.implode())
    )
    absent = stored.join(fresh, on=QUOTE_KEY, how="anti")

    overridden = {*both.filter(~same)["source_file"].drop_nulls(), *absent.filter(dropped)["source_file"]}
    rows = pl.concat([both.select(*QUOTE_SCHEMA, origin), absent.filter(~dropped)])
    return rows.sort(QUOTE_KEY), overridden - {file}


def merge_levels(stored: pl.DataFrame, fresh: pl.DataFrame, file: str) -> tuple[pl.DataFrame, set[str]]:
    """The same for index levels: closes and settlement values may come from different files."""
    values = ["close", "settlement_value"]
    both = fresh.join(stored, on="trade_date", how="left", suffix="_old", maintain_order="left")
    both = both.with_columns(pl.coalesce(name, f"{name}_old") for name in values)
    same = pl.all_horizontal(pl.col(name).eq_missing(pl.col(f"{name}_old")) for name in values)
    restated = pl.any_horizontal(pl.col(name) != pl.col(f"{name}_old") for name in values)
    origin = pl.coalesce(pl.when(same).then("source_file"), pl.lit(file)).alias("source_file")
    return both.select("trade_date", *values, origin), set(both.filter(restated)["source_file"]) - {file}
