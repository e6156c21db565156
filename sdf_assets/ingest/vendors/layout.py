"""The declaration of a layout, and the column names that most layouts share.

A *field* is what a column means, such as `bid`. The fields are those of `settings.Columns`, and these:

- `saved_at`: the time of a download, from which the trade date follows.
- `quoted_at`: the time of day of a snapshot.
- `quote_time`, `ask_time`: when a quote, or its ask, last changed. The latest of a download dates it.
- `implied_date`: a trade date that the file only implies. `--trade-date` overrules it.
- `last_trade`: the contract's last trade. No quote of it can be dated earlier.
- `contract`, `secid`: the vendor's ids of the option and of the underlying.
- `am_settlement`: 1 for a contract that settles AM.
- `deliverable`: 1 for a contract with a non-standard deliverable.
- `index_bid`, `index_ask`: their middle stands in for `index_level`.

Column names are written as `plain_name` gives them, without case, spaces or punctuation. Several names for
one field are separated by spaces, the best first. A repeated name is numbered as pandas does: bid, bid1.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import polars as pl

from sdf_assets.ingest.formats.dates import Order
from sdf_assets.ingest.formats.table import Row, Table, plain_name, quoted
from sdf_assets.ingest.settings import Mapping

Fields = dict[str, str | float]

SIDES = ("call", "put")
QUOTE_TIMES = ("quote_time", "ask_time")
# In a table that has both, a trade date is each contract's last trade, and the quote date is the one to use.
TRADE_DATE = "quotedate tradedate date datadate asofdate quotedatetime"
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
    "underlying": "underlyingsymbol ticker underlying actsymbol",
    "root": "root",
    "style": "exercisestyle style",
    "saved_late": "savedlate",
}
# {ticker} stands for each name of the underlying: FRED calls its column SP500.
LEVEL_COLUMNS = {
    "trade_date": f"{TRADE_DATE} dates observationdate caldt settlementdate expirationdate expiration expiry",
    "close": "close closelast close{ticker} {ticker}close {ticker} {ticker}index spindx indexlevel adjclose",
    "settlement_value": "settlementvalue set soq settlement",
    "underlying": "ticker symbol underlying",
    "secid": "secid securityid",
}
_OPTION_COLUMNS = (
    "strike|行权|履約|行使|행사|cpflag|optiontype|callput|putcall|^right$|contractsymbol|optionsymbol"
)
_FOUND_WITHOUT_MAPPING = ("trade_date", "expiry", "option_type", "strike")
_HABITS = (
    *("clock", "date_order", "last_trading_days", "mend_header", "rewrite"),
    *("table_fields", "section_fields", "titles_give_expiry", "name_fields"),
)


@dataclass(frozen=True)
class RowRule:
    """Keeps, or drops, the rows that have one of `values` in a column. A table may lack the column."""

    column: str
    values: tuple[str, ...]
    keeps: bool
    what_it_drops: str

    @property
    def field(self) -> str:
        return f"{'kept' if self.keeps else 'dropped'} by {self.column} rule"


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
    # Prices may come as whole numbers of 1e-9, or in points.
    in_billionths: bool = False
    # `mid` is the price of the last trade, which is of the day only if the contract traded.
    closing_prices: bool = False

    # The vendor's habits. They hold too when a user's mapping chooses the columns of the vendor's file.

    # The time zone of `saved_at` and `quote_time`, in layouts that always give a time of day.
    clock: str | None = None
    # How the vendor writes 01/02/2024, for files that cannot tell.
    date_order: Order | None = None
    # Contracts are dated by their last trading day, which for AM contracts is the day before they settle.
    last_trading_days: bool = False
    row_rules: tuple[RowRule, ...] = ()
    # Gives the header that the rows really have.
    mend_header: Callable[[Table], Row] | None = None
    # Finds the fields that hold for the whole table and stand outside its columns, as in a title.
    table_fields: Callable[[Table], Fields] | None = None
    # Finds the fields that hold for sections of the table, by the line on which each section starts.
    section_fields: Callable[[Table], dict[int, Fields]] | None = None
    titles_give_expiry: bool = False
    # Finds fields in the file's name. Trade dates and expiries are found there for all layouts.
    name_fields: Callable[[str], Fields] | None = None
    # Rewrites a batch, whose columns are named by field, in the usual words. Any field may be absent.
    rewrite: Callable[[pl.DataFrame], pl.DataFrame] | None = None

    def with_habits_of(self, vendor: "Layout") -> Self:
        habits = {name: getattr(vendor, name) for name in _HABITS}
        return replace(self, row_rules=self.row_rules + vendor.row_rules, **habits)


def both_sides(**names: str) -> dict[str, str]:
    """The columns of a table with one row a strike. In names, {side} is call or put and {s} is c or p."""
    return {
        f"{side}_{key}": text.format(side=side, s=side[0]) for side in SIDES for key, text in names.items()
    }


def side_by_side(**names: str) -> dict[str, str]:
    """The columns of a table that gives the same names to the calls' columns and then to the puts'."""
    calls = {f"call_{key}": text for key, text in names.items()}
    return calls | {
        f"put_{key}": " ".join(f"{name}1" for name in text.split()) for key, text in names.items()
    }


def rewritten(rows: pl.DataFrame, field: str, change: Callable[[pl.Expr], pl.Expr]) -> pl.DataFrame:
    """The batch with the text of a field changed, on both sides if it has two."""
    names = [name for name in (field, f"call_{field}", f"put_{field}") if name in rows.columns]
    texts = [name for name in names if not rows[name].dtype.is_nested()]
    return rows.with_columns(change(pl.col(name).cast(pl.String)).alias(name) for name in texts)


def levels_layout(name: str, marks: str = "", columns: dict[str, str] | None = None, **more: Any) -> Layout:
    """A layout of index closes or settlement values. An option's close is never taken for the index's."""
    return Layout(name, marks, columns or {}, LEVEL_COLUMNS, _OPTION_COLUMNS, **more)


def mapped_layout(mapping: Mapping) -> Layout:
    """A user's mapping, which fits every header that has all the columns it names."""
    columns = {field: plain_name(name) or "?" for field, name in mapping.columns.items()}
    rules = [
        RowRule(plain_name(column) or "?", values, keeps, f"by {setting} for {quoted(column)}")
        for setting, keeps in (("keep_rows", True), ("drop_rows", False))
        for column, values in getattr(mapping, setting)
    ]
    # One name for both sides means the first and the second column of that name. Prices must have two.
    for key in ("bid", "ask", "mid", "volume", "open_interest"):
        if (name := columns.get(f"put_{key}")) and name == columns.get(f"call_{key}"):
            columns[f"put_{key}"] = f"{name}1" if key in ("bid", "ask", "mid") else f"{name}1 {name}"
    marks = [choices.replace(" ", "|") for choices in columns.values()]
    return Layout(
        mapping.name,
        marks=" ".join([*marks, *(rule.column for rule in rules)]),
        columns=columns,
        usual={field: QUOTE_COLUMNS[field] for field in _FOUND_WITHOUT_MAPPING},
        from_vendor=False,
        strike_scale=mapping.strike_scale,
        price_scale=mapping.price_scale,
        call_labels=mapping.call_labels,
        put_labels=mapping.put_labels,
        date_format=mapping.date_format,
        row_rules=tuple(rules),
    )
