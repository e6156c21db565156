"""Between frames and numpy arrays, in which NaN stands for null.

Frames of quotes are sorted by slice. So a slice is a run of rows, and arrays of many slices need no joins.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sdf_core.columns import SETTLEMENT

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

# A slice code is one integer that sorts as the slice's key does:
#     (trade date · _MATURITIES + whole days to expiry + _MATURITIES/2) · _SETTLEMENTS + its settlement
_MATURITIES = 1 << 24
_SETTLEMENTS = len(SETTLEMENT.categories)
_AM, _PM, _SURFACE = range(_SETTLEMENTS)


class Runs(NamedTuple):
    """The slices of a sorted frame. Slice i has the rows from starts[i] up to starts[i + 1]."""

    codes: Integers
    starts: Integers

    def rows_of(self, codes: Integers) -> tuple[Integers, Integers]:
        """The first row and the end row of each given slice; they are equal if it is absent."""
        first, end = self.codes.searchsorted(codes), self.codes.searchsorted(codes, side="right")
        return self.starts[first], self.starts[end]

    @property
    def n_days(self) -> int:
        return count_days(self.codes)

    def for_each_row(self, values: NDArray) -> NDArray:
        """Repeat each slice's value for all of its rows."""
        return values.repeat(np.diff(self.starts))


class Labels:
    """A fixed list of texts, which arrays refer to by position. The position after the last is null."""

    def __init__(self, texts: Sequence[str], dtype: pl.DataType | None = None) -> None:
        self._texts = list(texts)
        self._series = pl.Series([*texts, None], dtype=dtype or pl.String)
        self.null = len(self._texts)

    def __getitem__(self, text: str) -> int:
        return self._texts.index(text)

    def column(self, name: str, positions: NDArray[np.integer]) -> pl.Series:
        return self._series.gather(row_numbers(positions)).alias(name)

    def first_true(self, name: str, /, **conditions: Flags) -> pl.Series:
        """A column of the first text whose condition holds in each row, or null if none does."""
        positions = [np.uint32(self[text]) for text in conditions]
        return self.column(name, np.select(list(conditions.values()), positions, np.uint32(self.null)))


def floats(frame: pl.DataFrame, name: str) -> Floats:
    return frame.get_column(name).to_numpy().astype(np.float64, copy=False)


def flags(frame: pl.DataFrame, name: str) -> Flags:
    return frame.get_column(name).to_numpy().astype(np.bool_, copy=False)


def day_numbers(dates: pl.Series) -> NDArray[np.int32]:
    """Days since 1970 of dates that are never null."""
    return dates.cast(pl.Int32).to_numpy()


def enum_positions(frame: pl.DataFrame, name: str) -> NDArray[np.uint8]:
    """Each value's position among its Enum's categories, and 255 for null."""
    positions = frame.get_column(name).to_physical()
    return (
        (positions.fill_null(255) if positions.has_nulls() else positions)
        .to_numpy()
        .astype(np.uint8, copy=False)
    )


def float_rows(lists: pl.Series, width: int) -> Floats:
    """A column of lists as a matrix, with a row of NaN for each null."""
    matrix = np.full((len(lists), width), np.nan)
    matrix[lists.is_not_null().to_numpy()] = (
        lists.drop_nulls().list.to_array(width).to_numpy().reshape(-1, width)
    )
    return matrix


def float_column(name: str, values: Floats) -> pl.Series:
    """A column with null for every value that is not finite."""
    return pl.Series(name, np.where(np.isinf(values), np.nan, values), nan_to_null=True)


def row_numbers(rows: NDArray[np.integer]) -> pl.Series:
    """Row numbers in the type that polars indexes by."""
    return pl.Series(rows.astype(np.uint32, copy=False))


def slice_codes(frame: pl.DataFrame) -> Integers:
    """One integer for each row's slice, in the order of the key."""
    runs = _runs(frame)
    return runs.for_each_row(runs.codes)


def slice_runs(frame: pl.DataFrame) -> Runs:
    runs = _runs(frame)
    if (np.diff(runs.codes) < 0).any():
        raise ValueError("The rows must be sorted by trade date, expiry and settlement.")
    return runs


def _runs(frame: pl.DataFrame) -> Runs:
    trade_date, expiry = day_numbers(frame["trade_date"]), day_numbers(frame["expiry"])
    settlement = enum_positions(frame, "settlement")
    starts = run_starts(trade_date, expiry, settlement)
    today, last_day, kind = (
        column[starts[:-1]].astype(np.int64) for column in (trade_date, expiry, settlement)
    )
    return Runs((today * _MATURITIES + last_day - today + _MATURITIES // 2) * _SETTLEMENTS + kind, starts)


def trade_days(codes: Integers) -> Integers:
    """The trade date of each slice code, in days since 1970."""
    return codes // _SETTLEMENTS // _MATURITIES


def count_days(codes: Integers) -> int:
    """The number of trade dates among some slice codes."""
    return len(np.unique(trade_days(codes)))


def whole_days(codes: Integers) -> Integers:
    """Calendar days from each slice code's trade date to its expiry."""
    return codes // _SETTLEMENTS % _MATURITIES - _MATURITIES // 2


def slice_days(codes: Integers, am_hours: float) -> Floats:
    """Days to settlement: an AM slice settles `am_hours` before the close of its expiry day."""
    return whole_days(codes) - (codes % _SETTLEMENTS == _AM) * (am_hours / 24)


def from_surface(codes: Integers) -> Flags:
    return codes % _SETTLEMENTS == _SURFACE


def run_starts(*columns: NDArray[np.integer]) -> Integers:
    """The rows at which any of the columns changes, then the number of rows."""
    changes = np.ones(len(columns[0]) + 1, np.bool_)
    changes[1:-1] = False
    for column in columns:
        changes[1:-1] |= column[1:] != column[:-1]
    return changes.nonzero()[0]


def run_numbers(starts: Integers) -> Integers:
    """The run that each row belongs to, given the runs' starts."""
    return np.arange(len(starts) - 1).repeat(np.diff(starts))


def group_medians(values: Floats, groups: Integers, n_groups: int) -> Floats:
    """The median of each group's values, and NaN for a group that has none. `groups` is sorted."""
    found = pl.DataFrame({"group": groups, "value": values}).set_sorted("group").group_by("group").median()
    medians = np.full(n_groups, np.nan)
    medians[found["group"].to_numpy()] = found["value"].to_numpy()
    return medians


def largest_in_groups(values: Floats, groups: Integers) -> Integers:
    """The position of each group's largest value. Of equal values, the first is taken."""
    falling = np.argsort(-values, kind="stable")
    return falling[np.unique(groups[falling], return_index=True)[1]]


def positions_in(keys: NDArray[np.integer], wanted: NDArray[np.integer]) -> Integers:
    """Where each wanted value is among the sorted keys, or −1."""
    at = keys.searchsorted(wanted)
    return np.where(keys.searchsorted(wanted, side="right") > at, at, -1)


def at(values: NDArray, positions: Integers, absent: float = np.nan) -> NDArray:
    """values[positions], with `absent` for position −1."""
    return np.concatenate((values, [absent]))[positions]
