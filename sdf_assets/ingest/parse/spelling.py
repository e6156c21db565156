"""Whether 1.234 is a fraction and 01/02/2024 is in January. If the file cannot tell, the user is asked."""

import re
from collections import Counter
from datetime import date
from itertools import chain

import polars as pl

from sdf_assets.ingest.formats.dates import DAY_OR_MONTH_FIRST, Order, parse_moment, parse_stata_day
from sdf_assets.ingest.parse.cells import ASK_ORDER, Cells, Spelling, batches
from sdf_assets.ingest.parse.reading import EARLIEST_DAY, Reading, day_number
from sdf_assets.ingest.parse.recognition import Binding
from sdf_assets.ingest.parse.symbols import parse_symbols
from sdf_assets.ingest.vendors.layout import QUOTE_TIMES
from sdf_core.market.calendar import LAST_DAY

_NUMBERS = (
    *("strike", "bid", "ask", "mid", "volume", "open_interest", "index_level", "close", "settlement_value"),
    *("volatility", "moneyness", "forward", "rate", "dividend_yield", "years"),
)
_DATES = ("trade_date", "saved_at", "expiry", "last_trade", *QUOTE_TIMES)
_SYMBOLS = ("symbol", "call_symbol")
_ORDERS: tuple[Order, Order] = ("dmy", "mdy")
# The last mark of a number is its decimal mark, unless it could be setting off thousands. A mark that
# comes twice does set them off.
_DECIMAL = (
    r"{mark}(\d{{1,2}}|\d{{4,}})\D*$|(^\D*0?|\d{{4}}|\d[{other} '’\u00a0\u202f]\d{{3}}){mark}\d{{3}}\D*$"
    r"|\d[{other}]\d{{3}}[{other}]\d{{3}}\D*$"
)
_SAMPLE_ROWS = 300
_FIRST_SPREADSHEET_DAY = 32_874  # 1990-01-01 in a spreadsheet, and a day of 2050 in Stata


def find_spelling(first: Cells, binding: Binding, reading: Reading) -> Spelling:
    """`first` is the table's first batch. More are read only if the dates need it."""
    date_format = binding.layout.date_format
    if date_format and re.search("%[-#]?[dejDFxcs]", date_format):
        return Spelling(_decimal_mark(first, reading), date_format=date_format)
    return Spelling(
        _decimal_mark(first, reading),
        _date_order(first, binding, reading),
        month_format=date_format,
        stata_days=_has_stata_days(first, binding, reading),
    )


def _has_stata_days(first: Cells, binding: Binding, reading: Reading) -> bool:
    """Whether the trade dates are all too small for a spreadsheet's, and are trading days as Stata's."""
    if "trade_date" not in binding.positions or "trade_date" not in first:
        return False
    if not parse_stata_day(first.flat("trade_date")[0]):
        return False
    days: set[date] = set()
    for cells in batches(first.table, {"trade_date": binding.positions["trade_date"]}):
        days |= {moment.date() for moment in map(parse_stata_day, cells.distinct("trade_date")[0]) if moment}
        if (max(days, default=date.min) - date(1960, 1, 1)).days >= _FIRST_SPREADSHEET_DAY:
            return False
    numbers = [day_number(day) for day in days if day >= EARLIEST_DAY]
    if not numbers or (reading.last_session[numbers] == numbers).mean() < 0.9:
        return False
    reading.warn("Its dates were read as days since 1960, as Stata and SAS count them.")
    return True


def _decimal_mark(cells: Cells, reading: Reading) -> str:
    fields = [
        column.name for column in cells.frame if column.name.endswith(_NUMBERS) and column.dtype == pl.String
    ]
    if not fields:
        return "."
    for rows in (cells.frame.head(_SAMPLE_ROWS), cells.frame):
        text = pl.concat([rows[field].alias("") for field in fields])
        points = text.str.contains(_DECIMAL.format(mark=r"\.", other=",")).sum()
        commas = text.str.contains(_DECIMAL.format(mark=",", other=".")).sum()
        if points != commas:
            return "." if points > commas else ","
    if reading.options.decimal_mark:
        return reading.options.decimal_mark
    for field in fields:
        unclear = r"\d,\d" if cells.table.writes_points else r"\d[.,]\d"
        cause = (
            'could be a fraction or thousands. Set decimal_mark = "." or "," under [input] in sdfmon.toml.'
        )
        if (is_unclear := cells.frame[field].str.contains(unclear)).any():
            raise cells.refusal(is_unclear.arg_true()[0], field, cause)
    return "."


def _date_order(first: Cells, binding: Binding, reading: Reading) -> Order | None:
    fields = [field for field in _DATES if field in first and not first.frame[field].dtype.is_temporal()]
    fields = [field for field in fields if _unclear(first, field)]
    if not fields:
        return reading.options.date_order
    positions = {field: at for field, at in binding.positions.items() if field in _DATES + _SYMBOLS}
    misfits: Counter[Order] = Counter()
    example = None
    for cells in chain([first], batches(first.table, positions)):
        for field in fields:
            for text in _unclear(cells, field):
                readings = [_day(text, order) for order in _ORDERS]
                if readings.count(None) == 1:
                    return _ORDERS[readings[0] is None]
                if readings[0] != readings[1] and example is None:
                    example = cells, field, text
        if order := _order_by_symbols(cells):
            return order
        misfits.update({order: _calendar_misfits(cells, order, reading) for order in _ORDERS})
    if reading.options.date_order or example is None:
        return reading.options.date_order
    fitting = [order for order in _ORDERS if not misfits[order]]
    if len(fitting) == 1 and fitting[0] != binding.layout.date_order:
        first_part = "day" if fitting[0] == "dmy" else "month"
        reading.warn(f"Dates were read with the {first_part} first: the other way does not fit the calendar.")
        return fitting[0]
    if binding.layout.date_order:
        return binding.layout.date_order
    cells, field, text = example
    row = (cells.frame[field].cast(pl.String) == text).arg_max() or 0
    raise cells.refusal(row, field, ASK_ORDER)


def _unclear(cells: Cells, field: str) -> list[str]:
    if field not in cells:
        return []
    values = cells.flat(field).unique(maintain_order=True).cast(pl.String)
    return values.filter(values.str.contains(DAY_OR_MONTH_FIRST.pattern)).to_list()


def _day(value: object, order: Order) -> date | None:
    moment = parse_moment(value, order)
    return moment.date() if moment else None


def _order_by_symbols(cells: Cells) -> Order | None:
    field = next((field for field in _SYMBOLS if field in cells), None)
    if field is None or not _unclear(cells, "expiry"):
        return None
    rows = cells.frame.unique("expiry", keep="first", maintain_order=True)
    for text, stated in zip(rows["expiry"], parse_symbols(rows[field])["expiry"], strict=True):
        near = [o for o in _ORDERS if stated and (day := _day(text, o)) and abs((day - stated).days) <= 3]
        if len(near) == 1:
            return near[0]
    return None


def _calendar_misfits(cells: Cells, order: Order, reading: Reading) -> int:
    """Trade dates on closed days or in the future, and expiries on Sundays or before their trade date."""
    columns = [
        cells.frame[field] if field in cells else pl.lit(None).alias(field)
        for field in ("trade_date", "expiry")
    ]
    pairs = cells.frame.select(columns).unique().iter_rows()
    misfits = 0
    for trade_date, expiry in ((_day(first, order), _day(second, order)) for first, second in pairs):
        if trade_date and EARLIEST_DAY <= trade_date <= LAST_DAY:
            number = day_number(trade_date)
            misfits += reading.last_session[number] != number or trade_date > reading.latest_day
        if expiry:
            misfits += expiry.isoweekday() == 7 or (trade_date is not None and expiry < trade_date)
    return int(misfits)
