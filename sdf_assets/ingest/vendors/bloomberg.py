"""Exports from a Bloomberg terminal: the option monitor (OMON), and the history of an index."""

import re
from datetime import timedelta

import polars as pl

from sdf_assets.ingest.formats.dates import parse_moment
from sdf_assets.ingest.formats.table import Row, Table, plain_name
from sdf_assets.ingest.vendors.layout import Fields, Layout, levels_layout, rewritten, side_by_side

# As in "22-Mar-24 (21d); CSize 100; R 5.00": the expiry, and the days to it.
_SECTION = r"^\s*(\d{1,2}[- ]\w{3}[- ]\d{2,4})\s*\((\d{1,5})d\)"
_SECURITY = re.compile(r"(?i)(\w+)(?: \w\w)? (?:index|equity)")
_COLUMNS = {
    "symbol": "ticker",
    "bid": "bid pxbid",
    "ask": "ask pxask",
    "volume": "volm volume pxvolume",
    "open_interest": "oint openint",
}


def _read_sections(table: Table) -> dict[int, Fields]:
    """The monitor states no date. All sections are dated alike, by counting back from their expiries."""
    expiries = {}
    for line, text in table.find(_SECTION).items():
        if (title := re.match(_SECTION, text)) and (expiry := parse_moment(title[1])):
            expiries[line] = expiry.date(), timedelta(int(title[2]))
    days = [expiry - days_to_it for expiry, days_to_it in expiries.values() if expiry.year > 1900]
    dated: Fields = {"implied_date": str(max(days, key=days.count))} if days else {}
    return {0: dated} | {line: dated | {"expiry": str(expiry)} for line, (expiry, _) in expiries.items()}


def _without_strikes_in_tickers(rows: pl.DataFrame) -> pl.DataFrame:
    """The export cuts long tickers short, so that C7635 can read C763. The strike's own column is whole."""
    if not any(field.endswith("strike") for field in rows.columns):
        return rows
    return rewritten(rows, "symbol", lambda ticker: ticker.str.replace(r"(/\d\d +[CPcp])[\d.]*", "$1"))


def _read_security(table: Table) -> Fields:
    cells = (cell for row in table.preamble for cell in row)
    tickers = {security[1] for security in map(_SECURITY.fullmatch, cells) if security}
    return {"underlying": tickers.pop()} if len(tickers) == 1 else {}


def _name_closes_by_security(table: Table) -> Row:
    """A history of several securities names each above its first column. Their closes take those names."""
    rows = ({at: cell for at, cell in enumerate(row) if _SECURITY.fullmatch(cell)} for row in table.preamble)
    securities = max(rows, key=len, default={})
    if len(securities) < 2:
        return table.header
    header, security = [], None
    for at, name in enumerate(table.header):
        security = securities.get(at, security)
        header.append(security if security and plain_name(name) in ("pxlast", "lastprice") else name)
    return header


def _monitor(marks: str, columns: dict[str, str]) -> Layout:
    return Layout(
        "Bloomberg option monitor",
        marks,
        columns | {"underlying": ""},
        section_fields=_read_sections,
        titles_give_expiry=True,
        rewrite=_without_strikes_in_tickers,
    )


LAYOUTS = [
    _monitor(
        "bid1 ticker1|ivm|volm",
        side_by_side(**_COLUMNS) | {"call_strike": "strike", "put_strike": "strike1 strike"},
    ),
    _monitor("ticker ivm|volm|oint|pxbid", _COLUMNS),
    levels_layout(
        "Bloomberg closes",
        "pxlast|lastprice",
        {"trade_date": "date dates", "close": "pxlast close lastprice", "underlying": "ticker security"},
        mend_header=_name_closes_by_security,
        table_fields=_read_security,
    ),
]
