"""A trade date or an expiry that a table does not state: from the user, or else from the file's name."""

from datetime import date, timedelta

import numpy as np

from sdf_assets.ingest.formats.dates import Order
from sdf_assets.ingest.formats.table import Table
from sdf_assets.ingest.parse.cells import Cells
from sdf_assets.ingest.parse.file_names import expiry_in, trade_dates_in
from sdf_assets.ingest.parse.reading import EARLIEST_DAY, Reading, day_of
from sdf_assets.ingest.parse.recognition import Binding
from sdf_assets.ingest.parse.rows import Rows
from sdf_assets.ingest.parse.trade_dates import latest_trade
from sdf_assets.ingest.vendors.layout import Layout
from sdf_core.errors import UserError

_LONGEST_WITHOUT_TRADES = timedelta(5)


def unstated_expiry(table: Table, layout: Layout, reading: Reading) -> date | None:
    if reading.options.expiry:
        return reading.options.expiry
    if expiry := expiry_in(table.name, _order(layout, reading)):
        reading.warn(f"It states no expiry, so {expiry} was taken from the file's name.")
    return expiry


def unstated_trade_date(cells: Cells, terms: Rows, binding: Binding, reading: Reading) -> date:
    if reading.options.trade_date:
        return reading.options.trade_date
    if "implied_date" in cells:
        day = date.fromisoformat(cells.frame["implied_date"][0])
        reading.warn(f"It states no trade date, so {day} was counted back from its days to expiry.")
        return day
    named = _named_trade_date(cells, terms, binding.layout, reading)
    if named is None:
        raise _undated(cells, terms, binding, reading)
    reading.warn(f"It states no trade date, so {named} was taken from the file's name.")
    return named


def _named_trade_date(cells: Cells, terms: Rows, layout: Layout, reading: Reading) -> date | None:
    """People often name a file after its expiry, which must not be taken for its trade date."""
    expiries = set(map(day_of, np.unique(terms["expiry"])))
    days = trade_dates_in(cells.table.name, _order(layout, reading))
    days = {day for day in days if EARLIEST_DAY <= day <= reading.latest_day and day < max(expiries)}
    if (latest := latest_trade(cells, reading)) > 0:
        days = {day for day in days if day <= day_of(latest) + _LONGEST_WITHOUT_TRADES}
    days = days - expiries or days
    return days.pop() if len(days) == 1 else None


def _order(layout: Layout, reading: Reading) -> Order | None:
    return layout.date_order or reading.options.date_order


def _undated(cells: Cells, terms: Rows, binding: Binding, reading: Reading) -> UserError:
    cause = "it states no trade date (no quote date). Pass --trade-date YYYY-MM-DD"
    if (latest := latest_trade(cells, reading)) > 0:
        cause += f"; its latest trade is on {day_of(latest)}"
    is_put = terms["is_put"]
    if not binding.sides and is_put.all() == is_put.any():
        has, lacks = ("puts", "calls") if is_put.all() else ("calls", "puts")
        cause += f". It also has {has} but no {lacks}, and the method needs both: load the {lacks} with it"
    return cells.table.refusal(f"{cause}.")
