"""Barchart's downloads of option prices, stacked or side by side, and of an index's price history.

A download of one expiry states it only in its name, as in
$spx-options-exp-2024-04-05-weekly-show-all-stacked-03-02-2024.csv. The last line gives the time of download.
"""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

import polars as pl

from sdf_assets.ingest.formats.dates import END_OF_DAY, parse_moment
from sdf_assets.ingest.formats.table import Row, Table, plain_name
from sdf_assets.ingest.vendors.layout import Fields, Layout, levels_layout, side_by_side

_FOOTER = r"(?i)barchart\.com as of (.+)"
_NAME = re.compile(
    r"(?i)(?:^|/)(?P<ticker>\$?[a-z]{1,5})-options-exp-[\d_-]+(?P<cycle>weekly|monthly)?[^/]*$"
)
_CHICAGO = ZoneInfo("America/Chicago")
_OFTEN_LACKING = "volumeopeninterestratio"


def _read_footers(table: Table) -> dict[int, Fields]:
    """Each footer dates the rows above it. There are several where downloads were joined."""
    sections: dict[int, Fields] = {}
    start = 0
    for line, text in table.find(_FOOTER).items():
        stamp = re.split(_FOOTER, text)[1]
        if moment := parse_moment(stamp, "mdy"):
            moment = moment if ":" in stamp else datetime.combine(moment, END_OF_DAY).replace(hour=18)
            sections[start] = {"saved_at": moment.replace(tzinfo=moment.tzinfo or _CHICAGO).isoformat()}
            start = line
    return sections


def _read_name(name: str) -> Fields:
    """On a third Friday, only the name tells the weekly contracts, which settle PM, from the monthly ones."""
    parts = _NAME.search(name)
    if parts is None:
        return {}
    is_weekly = (parts["cycle"] or "").lower() == "weekly"
    return {"underlying": parts["ticker"].upper()} | ({"settlement": "PM"} if is_weekly else {})


def _mend_header(table: Table) -> Row:
    """Some downloads name a ratio of volume to open interest that their rows lack, which shifts Type."""
    names = [plain_name(name) for name in table.header]
    if _OFTEN_LACKING not in names or "type" not in names[names.index(_OFTEN_LACKING) :]:
        return table.header
    before_type = names.index("type") - 1
    if not any(
        row[before_type].lower() in ("call", "put") for row in table.first_rows if len(row) > before_type
    ):
        return table.header
    return [name for name in table.header if plain_name(name) != _OFTEN_LACKING]


def _with_symbols_in_order(rows: pl.DataFrame) -> pl.DataFrame:
    """The option's symbol and the underlying's are both headed Symbol, in either order."""
    if {"symbol", "underlying"} <= set(rows.columns) and "|" in str(rows["underlying"][0]):
        return rows.rename({"symbol": "underlying", "underlying": "symbol"})
    return rows


def _prices(name: str, marks: str, columns: dict[str, str]) -> Layout:
    return Layout(
        name,
        marks,
        columns | {"index_level": "price underlyingprice"},
        ruled_out_by="^(trade|quote|data)?date$",
        clock="America/Chicago",
        date_order="mdy",
        mend_header=_mend_header,
        section_fields=_read_footers,
        name_fields=_read_name,
        rewrite=_with_symbols_in_order,
    )


LAYOUTS = [
    _prices(
        "Barchart, side by side",
        "strike bid1 openint|type1|midpoint",
        side_by_side(bid="bid", ask="ask", volume="volume", open_interest="openint"),
    ),
    _prices(
        "Barchart, stacked",
        "strike type openint|moneyness|midpoint last|latest|moneyness|midpoint|iv",
        {"underlying": "symbol1 basesymbol", "mid": ""},
    ),
    levels_layout(
        "Barchart closes",
        "time last|latest chg|change",
        {"trade_date": "date time", "close": "close last latest"},
        date_order="mdy",
    ),
]
