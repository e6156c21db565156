"""A batch of rows whose columns are known by field, and their values as numbers, labels and moments."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time, tzinfo
from functools import lru_cache
from typing import Any, Self

import numpy as np
import polars as pl

from sdf_assets.ingest.formats.dates import (
    DAY_OR_MONTH_FIRST,
    END_OF_DAY,
    Order,
    on_exchange_clock,
    parse_moment,
    parse_stata_day,
)
from sdf_assets.ingest.formats.table import LINE, Table, quoted
from sdf_assets.ingest.parse.reading import day_number
from sdf_core.errors import UserError

MINUTES_PER_DAY = 1440
NO_DAY = -1_000_000
BLANK = -1  # the label of an empty cell

ASK_ORDER = "could have the day or the month first. Pass --date-order dmy or --date-order mdy."

_PADDING = ' \t"\u00a0\u3000'
_ACCOUNTANTS_MINUS = r"^\(([\d.,]+)\)$|^([\d.,]*\d)-$"  # (1.00) and 1.00-
_MISSING = [
    *("", ".", "-", "--", "---", "\u2013", "\u2014", "\\n", "unch", "<empty>", "null", "none", "nan", "nat"),
    *("na", "n/a", "n.a.", "n.a", "<na>", "#n/a", "#n/a n/a", "#n/a field not applicable"),
]
# The numbers that stand for no value at Interactive Brokers, OptionMetrics, Schwab and Databento. The last
# is how a spreadsheet rounds 2**63.
_MISSING_NUMBERS = (-1.0, np.finfo(float).max, -99.99, -99.0, -999.0, 2.0**63, 2.0**63 / 1e9, 9.22e18)
_LEAST_MISSING_NUMBER = 9e9
_FEW_VALUES = 4
_CACHED_VALUES = 1 << 16  # in an unsorted file, every block holds all the dates of the history


@dataclass(frozen=True)
class Spelling:
    """How one table writes numbers and dates."""

    decimal_mark: str = "."
    date_order: Order | None = None
    date_format: str | None = None
    month_format: str | None = None  # a mapping's date_format that has no day
    stata_days: bool = False


@dataclass(frozen=True)
class Cells:
    table: Table
    frame: pl.DataFrame
    spelling: Spelling = Spelling()

    def __contains__(self, field: str) -> bool:
        return field in self.frame.columns

    def __len__(self) -> int:
        return self.frame.height

    def where(self, kept: np.ndarray) -> Self:
        return self if kept.all() else replace(self, frame=self.frame.filter(kept))

    def with_constants(self, constants: dict[str, str | float]) -> Self:
        """Add the fields that no column gives, each with one value for all rows."""
        columns = {field: pl.lit(value) for field, value in constants.items() if field not in self}
        return replace(self, frame=self.frame.with_columns(**columns))

    def are_blank(self, fields: list[str]) -> np.ndarray:
        """Whether each row leaves all these fields empty."""
        empty = _empty_rows(self.frame.select(fields))
        return np.zeros(len(self), bool) if empty is None else empty.to_numpy()

    def refusal(self, row: int | np.integer, field: str, cause: str) -> UserError:
        """A refusal of the whole table, which one cell gives away."""
        return self.table.refusal(self._fault(int(row), field, cause), self.frame[LINE][int(row)])

    def require(self, good: np.ndarray, field: str, cause: str) -> None:
        """Refuse the rows that are not `good`. --skip-bad-rows leaves them out instead."""
        if not good.all():
            lines = self.frame[LINE].filter(~good).to_list()
            raise self.table.bad_rows(self._fault(int(good.argmin()), field, cause), lines)

    def _fault(self, row: int, field: str, cause: str) -> str:
        value, label = self.frame[field][row], field.replace("_", " ")
        return f"{label} is missing." if is_blank(value) else f"{label} {quoted(value)} {cause}"

    def numbers(self, field: str, signed: bool = False) -> np.ndarray:
        """Finite, and not negative unless `signed`. NaN for no value, and if there is no such column."""
        if field not in self:
            return np.broadcast_to(np.nan, len(self))
        column = self.frame[field]
        if not column.dtype.is_numeric() or column.dtype == pl.Float32:  # 0.05 must stay 0.05
            column, is_readable = self.lenient_numbers(field)
            self.require(is_readable, field, "is not a number.")
        values = column.to_numpy() if column.dtype.is_integer() else column.cast(pl.Float64).to_numpy()
        values = values.astype(np.float64, copy=False)
        if len(values) and not (
            np.fmin.reduce(values) >= 0 and np.fmax.reduce(values) < _LEAST_MISSING_NUMBER
        ):
            for placeholder in (-99.99, -99.0) if signed else _MISSING_NUMBERS:
                values = np.where(np.abs(values / placeholder - 1) < 1e-6, np.nan, values)
            self.require(~(np.abs(values) >= 1e15), field, "is not a finite number.")
            self.require(~(values < 0) | signed, field, "is negative.")
        return values

    def lenient_numbers(self, field: str) -> tuple[pl.Series, np.ndarray]:
        """The numbers that the cells spell, and whether each cell is a number or a blank."""
        text = self.flat(field).cast(pl.String)
        if self.spelling.decimal_mark == ".":
            for is_padded in (False, True):
                tidied = text.str.strip_chars(_PADDING).replace("", None) if is_padded else text
                values = tidied.cast(pl.Float64, strict=False)
                if values.null_count() == tidied.null_count():
                    return values, np.broadcast_to(True, len(self))
        text = text.str.normalize("NFKC").str.strip_chars(_PADDING + "$€£¥")
        text = text.str.replace("−", "-", literal=True).str.replace(_ACCOUNTANTS_MINUS, "-${1}${2}")
        point = re.escape(self.spelling.decimal_mark)
        group = "[, '’]" if self.spelling.decimal_mark == "." else "[. '’]"
        well_formed = rf"^[+-]?([1-9]\d{{0,2}}({group}\d{{3}})+|\d*)({point}\d*)?([eE][+-]?\d+)?$"
        digits = text.str.replace_all(group, "").str.replace(",", ".", literal=True)
        values = pl.select(pl.when(text.str.contains(well_formed)).then(digits)).to_series()
        values = values.cast(pl.Float64, strict=False)
        blank = text.str.to_lowercase().is_in(_MISSING).fill_null(True)
        return values, (values.is_not_null() | blank).to_numpy()

    def distinct(self, field: str) -> tuple[list[Any], np.ndarray]:
        """The different values of a column, with None for blank ones, and each row's place among them."""
        values, places = factorize(self.flat(field))
        return [None if is_blank(value) else value for value in values], places

    def meanings(
        self, field: str, meaning: Callable[[Any], int | None], cause: str, blank: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The `meaning` of each different value, and each row's place among those values.

        A value whose meaning is None is refused for the given `cause`.
        """
        values, places = self.distinct(field)
        found = [blank if value is None else meaning(value) for value in values]
        if None in found:
            self.require(np.array([m is not None for m in found])[places], field, cause)
        return np.array([m or 0 for m in found], np.int64), places

    def labels(self, field: str, meaning: Callable[[Any], int | None], cause: str = "") -> np.ndarray:
        """Each cell's meaning, which is 0 or 1, or BLANK."""
        found, places = self.meanings(field, meaning, cause, BLANK)
        if len(found) == 2 and places.dtype == np.uint8:  # arithmetic is many times faster than a look-up
            return places.view(np.int8) * np.int8(found[1] - found[0]) + np.int8(found[0])
        return found.astype(np.int8).take(places)

    def choice(self, field: str, words: dict[str, int], cause: str) -> np.ndarray:
        return self.labels(field, lambda value: words.get(plain_word(value)), cause)

    def days(
        self,
        field: str,
        zone: tzinfo,
        clock: tzinfo | None = None,
        special: Callable[[object], int | None] | None = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Days since 1970, or NO_DAY, and minutes into the day, on the exchange's clock.

        Midnight normally stands for a plain date. With a `clock`, every value is a true time of day,
        and one that states no zone is in that zone. `special` gives the day of values that are not dates.
        """
        column = self.flat(field)
        if len(column) and column.dtype == pl.String and clock is None and self.spelling.date_format is None:
            column = _plain_dates(column, self.spelling.date_order)
        if column.dtype == pl.Date:
            filled = column.to_physical().fill_null(NO_DAY) if column.null_count() else column.to_physical()
            time_of_day = 0 if clock is None else MINUTES_PER_DAY - 1
            return filled.to_numpy(), np.broadcast_to(np.int16(time_of_day), len(self))

        def minutes(value: object) -> int | None:
            if special and (day := special(value)) is not None:
                return day * MINUTES_PER_DAY
            return _minutes(str(value), self.spelling, zone, clock, field == "expiry")

        order_unknown = self.spelling.date_order is None and self.spelling.date_format is None
        has_slash = (
            order_unknown
            and column.dtype == pl.String
            and column.str.contains(DAY_OR_MONTH_FIRST.pattern).any()
        )
        cause = f"is not a date, or {ASK_ORDER}" if has_slash else "is not a date."
        found, places = self.meanings(field, minutes, cause, NO_DAY * MINUTES_PER_DAY)
        day, minute = np.divmod(found, MINUTES_PER_DAY)
        return day.astype(np.int32).take(places), minute.astype(np.int16).take(places)

    def flat(self, field: str) -> pl.Series:
        column = self.frame[field]
        if column.dtype.is_nested() or column.dtype == pl.Duration:
            raise self.table.refusal(f"the column for {field.replace('_', ' ')} holds {column.dtype} values.")
        return column


def _plain_dates(column: pl.Series, order: Order | None) -> pl.Series:
    """The column as dates if it is all in one common form, which is much faster than date by date."""
    forms = {r"\d{4}-\d\d-\d\d": "%Y-%m-%d", r"(19|20)\d{6}": "%Y%m%d"}
    if order:
        forms[r"\d\d/\d\d/\d{4}"] = "%d/%m/%Y" if order == "dmy" else "%m/%d/%Y"
    for shape, form in forms.items():
        if re.fullmatch(shape, column[0] or "") and (column.str.len_bytes() == len(column[0])).all():
            dates = column.str.to_date(form, strict=False)
            return dates if dates.null_count() == column.null_count() else column
    return column


@lru_cache(maxsize=_CACHED_VALUES)
def _minutes(
    text: str, spelling: Spelling, zone: tzinfo, clock: tzinfo | None, is_expiry: bool
) -> int | None:
    moment = parse_stata_day(text) if spelling.stata_days else None
    moment = moment or parse_moment(text, spelling.date_order, spelling.date_format)
    if moment is None or not 1800 < moment.year < 9000:
        return None
    if clock is None:
        moment = on_exchange_clock(moment, zone, is_expiry)
    elif moment.tzinfo is None and moment.time() == time() and ":" not in text:
        moment = datetime.combine(moment, END_OF_DAY)
    else:
        moment = moment.replace(tzinfo=moment.tzinfo or clock).astimezone(zone)
    return day_number(moment.date()) * MINUTES_PER_DAY + moment.hour * 60 + moment.minute


def batches(table: Table, positions: dict[str, int]) -> Iterator[Cells]:
    """The table's rows, without the empty ones."""
    for rows in table.read(sorted(set(positions.values()))):
        frame = pl.DataFrame([rows[str(position)].alias(field) for field, position in positions.items()])
        empty = _empty_rows(frame)
        frame = frame.with_columns(rows[LINE])
        frame = frame if empty is None else frame.filter(~empty)
        if frame.height:
            yield Cells(table, frame)


def _empty_rows(frame: pl.DataFrame) -> pl.Series | None:
    if any(column.dtype != pl.String and not column.null_count() for column in frame):
        return None
    empty = None
    for column in frame:
        blank = column.is_null()
        if column.dtype == pl.String:
            blank = (column.str.strip_chars(_PADDING) == "").fill_null(True)
        empty = blank if empty is None else empty & blank
        if not empty.any():
            return None
    return empty


def factorize(column: pl.Series) -> tuple[list[Any], np.ndarray]:
    """The different values, and each row's place among them."""
    if column.null_count() == len(column):
        return [None], np.zeros(len(column), np.uint8)
    if isinstance(column.dtype, pl.Enum) and not column.null_count():
        return column.dtype.categories.to_list(), column.to_physical().to_numpy()
    if column.dtype == pl.Boolean and not column.null_count():
        return [False, True], column.to_numpy().view(np.uint8)
    first = column.head(64).drop_nulls().unique(maintain_order=True)
    if len(first) <= _FEW_VALUES and not column.null_count():  # comparing is much faster than hashing
        places, n_found = np.zeros(len(column), np.uint8), 0
        for place in range(len(first)):
            found = (column == first.slice(place, 1)).to_numpy()
            places += found.view(np.uint8) * np.uint8(place)
            n_found += int(np.count_nonzero(found))
        if n_found == len(column):
            return first.to_list(), places
    values = column.drop_nulls().unique(maintain_order=True)
    coded = column.replace_strict(values, np.arange(len(values)), default=len(values), return_dtype=pl.Int64)
    return [*values.to_list(), None], coded.to_numpy()


@lru_cache(maxsize=_CACHED_VALUES, typed=True)
def plain_word(value: object) -> str:
    word = unicodedata.normalize("NFKC", str(value)).strip(_PADDING).casefold()
    return re.sub(r"(?<=\d)[.,]0+(e[+-]?0+)?$", "", word)


def is_blank(value: object) -> bool:
    return value is None or plain_word(value) in _MISSING
