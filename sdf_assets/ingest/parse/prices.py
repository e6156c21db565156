"""The prices of a batch of quotes, and the level of the index beside them."""

import numpy as np
import polars as pl

from sdf_assets.ingest.parse.cells import Cells
from sdf_assets.ingest.parse.reading import Reading
from sdf_assets.ingest.parse.rows import Rows, is_constant
from sdf_assets.ingest.vendors.layout import Layout

_SMALLEST_IN_BILLIONTHS = 1e6  # a tenth of a cent, and far more than any option has cost in points


def prices(cells: Cells, layout: Layout, reading: Reading) -> tuple[Rows, np.ndarray]:
    """bid, ask and mid, and which rows have any. A row keeps its mid only if it has neither of the others."""
    nothing = np.broadcast_to(np.nan, len(cells))
    bid = ask = nothing
    if "bid" in cells and "ask" in cells:
        bid, ask = (_side(cells, field, reading) for field in ("bid", "ask"))
    no_bid, no_ask = np.isnan(bid), np.isnan(ask)
    unquoted = no_bid & no_ask
    mid = np.where(unquoted, cells.numbers("mid"), np.nan) if unquoted.any() else nothing
    if (no_bid != no_ask).any():
        bid, ask = np.where(no_bid & ~no_ask, 0.0, bid), np.where(no_ask & ~no_bid, 0.0, ask)
    found = {"bid": bid, "ask": ask, "mid": mid}
    scale = layout.price_scale
    if layout.in_billionths and (np.fmax(bid, ask) >= _SMALLEST_IN_BILLIONTHS).any():
        scale = 1e9
    if scale != 1:
        found = {name: price / scale for name, price in found.items()}
    return found, ~unquoted if is_constant(mid) else ~(unquoted & np.isnan(mid))


def _side(cells: Cells, field: str, reading: Reading) -> np.ndarray:
    """The bids or the asks. Cells that hold a placeholder, and are not simply empty, are counted."""
    values = cells.numbers(field)
    if np.isnan(values).any():
        text = cells.frame[field].filter(np.isnan(values)).cast(pl.String).str.strip_chars()
        n_placeholders = (~text.str.to_lowercase().is_in(["", "nan"])).sum()
        reading.leave_out("placeholders for no bid or no ask, such as -1 or N/A", int(n_placeholders))
    return values


def index_levels(cells: Cells) -> np.ndarray:
    """Vendors write 0 for a level that they may not give."""
    level = cells.numbers("index_level")
    if "index_bid" in cells:
        bid, ask = cells.numbers("index_bid"), cells.numbers("index_ask")
        level = np.where((level > 0) | (bid == 0) | (ask == 0), level, (bid + ask) / 2)
    return level if level.all() else np.where(level > 0, level, np.nan)
