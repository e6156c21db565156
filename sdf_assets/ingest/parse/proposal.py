"""Proposes a mapping for a table of unknown layout: by the columns' names, and else by their values."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl

from sdf_assets.ingest.formats.dates import parse_moment
from sdf_assets.ingest.formats.table import Table, plain_name
from sdf_assets.ingest.parse.cells import Cells, Spelling, is_blank, plain_word
from sdf_assets.ingest.parse.contracts import type_labels
from sdf_assets.ingest.parse.reading import EARLIEST_DAY, Reading
from sdf_assets.ingest.parse.symbols import parse_symbols
from sdf_assets.ingest.parse.tickers import plain_ticker
from sdf_assets.ingest.settings import Columns
from sdf_assets.ingest.vendors.layout import SIDES, Layout
from sdf_core.errors import UserError
from sdf_core.market.calendar import LAST_DAY

_SAMPLE_ROWS, _MOST_COLUMNS, _MOST = 2000, 200, 0.9
# Patterns for the plain names of columns, in the languages of the larger option markets.
_NAMES = {
    "expiry": "exp|matur|verfall|f[aä]llig|[eé]ch[eé]ance|vencim|scadenza|到期|限月|만기",
    "strike": "strike|strk|^k$|exercise|basis|aus[uü]bung|exercice|ejercicio|行权|履約|行使|행사",
    "bid": "bid|geld|achat|compra|denaro|买价|買",
    "ask": "ask|offer|brief|vente|venta|lettera|卖价|賣|売",
    "mid": "mid|mark$|settle|abrechnung|结算|結算|清算",
    "volume": "volume|^vol$|umsatz|成交量|出来高",
    "open_interest": "openint|^oi$|offene|持仓|建玉",
    "index_level": "underl|spot|index",
    "close": "clos|last|schluss|cl[oô]ture|cierre|收盘|收盤|終値|종가",
}
_NOT_A_PRICE = "size|sz|qty|quantity|vol$|iv$|impl|date|time|exch|change|underl|spot|index"
_FIELDS_WITH_SIDES = ("bid", "ask", "mid", "volume", "open_interest")


@dataclass(frozen=True, eq=False)
class _Column:
    name: str  # as a mapping writes it
    words: list[str]  # the different values
    text: pl.Series
    numbers: np.ndarray | None
    days: list[date]

    def is_called(self, field: str) -> bool:
        return bool(re.search(_NAMES[field], plain_name(self.name)))


def propose_mapping(table: Table, reading: Reading) -> str | None:
    """An [[input.mappings]] table as TOML, or None if the table seems to hold neither quotes nor closes."""
    try:
        columns = _sample(table)
    except UserError:
        return None
    with np.errstate(all="ignore"):  # the values have not been checked, and can be of any size
        settings = _for_quotes(columns, reading) or _for_closes(columns)
    if settings is None:
        return None
    order = [*Columns.model_fields, "call_labels", "put_labels"]
    lines = [f"{key} = {json.dumps(settings[key], ensure_ascii=False)}" for key in order if key in settings]
    return "\n".join(["[[input.mappings]]", *(line for line in lines if line.isprintable())])


def _sample(table: Table) -> list[_Column]:
    positions = [position for position, name in enumerate(table.header[:_MOST_COLUMNS]) if plain_name(name)]
    rows = next(table.read(positions), None) if positions else None
    if rows is None:
        return []
    seen: Counter[str] = Counter()
    columns = []
    for position in positions:
        name, values = table.header[position], rows[str(position)].head(_SAMPLE_ROWS)
        n_before = seen[plain_name(name)]
        seen[plain_name(name)] += 1
        if not values.dtype.is_nested() and values.dtype != pl.Duration:
            text = values.cast(pl.String, strict=False).str.strip_chars()
            words = [word for word in text.unique(maintain_order=True) if not is_blank(word)]
            name = f"{name}.{n_before}" if n_before else name
            columns += (
                [_Column(name, words, text, _numbers(table, text), _days(name, words))] if words else []
            )
    return columns


def _numbers(table: Table, text: pl.Series) -> np.ndarray | None:
    """The column's values, with NaN for the few that are no numbers."""
    readings = [Cells(table, text.to_frame("x"), Spelling(mark)).lenient_numbers("x") for mark in ".,"]
    values, is_readable = max(readings, key=lambda reading: reading[1].sum())
    return values.to_numpy() if is_readable.mean() >= _MOST and values.count() else None


def _days(name: str, words: list[str]) -> list[date]:
    """The column's dates. Five digits can be a spreadsheet's date, but are more often a count or a strike."""
    is_named = re.search(f"{_NAMES['expiry']}|date", plain_name(name))
    sample = [word for word in words[:50] if is_named or not re.fullmatch(r"\d{5}([.,]\d*)?|\d{9,10}", word)]
    moments = [parse_moment(word, "mdy") or parse_moment(word, "dmy") for word in sample]
    days = [moment.date() for moment in moments if moment and EARLIEST_DAY <= moment.date() <= LAST_DAY]
    return days if len(days) >= _MOST * len(words[:50]) - 1 else []


def _for_quotes(columns: list[_Column], reading: Reading) -> dict[str, object] | None:
    numeric = [column for column in columns if column.numbers is not None and not column.days]
    texts = [column for column in columns if column.numbers is None and not column.days]
    found = _dates([column for column in columns if column.days])
    for column in reversed(texts):
        if parse_symbols(column.text)["expiry"].count() >= _MOST * column.text.count():
            found["symbol"] = column
        elif any(plain_ticker(word) in reading.tickers.names for word in column.words):
            found["underlying"] = column
        elif {plain_word(word) for word in column.words} <= {"am", "pm"}:
            found["settlement"] = column
    for field in ("strike", "index_level"):
        named = [column for column in numeric if column.is_called(field) and column not in found.values()]
        found |= {field: named[0]} if named else {}
    found |= _prices([column for column in numeric if column not in found.values()])
    if "strike" not in found and "symbol" not in found:
        found |= _strike([column for column in numeric if column not in found.values()])
    if found.keys().isdisjoint({"strike", "symbol"}) or found.keys().isdisjoint(
        {"bid", "mid", "call_bid", "call_mid"}
    ):
        return None
    others = [column for column in columns if column not in found.values()]
    return {field: column.name for field, column in found.items()} | _option_type(others, found)


def _dates(columns: list[_Column]) -> dict[str, _Column]:
    """The expiry is the column that is called so, or else the latest. The trade date changes least often."""
    named = [column for column in columns if column.is_called("expiry")]
    by_lateness = sorted(named or columns, key=lambda column: max(column.days))
    found = {"expiry": by_lateness[-1]} if named or len(columns) > 1 else {}
    others = [column for column in columns if column not in (*named, *found.values())]
    if others:
        found["trade_date"] = min(others, key=lambda column: len(set(column.days)))
    return found


def _prices(numeric: list[_Column]) -> dict[str, _Column]:
    """The columns of prices and counts. Two of a kind are the calls' and the puts'."""
    prices = [column for column in numeric if not re.search(_NOT_A_PRICE, plain_name(column.name))]
    named = {
        field: [
            column
            for column in (prices if field in ("bid", "ask", "mid") else numeric)
            if column.is_called(field)
        ]
        for field in _FIELDS_WITH_SIDES
    }
    if not (named["bid"] and named["ask"]):
        pairs = [pair for pair in pairwise(prices) if _is_quote(*pair) or _is_quote(*pair[::-1])]
        quotes = [pair if _is_quote(*pair) else pair[::-1] for pair in pairs]
        is_overlapping = len({column for pair in quotes for column in pair}) < 2 * len(quotes)
        quotes = quotes[:1] if is_overlapping else quotes
        named |= {"bid": [bid for bid, _ in quotes], "ask": [ask for _, ask in quotes]}
    named["mid"] = [] if named["bid"] else named["mid"]
    if len(named["bid"] or named["mid"]) != 2:
        return {field: columns[0] for field, columns in named.items() if columns}
    return {
        f"{side}_{field}": column
        for field, columns in named.items()
        if len(columns) == 2
        for side, column in zip(SIDES, sorted(columns, key=lambda c: "put" in c.name.lower()), strict=True)
    }


def _is_quote(bid: _Column, ask: _Column) -> bool:
    """Whether the first column is a little below the second, row after row, and both vary."""
    assert bid.numbers is not None and ask.numbers is not None
    is_quoted = (bid.numbers > 0) & (ask.numbers > 0)
    ratio = ask.numbers[is_quoted] / bid.numbers[is_quoted]
    return (
        len(bid.words) > 4 and len(ratio) > 0 and (ratio >= 1).mean() >= _MOST and 1 < np.median(ratio) < 1.5
    )


def _strike(numeric: list[_Column]) -> dict[str, _Column]:
    """Strikes are the positive numbers that most often lie one and the same step apart."""

    def evenness(column: _Column) -> float:
        assert column.numbers is not None
        values = np.unique(column.numbers[np.isfinite(column.numbers)])
        if len(values) < 5 or values[0] <= 0 or ((np.diff(values) == 1).all() and values[0] == 1):
            return 0
        return Counter(np.diff(values).round(6)).most_common(1)[0][1] / len(values)

    best = max(numeric, key=evenness, default=None)
    return {"strike": best} if best and evenness(best) > 0.3 else {}


def _option_type(columns: list[_Column], found: dict[str, _Column]) -> dict[str, object]:
    """The column that says call or put. If its words are unknown, the puts rise with the strike."""
    price, strike = found.get("ask") or found.get("mid"), found.get("strike")
    if price is None or strike is None:
        return {}
    usual = type_labels(Layout(""))
    for column in columns:
        if np.mean([plain_word(word) in usual for word in column.words]) > 0.5:
            return {"option_type": column.name}
    for column in columns:
        sample = pl.DataFrame(
            {"word": column.text, "strike": strike.numbers, "price": price.numbers}, nan_to_null=True
        )
        slopes = sample.drop_nulls().group_by("word").agg(slope=pl.corr("strike", "price", method="spearman"))
        slopes = slopes.fill_nan(None).drop_nulls().sort("slope")
        if len(slopes) == 2 and slopes["slope"][0] < 0 < slopes["slope"][1]:
            call, put = slopes["word"]
            return {"option_type": column.name, "call_labels": [call], "put_labels": [put]}
    return {}


def _for_closes(columns: list[_Column]) -> dict[str, object] | None:
    """A table of closes has a date that is different in every row."""
    dates = [column for column in columns if column.days and len(column.words) >= _MOST * column.text.count()]
    numeric = [column for column in columns if column.numbers is not None and not column.days]
    closes = [column for column in numeric if column.is_called("close")] or numeric[:1] * (len(numeric) == 1)
    if not dates or not closes or any(column.is_called("strike") for column in numeric):
        return None
    return {"trade_date": dates[0].name, "close": closes[0].name}
