"""Quotes as plain arrays, between the reading of a table and the chunks that leave the reader."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from sdf_core.columns import QUOTE_SCHEMA

Rows = dict[str, np.ndarray]

# Dates are day numbers, and NaN is a missing number. `table` and `line` say where a quote came from.
# `contract` is a hash of the vendor's name for the option, and `assumed` marks a settlement not stated.
TYPES = {
    **dict.fromkeys(("trade_date", "expiry", "table"), np.int32),
    **dict.fromkeys(("is_pm", "is_put", "saved_late", "assumed"), np.bool_),
    **dict.fromkeys(("strike", "bid", "ask", "mid", "volume", "open_interest", "index_level"), np.float64),
    "line": np.uint32,
    "minute": np.int16,
    "contract": np.uint32,
}


def height(rows: Rows) -> int:
    return len(rows["trade_date"])


def is_constant(column: np.ndarray) -> bool:
    """A column that a table lacks is one value, broadcast, and costs neither memory nor disk."""
    return column.strides == (0,) and len(column) > 0


def take(rows: Rows, positions: np.ndarray) -> Rows:
    size = len(positions)
    return {n: np.broadcast_to(c[0], size) if is_constant(c) else c.take(positions) for n, c in rows.items()}


def where(rows: Rows, kept: np.ndarray) -> Rows:
    return rows if kept.all() else take(rows, kept.nonzero()[0])


def are_one_constant(columns: Sequence[np.ndarray]) -> bool:
    return all(map(is_constant, columns)) and len({column[0].tobytes() for column in columns}) == 1


def concatenate(parts: Sequence[Rows]) -> Rows:
    def joined(columns: list[np.ndarray]) -> np.ndarray:
        if are_one_constant(columns):
            return np.broadcast_to(columns[0][0], sum(map(len, columns)))
        return np.concatenate(columns)

    return parts[0] if len(parts) == 1 else {name: joined([part[name] for part in parts]) for name in TYPES}


def mids(rows: Rows) -> np.ndarray:
    mid = rows["bid"] + rows["ask"]
    mid *= 0.5
    return mid if is_constant(rows["mid"]) and np.isnan(rows["mid"][0]) else np.fmax(mid, rows["mid"])


def quote_frame(rows: Rows, mid: np.ndarray) -> pl.DataFrame:
    def labels(name: str, flags: np.ndarray) -> pl.Series:
        return pl.Series(name, flags.view(np.uint8)).cat.to(QUOTE_SCHEMA[name])

    def numbers(name: str, values: np.ndarray) -> pl.Series:
        if np.isnan(values.min()):
            return pl.Series(name, np.ascontiguousarray(values), nan_to_null=True).cast(QUOTE_SCHEMA[name])
        return pl.Series(name, values.astype(np.int64) if QUOTE_SCHEMA[name] == pl.Int64 else values)

    return pl.DataFrame(
        [
            *(pl.Series(name, rows[name]).cast(pl.Date) for name in ("trade_date", "expiry")),
            labels("settlement", rows["is_pm"]),
            numbers("strike", rows["strike"]),
            labels("option_type", rows["is_put"]),
            *(numbers(name, rows[name]) for name in ("bid", "ask")),
            numbers("mid", mid),
            *(numbers(name, rows[name]) for name in ("volume", "open_interest", "index_level")),
            pl.Series("saved_late", np.ascontiguousarray(rows["saved_late"])),
        ]
    )
