"""The declaration of a layout, and the column names that most layouts share.

A *field* is what a column means, such as `bid`. The fields are those of `settings.Columns`, and these:

- `saved_at`: the time of a download, from which the trade date follows.
- `quoted_at`: the time of day of a snapshot.
- `last_trade`: the contract's last trade. No quote of it can be dated earlier.
- `contract`, `secid`: the vendor's ids of the option and of the underlying.
- `am_settlement`: 1 for a contract that settles AM.
- `deliverable`: 1 for a contract with a non-standard deliverable.
- `index_bid`, `index_ask`: their middle stands in for `index_level`.

Column names are written as `plain_name` gives them, without case, spaces or punctuation. Several names for
one field are separated by spaces, the best first. A repeated name is numbered as pandas does: bid, bid1.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from sdf_assets.ingest.formats.table import Table, plain_name
from sdf_assets.ingest.settings import Mapping

Fields = dict[str, str | float]

SIDES = ("call", "put")
TRADE_DATE = "tradedate quotedate date datadate asofdate quotedatetime"
QUOTE_COLUMNS = {
    "trade_date": TRADE_DATE,
    "expiry": "expiry expiration expirationdate expirydate exdate expdate",
    "option_type": "optiontype cpflag callput putcall right type",
    "strike": "strike strikeprice",
    "symbol": "optionsymbol contractsymbol symbol",
    "bid": "bid bestbid bidprice",
    "ask": "ask bestoffer bestask askprice offer",
    "mid": "mid midprice settlementprice",
    "volume": "volume tradevolume",
    "open_interest": "openinterest openint oi",
    "settlement": "settlement",
    "index_level": "indexlevel underlyingprice underlyinglast spotprice spot",
    "underlying": "underlyingsymbol ticker underlying",
    "root": "root",
    "style": "exercisestyle style",
    "saved_late": "savedlate",
}
# {ticker} stands for each name of the underlying: FRED calls its column SP500.
LEVEL_COLUMNS = {
    "trade_date": f"{TRADE_DATE} observationdate caldt settlementdate expirationdate expiration expiry",
    "close": "close closelast close{ticker} {ticker}close {ticker} spindx indexlevel adjclose",
    "settlement_value": "settlementvalue set soq settlement",
    "underlying": "ticker symbol underlying",
    "secid": "secid securityid",
}
_OPTION_COLUMNS = "strike|cpflag|optiontype|callput|putcall|^right$|contractsymbol|optionsymbol"
_FOUND_WITHOUT_MAPPING = ("trade_date", "expiry", "option_type", "strike")


@dataclass(frozen=True)
class Layout:
    """How to read one kind of table."""

    name: str
    # The columns by which a header is recognised. It must have them all; "a|b" is met by either.
    marks: str = ""
    # The names of each field's column, where they differ from `usual`. "" says that there is no such column.
    columns: dict[str, str] = field(default_factory=dict)
    usual: dict[str, str] = field(default_factory=QUOTE_COLUMNS.copy)
    # A pattern. A header with a column that matches it is not of this layout.
    ruled_out_by: str | None = None
    # False for tables that users lay out themselves, whose prices may be of any scale.
    from_vendor: bool = True
    # The time of day of the quotes, in files that hold several. `--snapshot` then prefers this layout.
    snapshot: str | None = None

    # The column that holds the strike times 1000.
    thousandths: str = ""
    # These are as in `settings.Mapping`.
    strike_scale: float | None = None
    price_scale: float = 1
    call_labels: tuple[str, ...] = ()
    put_labels: tuple[str, ...] = ()
    date_format: str | None = None
    # The time zone of `saved_at`, in layouts that always give a time of day.
    clock: str | None = None

    # Finds the fields that hold for the whole table and stand outside its columns, as in a title.
    table_fields: Callable[[Table], Fields] | None = None


def both_sides(**names: str) -> dict[str, str]:
    """The columns of a table with one row a strike. In names, {side} is call or put and {s} is c or p."""
    return {
        f"{side}_{key}": text.format(side=side, s=side[0]) for side in SIDES for key, text in names.items()
    }


def levels_layout(name: str, marks: str = "", columns: dict[str, str] | None = None, **more: Any) -> Layout:
    """A layout of index closes or settlement values. An option's close is never taken for the index's."""
    return Layout(name, marks, columns or {}, LEVEL_COLUMNS, _OPTION_COLUMNS, **more)


def mapped_layout(mapping: Mapping) -> Layout:
    """A user's mapping, which fits every header that has all the columns it names."""
    columns = {field: plain_name(name) or "?" for field, name in mapping.columns.items()}
    return Layout(
        mapping.name,
        marks=" ".join(columns.values()),
        columns=columns,
        usual={field: QUOTE_COLUMNS[field] for field in _FOUND_WITHOUT_MAPPING},
        from_vendor=False,
        strike_scale=mapping.strike_scale,
        price_scale=mapping.price_scale,
        call_labels=mapping.call_labels,
        put_labels=mapping.put_labels,
        date_format=mapping.date_format,
    )
