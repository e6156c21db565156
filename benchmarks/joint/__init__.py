"""The studies behind docs/joint.md."""

from typing import Any

import polars as pl


def print_table(title: str, rows: pl.DataFrame, decimals: int) -> None:
    look: dict[str, Any] = {
        "tbl_formatting": "ASCII_MARKDOWN",
        "tbl_hide_column_data_types": True,
        "tbl_rows": -1,
        "tbl_cols": -1,
    }
    with pl.Config(**look, tbl_hide_dataframe_shape=True, tbl_width_chars=200, float_precision=decimals):
        print(f"{title}\n\n{rows}\n", flush=True)


def by_horizon(rows: pl.DataFrame, value: str) -> pl.DataFrame:
    """A row for each signal, and a column for each horizon."""
    return rows.sort("horizon_days").pivot("horizon_days", index="signal", values=value).sort("signal")
