"""A table of option quotes, in any layout, as validated rows."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import polars as pl

from sdf_assets.ingest.formats.dates import END_OF_DAY
from sdf_assets.ingest.formats.table import LINE, Origin, Table
from sdf_assets.ingest.parse import contracts
from sdf_assets.ingest.parse.batching import Parsed, parsed_batches
from sdf_assets.ingest.parse.cells import NO_DAY, Cells
from sdf_assets.ingest.parse.last_trading_days import by_settlement_day
from sdf_assets.ingest.parse.prices import index_levels, prices
from sdf_assets.ingest.parse.reading import Reading
from sdf_assets.ingest.parse.recognition import SIDE_FIELDS, Binding
from sdf_assets.ingest.parse.rows import TYPES, Rows, height, where
from sdf_assets.ingest.parse.survey import Survey
from sdf_assets.ingest.parse.trade_dates import Timing, timing
from sdf_assets.ingest.parse.unstated import unstated_expiry, unstated_trade_date

_FLAGS = {"true": 1, "1": 1, "false": 0, "0": 0}


class _Options(NamedTuple):
    """A batch of the underlying's options: which each is, and when it was quoted."""

    cells: Cells
    terms: Rows
    agrees_with_symbol: np.ndarray
    when: Timing


def read_quotes(table: Table, binding: Binding, reading: Reading) -> Iterator[Rows]:
    if binding.layout.from_vendor and not binding.names_underlying:
        reading.unnamed_tables.add(len(reading.tables))
    reading.tables.append(Origin(table.name, table.unit))

    def each(parse: Callable[[_Options], Parsed]) -> Iterator[Parsed]:
        def parse_sides(cells: Cells) -> list[Parsed]:
            return [parse(options) for options in _options(cells, binding, reading)]

        return chain.from_iterable(parsed_batches(table, binding, reading, parse_sides))

    survey = None
    if binding.has_quote_times or binding.layout.last_trading_days:
        counts = reading.counts()
        survey = Survey.of(each(_listing))
        reading.restore(counts)
    yield from filter(height, each(partial(_rows, binding=binding, survey=survey, reading=reading)))


def _options(batch: Cells, binding: Binding, reading: Reading) -> Iterator[_Options]:
    """The batch's calls and its puts, in a table with one row a strike, or else all of it at once."""
    batch, layout = _without_price_as_ticker(batch), binding.layout
    for side in [_one_side(batch, side, reading) for side in binding.sides] or [batch]:
        cells = contracts.standard_options(side, reading)
        if not len(cells):
            continue
        if binding.sides and "symbol" in batch:  # one symbol stands for both the call and the put
            cells = replace(cells, frame=cells.frame.with_columns(symbol_is_put=pl.lit(None, pl.Boolean)))
        names_no_expiry = "symbol" not in cells or cells.frame["symbol_expiry"].is_null().all()
        if (
            "expiry" not in cells
            and names_no_expiry
            and (expiry := unstated_expiry(cells.table, layout, reading))
        ):
            cells = replace(cells, frame=cells.frame.with_columns(expiry=expiry))
        terms, agrees = contracts.terms(cells, binding, reading)
        while (when := timing(cells, layout, reading)) is None:
            day = unstated_trade_date(cells, terms, binding, reading)
            cells = cells.with_constants({"saved_at": f"{day} {END_OF_DAY}"})
            layout = replace(layout, clock=None)
        yield _Options(cells, terms, agrees, when)


def _without_price_as_ticker(cells: Cells) -> Cells:
    """Some tables call the index's level `underlying`."""
    if "underlying" not in cells:
        return cells
    first = cells.flat("underlying").head(20).drop_nulls().cast(pl.String)
    if first.is_empty() or not first.str.contains(r"^\s*\d[\d.,]*\s*$").all():
        return cells
    if "index_level" in cells:
        return replace(cells, frame=cells.frame.drop("underlying"))
    return replace(cells, frame=cells.frame.rename({"underlying": "index_level"}))


def _one_side(cells: Cells, side: str, reading: Reading) -> Cells:
    own = {f"{side}_{field}": field for field in SIDE_FIELDS if f"{side}_{field}" in cells}
    shared = [name for name in cells.frame.columns if not name.startswith(("call_", "put_"))]
    shared = [name for name in shared if name not in (*own.values(), "bid", "ask", "mid", "option_type")]
    cells = replace(cells, frame=cells.frame.select(*shared, *own, option_type=pl.lit(side)).rename(own))
    if {"symbol", "strike"}.isdisjoint(own.values()):
        return cells
    # A strike may be listed for one side alone.
    is_listed = ~cells.are_blank(list(own.values()))
    reading.leave_out("with no price", np.count_nonzero(~is_listed))
    return cells.where(is_listed)


def _listing(options: _Options) -> pl.DataFrame:
    columns = {"trade_date": options.when.trade_date, "contract": contracts.contract_ids(options.cells)}
    columns |= options.terms
    return pl.DataFrame({name: np.ascontiguousarray(column, TYPES[name]) for name, column in columns.items()})


def _rows(options: _Options, binding: Binding, survey: Survey | None, reading: Reading) -> Rows:
    cells, terms, agrees, when = options
    trade_date, is_current = when.trade_date, np.broadcast_to(True, len(cells))
    if survey and binding.has_quote_times:
        is_untimed = trade_date == NO_DAY
        trade_date = np.where(is_untimed, survey.download_days[-1], trade_date)
        is_current = np.where(
            is_untimed, len(survey.download_days) == 1, np.isin(trade_date, survey.download_days)
        )
    is_pm, assumed = contracts.settlements(cells, terms["expiry"], reading)
    if survey and binding.layout.last_trading_days:
        expiry, is_pm = by_settlement_day(cells, trade_date, terms["expiry"], survey, reading)
        terms = terms | {"expiry": expiry}
    quoted, priced = prices(cells, binding.layout, reading)
    saved_late = when.saved_on > trade_date
    if "saved_late" in cells:
        saved_late |= cells.choice("saved_late", _FLAGS, "is neither true nor false.") == 1
    rows = {
        **terms,
        **quoted,
        "trade_date": trade_date,
        "is_pm": is_pm,
        "volume": cells.numbers("volume"),
        "open_interest": cells.numbers("open_interest"),
        "index_level": index_levels(cells),
        "saved_late": saved_late,
        "assumed": assumed,
        "table": np.broadcast_to(np.int32(len(reading.tables) - 1), len(cells)),
        "line": cells.frame[LINE].to_numpy(),
        "minute": when.minute,
        "contract": contracts.contract_ids(cells),
    }
    wanted = {
        "last quoted on an earlier day than the rest": is_current,
        "dated on days when the exchange was closed": reading.last_session.take(trade_date) == trade_date,
        "expired before the file's date": terms["expiry"] >= np.maximum(when.saved_on, trade_date),
        "that contradict their symbol": agrees,
        "with no price": priced,
    }
    if binding.layout.closing_prices:
        wanted["that did not trade, so that their close is an old one"] = rows["volume"] > 0
    if (snapshot := reading.options.snapshot) != "eod":
        minute = int(snapshot[:2]) * 60 + int(snapshot[2:])
        wanted[f"quoted at another time than {snapshot}"] = (when.minute == minute) | (when.minute == 0)
    kept = np.ones(len(cells), bool)
    for what, passes in wanted.items():
        if not passes.all():
            reading.leave_out(what, np.count_nonzero(kept & ~passes))
            kept &= passes
    return where({name: rows[name].astype(kind, copy=False) for name, kind in TYPES.items()}, kept)
