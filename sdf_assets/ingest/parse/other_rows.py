"""Rows that are not what their table is about: titles, units, totals, footers and futures.

They are left out and counted. A row that names an option or a day is never among them, so that a malformed
one still refuses its file.
"""

import re
from collections.abc import Callable

import numpy as np
import polars as pl

from sdf_assets.ingest.formats.dates import parse_moment
from sdf_assets.ingest.formats.remarks import LONGEST_VALUE, NUMBER, TOTAL
from sdf_assets.ingest.parse.cells import Cells, is_blank, plain_word
from sdf_assets.ingest.parse.contracts import type_labels
from sdf_assets.ingest.parse.reading import Reading
from sdf_assets.ingest.parse.recognition import Binding
from sdf_assets.ingest.parse.symbols import parse_symbols

Test = Callable[[pl.Series], pl.Series]

REMARKS = "with no data, such as titles, totals and footers"
_FUTURES = "of futures, or of other things that are not options"
_FUTURES_TYPES = {"xx", "f", "ff", "fut", "future", "futures", "index", "stock", "underlying", "0"}


def only_data(cells: Cells, binding: Binding, reading: Reading) -> Cells:
    """The rows that hold options, or index levels."""
    doubtful = ~_is_plainly_data(cells, binding)
    if not any(column.dtype == pl.Date and not column.has_nulls() for column in cells.frame):
        doubtful[-1:] = True  # A row of totals has no date, but may add up the strikes too.
    if not doubtful.any():
        return cells
    rows, kept = cells.where(doubtful), np.ones(len(cells), bool)
    is_total = _any(rows, "", _matches(TOTAL))
    is_remark, is_future = _no_options(rows, binding) if binding.is_chain else _no_levels(rows)
    reading.leave_out(REMARKS, np.count_nonzero(is_total | is_remark))
    reading.leave_out(_FUTURES, np.count_nonzero(is_future & ~is_total & ~is_remark))
    kept[doubtful] = ~(is_total | is_remark | is_future)
    return cells.where(kept)


def _is_plainly_data(cells: Cells, binding: Binding) -> np.ndarray:
    """A quick test that most rows pass."""
    if not binding.is_chain:
        return _has_positive(cells, ("close", "settlement_value"))
    if _fields(cells, "strike"):
        return _has_positive(cells, "strike")
    return _has_positive(cells, ("ask", "mid")) & _any(
        cells, "symbol", lambda column: column.str.contains(r"\d")
    )


def _no_options(rows: Cells, binding: Binding) -> tuple[np.ndarray, np.ndarray]:
    """Which rows are remarks, and which quote something else than an option."""
    prices, labels = ("bid", "ask", "mid"), type_labels(binding.layout)
    has_price = _any(rows, prices, _matches(NUMBER))
    has_terms = _has_positive(rows, "strike")
    if not has_terms.all():
        has_terms |= _any(rows, "symbol", lambda column: parse_symbols(column)["expiry"].is_not_null())
    has_type = _any(rows, "option_type", _each(lambda value: plain_word(value) in labels))
    is_dated = _any(rows, "trade_date", _matches(r"^\W*\d+\W?\w+\W?\d+\W*$"))
    has_terms |= (has_type | (is_dated & ~has_price)) & _any(rows, prices, _IS_FILLED)
    if "option_type" in rows:
        is_typed = _each(lambda value: not is_blank(value) and plain_word(value) not in _FUTURES_TYPES)
        is_garbled = _each(lambda value: not is_blank(value) and not re.match(NUMBER, value))
        is_future = ~_any(rows, "option_type", is_typed) & ~_any(rows, "strike", is_garbled)
    else:
        is_ticker = _any(rows, "symbol", _matches(r"^\W*[A-Z]{1,6}(\.X| Index)?\W*$"))
        is_future = is_ticker & ~_any(rows, "strike", _IS_FILLED)
    # A row of sums may have its label in a column that is not read.
    labels_of_rows = ("trade_date", "expiry", "symbol", "option_type")
    is_sum = ~_any(rows, labels_of_rows, _IS_FILLED) & ((len(_fields(rows, labels_of_rows)) > 1) | ~has_terms)
    return is_sum | (~has_price & ~has_terms), is_future & ~has_terms


def _no_levels(rows: Cells) -> tuple[np.ndarray, np.ndarray]:
    has_level = _any(rows, ("close", "settlement_value"), _matches(NUMBER))
    is_day = _each(lambda value: bool(parse_moment(value, "dmy") or parse_moment(value, "mdy")))
    return ~has_level & ~_any(rows, "trade_date", is_day), np.zeros(len(rows), bool)


def _fields(cells: Cells, endings: str | tuple[str, ...]) -> list[str]:
    """The fields with one of these names, on either side of a table with one row a strike."""
    names = (endings,) if isinstance(endings, str) else endings
    own = {field: field.removeprefix("call_").removeprefix("put_") for field in cells.frame.columns}
    return [field for field, name in own.items() if name in names or not endings]


def _any(cells: Cells, fields: str | tuple[str, ...], test: Test) -> np.ndarray:
    """Whether the text of any of these fields passes the test. "" stands for all fields."""
    passes = np.zeros(len(cells), bool)
    for field in _fields(cells, fields):
        passes |= test(cells.flat(field).cast(pl.String, strict=False)).fill_null(False).to_numpy()
    return passes


def _each(test: Callable[[str], bool]) -> Test:
    return lambda column: pl.Series(
        [value is not None and test(value[:LONGEST_VALUE]) for value in column], dtype=pl.Boolean
    )


def _matches(pattern: str) -> Test:
    """For the few doubtful rows, Python's cached patterns cost less than having polars compile them."""
    return _each(lambda value: bool(re.match(pattern, value)))


def _has_positive(cells: Cells, fields: str | tuple[str, ...]) -> np.ndarray:
    positive = np.zeros(len(cells), bool)
    for field in _fields(cells, fields):
        column = cells.flat(field)
        text = column if column.dtype.is_numeric() else column.cast(pl.String, strict=False)
        positive |= text.cast(pl.Float64, strict=False).to_numpy() > 0
        if text.dtype == pl.String and not positive.all():  # such as 4,000.00
            positive |= (text.str.contains(NUMBER) & text.str.contains("[1-9]")).fill_null(False).to_numpy()
    return positive


_IS_FILLED = _each(lambda value: not is_blank(value))
