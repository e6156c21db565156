"""The values of one table that is a surface, or holds carry."""

from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from sdf_assets.ingest.formats.remarks import TOTAL
from sdf_assets.ingest.formats.table import LINE, Table
from sdf_assets.ingest.parse.batching import without_bad_rows
from sdf_assets.ingest.parse.cells import NO_DAY, Cells, batches
from sdf_assets.ingest.parse.file_names import trade_dates_in
from sdf_assets.ingest.parse.other_rows import REMARKS
from sdf_assets.ingest.parse.reading import Reading
from sdf_assets.ingest.parse.recognition import Binding, twin_column
from sdf_assets.ingest.parse.spelling import find_spelling
from sdf_assets.ingest.parse.trade_dates import checked_days
from sdf_assets.ingest.parse.underlying import of_the_underlying
from sdf_assets.ingest.surfaces.recognition import CARRY, DAYS_IN, SurfaceLayout, tenor_days
from sdf_assets.ingest.vendors.layout import Layout

SCHEMA = pl.Schema(
    {
        "trade_date": pl.Date(),
        **dict.fromkeys(("days", "strike", "moneyness", "volatility", *CARRY), pl.Float64()),
        "is_put": pl.Int8(),  # 1 or 0, or −1 where the table has no sides
        "had_percent_sign": pl.Boolean(),  # The volatility had one, and so is a decimal for certain.
        LINE: pl.Int64(),
    }
)

_MOST_DAYS = 30 * 365
_BYTES_PER_POINT = 50  # what a point counts for against input.limits.document_bytes
# No index has these as decimals, so a column that goes beyond them is in percent.
_MOST_RATE, _MOST_VOLATILITY, _MOST_MONEYNESS = 0.3, 5, 10
_SIDES = {"c": 0, "call": 0, "p": 1, "put": 1}


def read_table(table: Table, layout: SurfaceLayout, reading: Reading, n_held: int = 0) -> pl.DataFrame:
    """A row of SCHEMA for each point of a surface, or for each row of carry. Rates are decimals.

    `n_held` counts the rows of the file's earlier tables, which are in memory too.
    """
    most = reading.options.limits.document_bytes // _BYTES_PER_POINT
    binding, spelling = Binding(Layout(layout.name), layout.positions, 1), None
    if name := twin_column(table.header, binding):
        raise table.refusal(f'two columns are called "{name}". Remove or rename one.', table.header_line)
    values = list(layout.grid) or [name for name in CARRY if name in layout.positions]
    parts = [SCHEMA.to_frame()]
    for cells in batches(table, layout.positions):
        remark, blank = _is_remark(cells), cells.are_blank(values)
        reading.leave_out(REMARKS, np.count_nonzero(remark))
        reading.leave_out("with no value", np.count_nonzero(blank & ~remark))
        if len(cells := cells.where(~remark & ~blank)):
            spelling = spelling or find_spelling(cells, binding, reading)
            parse = partial(_rows, layout=layout, reading=reading)
            parts += without_bad_rows(replace(cells, spelling=spelling), reading, parse)
        if n_held + sum(map(len, parts)) > most:
            raise table.refusal(
                f"a volatility surface is read whole, and this one has more than {most:,} points "
                "(input.limits.document_bytes). Split it by year."
            )
    return _in_decimals(pl.concat(parts), table, layout, reading)


def _is_remark(cells: Cells) -> np.ndarray:
    """Rows of totals, rows with no digit, such as one of units, and the strikes under a grid's headings."""
    texts = [cells.flat(field).cast(pl.String) for field in cells.frame.columns if field != LINE]
    is_total = pl.any_horizontal(text.str.contains(TOTAL).fill_null(False) for text in texts)
    has_digit = pl.any_horizontal(text.str.contains(r"\d").fill_null(False) for text in texts)
    is_remark = pl.select(is_total | ~has_digit).to_series().to_numpy()
    if "expiry" in cells and cells.table.header_line:
        is_first = cells.frame[LINE].to_numpy() == cells.table.header_line + 1
        return is_remark | (is_first & cells.are_blank(["expiry"]))
    return is_remark


def _rows(cells: Cells, layout: SurfaceLayout, reading: Reading) -> pl.DataFrame:
    if not len(cells := cells.where(of_the_underlying(cells, reading))):
        return SCHEMA.to_frame()
    day = _trade_dates(cells, reading)
    rows = {
        "trade_date": pl.Series(day).cast(pl.Date),
        "days": _maturities(cells, day, layout, reading),
        **{name: _positive(cells, name) for name in ("strike", "moneyness", "forward", "index_level")},
        **{name: _rates(cells, name, layout) for name in ("rate", "dividend_yield")},
        "is_put": cells.choice("option_type", _SIDES, "is neither a call nor a put.")
        if "option_type" in cells
        else -1,
        "volatility": np.nan,
        "had_percent_sign": False,
        LINE: cells.frame[LINE],
    }
    points = [
        rows | _volatilities(cells, name, rows) | {k: v for k, v in column._asdict().items() if v}
        for name, column in layout.grid.items()
    ]
    frame = pl.concat(pl.DataFrame(each).select(SCHEMA.names()).cast(SCHEMA) for each in points or [rows])
    frame = frame.fill_nan(None)
    if not layout.is_surface:
        return frame
    is_open = np.tile(reading.last_session[day] == day, len(points))
    has_volatility = frame["volatility"].is_not_null().to_numpy()
    reading.leave_out(
        "dated on days when the exchange was closed", np.count_nonzero(has_volatility & ~is_open)
    )
    reading.leave_out("with no value", np.count_nonzero(~has_volatility))
    return frame.filter(is_open & has_volatility)


def _trade_dates(cells: Cells, reading: Reading) -> np.ndarray:
    if "trade_date" not in cells:
        stated = reading.options.trade_date or _date_in_name(cells.table, reading)
        cells = cells.with_constants({"trade_date": str(stated)})
    return checked_days(cells, "trade_date", reading)[0]


def _date_in_name(table: Table, reading: Reading) -> date:
    if len(named := trade_dates_in(table.name, reading.options.date_order)) != 1:
        raise table.refusal("it states no trade date. Pass --trade-date YYYY-MM-DD.")
    reading.warn(f"It states no trade date, so {min(named)} was taken from the file's name.")
    return min(named)


def _maturities(cells: Cells, day: np.ndarray, layout: SurfaceLayout, reading: Reading) -> np.ndarray:
    """Calendar days ahead. NaN in a table whose rows state none."""
    field = next((name for name in ("days", "expiry", "tenor", "months", "years") if name in cells), None)
    if field is None:
        return np.full(len(cells), np.nan)
    # Terminals also write tenors under the heading Expiry.
    if field == "expiry" and not tenor_days(str(cells.flat(field)[0])):
        expiry = cells.days(field, reading.zone)[0]
        is_am = cells.numbers("am_settlement") == 1
        days = np.where(expiry == NO_DAY, np.nan, expiry - day - is_am * reading.market.am_hours / 24)
        if not layout.is_surface:
            return days
    elif field in ("tenor", "expiry"):
        tenors, places = cells.distinct(field)
        days = np.array([tenor_days(str(tenor)) for tenor in tenors], np.float64)[places]
        cells.require(days > 0, field, "is no tenor such as 30D, 3M or 1Y. Call a column of days `days`.")
    else:
        days = cells.numbers(field) * DAYS_IN[field[0]]
    cells.require((days >= 1) & (days <= _MOST_DAYS), field, "is not between a day and 30 years ahead.")
    return days


def _volatilities(cells: Cells, field: str, rows: dict) -> dict[str, np.ndarray]:
    """Zero stands for no value, as a blank does."""
    volatilities, has_sign = _numbers(cells, field)
    for place in filter(cells.__contains__, ("strike", "moneyness")):
        cells.require(~np.isnan(rows[place]) | ~(volatilities > 0), place, "is not positive.")
    return {"volatility": np.where(volatilities > 0, volatilities, np.nan), "had_percent_sign": has_sign}


def _rates(cells: Cells, field: str, layout: SurfaceLayout) -> np.ndarray:
    rates, has_sign = _numbers(cells, field, signed=True)
    rates = np.where(layout.rates_in_percent & ~has_sign, rates / 100, rates)
    hint = "" if layout.rates_in_percent else " Write 5% as 0.05, or with its percent sign."
    cells.require(~(np.abs(rates) > _MOST_RATE), field, f"is over {_MOST_RATE:.0%} a year.{hint}")
    return rates


def _positive(cells: Cells, field: str) -> np.ndarray:
    values = _numbers(cells, field)[0]
    return np.where(values > 0, values, np.nan)


def _numbers(cells: Cells, field: str, signed: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The numbers, with 5% as 0.05, and which of them had a percent sign."""
    has_sign = np.zeros(len(cells), bool)
    if field in cells and cells.frame[field].dtype == pl.String:
        text = cells.frame[field].str.strip_chars().str.replace("(?i)^atm$", "100%")
        has_sign = text.str.ends_with("%").fill_null(False).to_numpy()
        cells = replace(cells, frame=cells.frame.with_columns(text.str.strip_suffix("%")))
    return cells.numbers(field, signed) / np.where(has_sign, 100, 1), has_sign


def _in_decimals(rows: pl.DataFrame, table: Table, layout: SurfaceLayout, reading: Reading) -> pl.DataFrame:
    """Volatilities and moneyness may be in percent. Their size tells."""
    if (
        rows.select(pl.col("volatility").filter(~pl.col("had_percent_sign")).median()).item() or 0
    ) > _MOST_VOLATILITY / 2:
        reading.warn("Its volatilities were read as percentages.")
        rows = rows.with_columns(pl.col("volatility") / pl.when("had_percent_sign").then(1).otherwise(100))
    moneyness = pl.col("moneyness")
    rows = rows.with_columns(moneyness / pl.when(moneyness > _MOST_MONEYNESS).then(100).otherwise(1))
    for volatility, line in rows.filter(pl.col("volatility") > _MOST_VOLATILITY)["volatility", LINE].rows():
        raise table.refusal(f"a volatility of {volatility:.0%} is too high. Are all in the same unit?", line)
    highest = rows.select(pl.max_horizontal(pl.col("rate", "dividend_yield").abs()).max()).item()
    if layout.rates_in_percent and highest and highest < _MOST_RATE / 100:
        reading.warn(
            f"The rates of {table.name} were read as percentages, as OptionMetrics gives them, so all are "
            f"under {_MOST_RATE}%. If they are decimals, write them with a percent sign instead."
        )
    return rows
