"""Between frames and arrays, where NaN stands for null.

A polars expression costs tens of microseconds however small the frame, and a day's mathematics takes a
few milliseconds in all. So these use only calls that bypass the query engine.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sdf_core.compiled import compiled, signed, unsigned

_BLOCK = 32

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]


class Runs(NamedTuple):
    """The slices of a sorted frame. Slice i has the rows from starts[i] up to starts[i + 1]."""

    codes: Integers
    starts: Integers

    def rows_of(self, codes: Integers) -> tuple[Integers, Integers]:
        """The first row and the end row of each given slice; they are equal if it is absent."""
        first, end = self.codes.searchsorted(codes), self.codes.searchsorted(codes, side="right")
        return self.starts[first], self.starts[end]


class Labels:
    """A fixed list of texts, which arrays refer to by position. The position after the last is null."""

    def __init__(self, texts: Sequence[str], dtype: pl.DataType | None = None) -> None:
        self._texts = list(texts)
        self._series = pl.Series([*texts, texts[0]], dtype=dtype or pl.String)
        self._nothing = pl.Series([None], dtype=self._series.dtype)
        self.null = len(self._texts)

    def __getitem__(self, text: str) -> int:
        return self._texts.index(text)

    def column(self, name: str, positions: NDArray[np.integer]) -> pl.Series:
        # Picking from a series that holds a null takes seven times as long.
        column, known = self._series[row_numbers(positions)].alias(name), positions != self.null
        return column if known.all() else column.zip_with(pl.Series(known), self._nothing)


def floats(frame: pl.DataFrame, name: str) -> Floats:
    return frame.get_column(name).to_numpy().astype(np.float64, copy=False)


def flags(frame: pl.DataFrame, name: str) -> Flags:
    return frame.get_column(name).to_numpy().astype(np.bool_, copy=False)


def day_numbers(dates: pl.Series) -> NDArray[np.int32]:
    """Days since 1970 of dates that are never null."""
    return dates.cast(pl.Int32).to_numpy()


def enum_positions(frame: pl.DataFrame, name: str) -> NDArray[np.uint8]:
    """Each value's position among its Enum's categories, and 255 for null."""
    if frame.is_empty():
        return np.empty(0, np.uint8)
    array = frame.get_column(name).to_arrow().indices
    validity, values = array.buffers()
    positions = np.frombuffer(values, f"u{array.type.byte_width}")[array.offset :][: len(array)]
    positions = positions.astype(np.uint8, copy=False)
    if not array.null_count:
        return positions
    valid = np.unpackbits(np.frombuffer(validity, np.uint8), bitorder="little")[array.offset :][: len(array)]
    return positions | (valid - np.uint8(1))


def float_column(name: str, values: Floats) -> pl.Series:
    """A column with null for every value that is not finite."""
    return pl.Series(name, np.where(np.isinf(values), np.nan, values), nan_to_null=True)


def row_numbers(rows: NDArray[np.integer]) -> pl.Series:
    """Rows in the form by which a series is indexed fastest."""
    return pl.Series(rows.astype(np.uint32, copy=False))


def take(frame: pl.DataFrame, names: Sequence[str], rows: Integers) -> list[pl.Series]:
    numbers = row_numbers(rows)
    return [frame.get_column(name)[numbers] for name in names]


def slice_codes(frame: pl.DataFrame) -> Integers:
    """One integer for each row's slice, in the order of the key."""
    codes, starts = _runs(*_slice_key(frame))
    return codes if len(codes) == starts[-1] else codes.repeat(np.diff(starts))


def slice_runs(frame: pl.DataFrame) -> Runs:
    codes, starts = _runs(*_slice_key(frame))
    if (codes[1:] < codes[:-1]).any():
        raise ValueError("The rows must be sorted by trade date, expiry and settlement.")
    return Runs(codes, starts)


def trade_days(codes: Integers) -> Integers:
    """The trade date of each slice code, in days since 1970."""
    return codes >> 32


def whole_days(codes: Integers) -> Integers:
    """Calendar days from each slice code's trade date to its expiry."""
    return ((codes & 0xFFFFFFFF) >> 1) - (1 << 30)


def slice_days(codes: Integers, am_hours: float) -> Floats:
    return whole_days(codes) - (1 - (codes & 1)) * (am_hours / 24)


def run_starts(*columns: NDArray[np.integer]) -> Integers:
    """The rows at which any of the columns changes, then the number of rows."""
    changes = np.ones(len(columns[0]) + 1, np.bool_)
    changes[1:-1] = False
    for column in columns:
        changes[1:-1] |= column[1:] != column[:-1]
    return changes.nonzero()[0]


def positions_in(keys: NDArray[np.integer], wanted: NDArray[np.integer]) -> Integers:
    """Where each wanted value is among the sorted keys, or −1."""
    at = keys.searchsorted(wanted)
    return np.where(keys.searchsorted(wanted, side="right") > at, at, -1)


def at(values: NDArray, positions: Integers, absent: float = np.nan) -> NDArray:
    """values[positions], with `absent` for position −1."""
    return np.concatenate((values, [absent]))[positions]


def _slice_key(frame: pl.DataFrame) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.uint8]]:
    trade_date, expiry = (day_numbers(frame.get_column(name)) for name in ("trade_date", "expiry"))
    return trade_date, expiry, enum_positions(frame, "settlement")


@compiled
def _runs(
    trade_date: NDArray[np.int32], expiry: NDArray[np.int32], settlement: NDArray[np.uint8]
) -> tuple[Integers, Integers]:
    size = unsigned(len(expiry))
    starts, count, row, block = np.empty(size + 1, np.int64), 0, unsigned(0), unsigned(_BLOCK)
    while row < size:
        starts[count], count = row, count + 1
        day, end, side = trade_date[row], expiry[row], settlement[row]
        while row + block <= size:  # whole blocks first, as they vectorise
            changed = False
            for i in range(row, row + block):
                changed |= (trade_date[i] != day) | (expiry[i] != end) | (settlement[i] != side)
            if changed:
                break
            row += block
        while row < size and trade_date[row] == day and expiry[row] == end and settlement[row] == side:
            row += unsigned(1)
    starts[count] = size
    codes = np.empty(count, np.int64)
    for i in range(count):
        day, first = trade_date[starts[i]], starts[i]
        codes[i] = (signed(day) << 32) + ((expiry[first] - day + (1 << 30)) << 1) + signed(settlement[first])
    return codes, starts[: count + 1].copy()
