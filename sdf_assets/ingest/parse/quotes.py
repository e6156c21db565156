"""A table of option quotes, in any layout, as validated rows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from sdf_assets.ingest.formats.dates import END_OF_DAY
from sdf_assets.ingest.formats.table import LINE, Origin, Table
from sdf_assets.ingest.parse import contracts
from sdf_assets.ingest.parse.cells import Cells, batches
from sdf_assets.ingest.parse.reading import Reading, day_of
from sdf_assets.ingest.parse.recognition import SIDE_FIELDS, Binding
from sdf_assets.ingest.parse.rows import TYPES, Rows, height, is_constant, where
from sdf_assets.ingest.parse.spelling import find_spelling
from sdf_assets.ingest.parse.trade_dates import latest_trade, timing
from sdf_core.errors import UserError

_FLAGS = {"true": 1, "1": 1, "false": 0, "0": 0}


def read_quotes(table: Table, binding: Binding, reading: Reading) -> Iterator[Rows]:
    constants = binding.layout.table_fields(table) if binding.layout.table_fields else {}
    constants = {field: text for field, text in constants.items() if field not in binding.positions}
    dated = not {"trade_date", "saved_at"}.isdisjoint(binding.positions | constants)
    if not dated and reading.options.trade_date:
        constants["saved_at"], dated = f"{reading.options.trade_date} {END_OF_DAY}", True
    named = any(field.endswith(("underlying", "secid", "root", "symbol")) for field in binding.positions)
    if binding.layout.from_vendor and not named:
        reading.unnamed_tables.add(len(reading.tables))
    reading.tables.append(Origin(table.name, table.unit))
    spelling = None
    for batch in batches(table, binding.positions, constants):
        spelling = spelling or find_spelling(batch, binding, reading)
        batch = _without_price_as_ticker(replace(batch, spelling=spelling))
        for side in [_one_side(batch, side) for side in binding.sides] or [batch]:
            cells = contracts.standard_options(side, reading)
            if len(cells) and not dated:
                raise _undated(cells, binding, reading)
            if len(cells) and height(rows := _rows(cells, binding, reading)):
                yield rows


def _without_price_as_ticker(cells: Cells) -> Cells:
    """Some tables call the index's level `underlying`."""
    if "underlying" not in cells:
        return cells
    first = cells.flat("underlying").head(20).drop_nulls().cast(pl.String)
    if first.is_empty() or not first.str.contains(r"^\s*\d[\d.,]*\s*$").all():
        return cells
    frame = cells.frame
    return replace(
        cells,
        frame=frame.drop("underlying")
        if "index_level" in cells
        else frame.rename({"underlying": "index_level"}),
    )


def _one_side(cells: Cells, side: str) -> Cells:
    own = {f"{side}_{field}": field for field in SIDE_FIELDS if f"{side}_{field}" in cells}
    shared = [name for name in cells.frame.columns if not name.startswith(("call_", "put_"))]
    shared = [name for name in shared if name not in (*own.values(), "bid", "ask", "mid", "option_type")]
    return replace(cells, frame=cells.frame.select(*shared, *own, option_type=pl.lit(side)).rename(own))


def _undated(cells: Cells, binding: Binding, reading: Reading) -> UserError:
    cause = "it states no trade date (no quote date). Pass --trade-date YYYY-MM-DD"
    if (latest := latest_trade(cells, reading)) > 0:
        cause += f"; its latest trade is on {day_of(latest)}"
    is_put = contracts.terms(cells, binding, reading)[0]["is_put"]
    if not binding.sides and is_put.all() == is_put.any():
        has, lacks = ("puts", "calls") if is_put.all() else ("calls", "puts")
        cause += f". It also has {has} but no {lacks}, and the method needs both: load the {lacks} with it"
    return cells.table.refusal(f"{cause}.")


def _rows(cells: Cells, binding: Binding, reading: Reading) -> Rows:
    when = timing(cells, binding.layout, reading)
    terms, agrees = contracts.terms(cells, binding, reading)
    is_pm, assumed = contracts.settlements(cells, terms["expiry"], reading)
    prices, priced = _prices(cells, binding.layout.price_scale)
    saved_late = when.saved_on > when.trade_date
    if "saved_late" in cells:
        saved_late |= cells.choice("saved_late", _FLAGS, "is neither true nor false.") == 1
    rows = {
        **terms,
        **prices,
        "trade_date": when.trade_date,
        "is_pm": is_pm,
        "volume": cells.numbers("volume"),
        "open_interest": cells.numbers("open_interest"),
        "index_level": _index_levels(cells),
        "saved_late": saved_late,
        "assumed": assumed,
        "table": np.broadcast_to(np.int32(len(reading.tables) - 1), len(cells)),
        "line": cells.frame[LINE].to_numpy(),
        "minute": when.minute,
        "contract": contracts.contract_ids(cells),
    }
    wanted = {
        "dated on days when the exchange was closed": reading.last_session.take(when.trade_date)
        == when.trade_date,
        "expired before the file's date": terms["expiry"] >= when.saved_on,
        "that contradict their symbol": agrees,
        "with no price": priced,
    }
    if (snapshot := reading.options.snapshot) != "eod":
        minute = int(snapshot[:2]) * 60 + int(snapshot[2:])
        wanted[f"quoted at another time than {snapshot}"] = (when.minute == minute) | (when.minute == 0)
    kept = np.ones(len(cells), bool)
    for what, passes in wanted.items():
        if not passes.all():
            reading.leave_out(what, np.count_nonzero(kept & ~passes))
            kept &= passes
    return where({name: rows[name].astype(kind, copy=False) for name, kind in TYPES.items()}, kept)


def _prices(cells: Cells, scale: float) -> tuple[Rows, np.ndarray]:
    """bid, ask and mid, and which rows have any. A row keeps its mid only if it has neither of the others."""
    nothing = np.broadcast_to(np.nan, len(cells))
    two_sided = "bid" in cells and "ask" in cells
    bid, ask = (cells.numbers("bid"), cells.numbers("ask")) if two_sided else (nothing, nothing)
    no_bid, no_ask = np.isnan(bid), np.isnan(ask)
    unquoted = no_bid & no_ask
    mid = np.where(unquoted, cells.numbers("mid"), np.nan) if unquoted.any() else nothing
    if (no_bid != no_ask).any():
        bid, ask = np.where(no_bid & ~no_ask, 0.0, bid), np.where(no_ask & ~no_bid, 0.0, ask)
    prices = {"bid": bid, "ask": ask, "mid": mid}
    if scale != 1:
        prices = {name: price / scale for name, price in prices.items()}
    return prices, ~unquoted if is_constant(mid) else ~(unquoted & np.isnan(mid))


def _index_levels(cells: Cells) -> np.ndarray:
    """Vendors write 0 for a level that they may not give."""
    level = cells.numbers("index_level")
    if "index_bid" in cells:
        bid, ask = cells.numbers("index_bid"), cells.numbers("index_ask")
        level = np.where((level > 0) | (bid == 0) | (ask == 0), level, (bid + ask) / 2)
    return level if level.all() else np.where(level > 0, level, np.nan)
