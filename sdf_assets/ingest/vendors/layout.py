"""The vendors' layouts. One more is one more entry in CHAINS.

Column names are written as `table.plain_name` gives them, alternatives in order of preference with spaces
between. A repeated name is numbered as pandas does: bid, bid1.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from sdf_assets.ingest.formats.table import Row
from sdf_assets.ingest.vendors.cboe_table import read_title


@dataclass(frozen=True)
class Layout:
    """How to read the tables whose header has all the `marks`. A mark "a|b" is met by either name.

    `columns` gives the names of each field. They replace those in USUAL; "" says that there is none.
    """

    name: str
    marks: str = ""
    columns: dict[str, str] = field(default_factory=dict)
    # False for tables that users lay out themselves, whose prices may be of any scale.
    from_vendor: bool = True
    # The column that holds the strike times 1000.
    thousandths: str = ""
    # The zone of `saved_at`, in layouts that always give a time of day.
    clock: str | None = None
    # Finds the fields that stand above the header.
    title: Callable[[Sequence[Row]], dict[str, str | float]] | None = None


# Beyond the fields of settings.Columns: `saved_at` is the time of a download, `quoted_at` that of a snapshot,
# `last_trade` bounds a trade date that the user supplies, and `contract` is the vendor's id of the option.
_DAY = "tradedate quotedate date datadate asofdate quotedatetime"
_DOWNLOAD = "snapshotdate snapshottime downloaddate fetchdate fetchedat timestamp"
USUAL = {
    "trade_date": _DAY,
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


def _both_sides(**names: str) -> dict[str, str]:
    """The fields of a table with one row a strike. In names, {side} is call or put and {s} is c or p."""
    sides = ("call", "put")
    return {
        f"{side}_{key}": text.format(side=side, s=side[0]) for side in sides for key, text in names.items()
    }


def _datashop(snapshot: str, index_level: str = "") -> dict[str, str]:
    quotes = {"bid": "bid", "ask": "ask", "index_bid": "underlyingbid", "index_ask": "underlyingask"}
    return {key: name + snapshot for key, name in quotes.items()} | {"index_level": index_level}


DATASHOP_1545 = Layout("Cboe DataShop, 15:45", "bid1545", _datashop("1545", "activeunderlyingprice1545"))

CHAINS = (
    Layout(
        "OptionMetrics",
        "exdate|cpflag|secid|bestoffer",
        {
            "am_settlement": "amsettlement",
            "secid": "secid securityid",
            "contract": "optionid",
            "deliverable": "ssflag specialsettlement",
        },
        thousandths="strikeprice",
    ),
    Layout(
        "Cboe quote table",
        "calls puts bid1",
        {
            "call_symbol": "calls",
            "call_bid": "bid",
            "call_ask": "ask",
            "call_volume": "volume vol",
            "call_open_interest": "openinterest openint",
            "put_symbol": "puts",
            "put_bid": "bid1",
            "put_ask": "ask1",
            "put_volume": "volume1 vol1",
            "put_open_interest": "openinterest1 openint1",
        },
        clock="America/New_York",
        title=read_title,
    ),
    Layout(
        "Cboe JSON",
        "option",
        {
            "symbol": "option",
            "trade_date": f"datalasttradetime {_DAY}",
            "saved_at": "timestamp",
            "underlying": "datasymbol symbol",
            "index_level": "datacurrentprice dataclose currentprice",
        },
        clock="UTC",
    ),
    Layout("Cboe DataShop", "bideod", _datashop("eod")),
    DATASHOP_1545,
    Layout("Cboe DataShop, intervals", "quotedatetime underlyingbid", _datashop("", "activeunderlyingprice")),
    Layout(
        "OptionsDX",
        "cbid|pbid",
        {"trade_date": "quotedate quotereadtime quoteunixtime", "quoted_at": "quotereadtime quoteunixtime"}
        | {"expiry": "expiredate expireunix"}
        | _both_sides(bid="{s}bid", ask="{s}ask", volume="{s}volume"),
    ),
    Layout(
        "DeltaNeutral",
        "datadate|optionroot",
        {"symbol": "optionsymbol optionroot"},
    ),
    Layout(
        "iVolatility",
        "callput optionsymbol",
        {
            "underlying": "symbol stocksymbol",
            "symbol": "optionsymbol",
            "expiry": "optionexpiration expiration expirationdate",
            "index_level": "stockpriceclose unadjustedstockprice unadjusted underlyingprice adjustedclose",
            "settlement": "",
        },
    ),
    Layout(
        "ORATS",
        "expirdate",
        {"expiry": "expirdate", "settlement": "expirytod", "index_level": "spotprice spotpx"}
        | {"quoted_at": "snapshotdate"}
        | _both_sides(
            bid="{side}bidprice {s}bidpx",
            ask="{side}askprice {s}askpx",
            volume="{side}volume {s}volu",
            open_interest="{side}openinterest {s}oi",
            symbol="{s}opra",
        ),
    ),
    Layout(
        "ThetaData v2",
        "right msofday",
        {"underlying": ""},
        thousandths="strike",
    ),
    Layout(
        "ThetaData",
        "right|contractright created|timestamp",
        {
            "trade_date": f"created timestamp {_DAY}",
            "symbol": "symbol contractsymbol",
            "expiry": "expiration contractexpiration",
            "strike": "strike contractstrike",
            "option_type": "right contractright",
        },
    ),
    Layout(
        "Yahoo",
        "list optionsexpirationdate|contractsymbol",
        {
            "trade_date": "quoteregularmarkettime",
            "expiry": "expiration optionsexpirationdate",
            "option_type": "list",
            "underlying": "underlyingsymbol resultunderlyingsymbol quotesymbol",
            "index_level": "quoteregularmarketprice",
            "last_trade": "lasttradedate",
        },
    ),
    Layout(
        "yfinance",
        "contractsymbol",
        {"trade_date": "", "saved_at": f"{_DAY} {_DOWNLOAD}", "last_trade": "lasttradedate"},
    ),
    Layout("tidy", from_vendor=False),
    Layout(
        "tidy, one row a strike",
        "callbid|callmid",
        _both_sides(
            bid="{side}bid",
            ask="{side}ask",
            mid="{side}mid",
            volume="{side}volume",
            open_interest="{side}openinterest",
        ),
        from_vendor=False,
    ),
)

# {ticker} stands for each name of the underlying: FRED calls its column SP500.
INDEX_LEVELS = {
    "trade_date": f"{_DAY} observationdate caldt settlementdate expirationdate expiration expiry",
    "close": "close closelast close{ticker} {ticker}close {ticker} spindx indexlevel adjclose",
    "settlement_value": "settlementvalue set soq settlement",
    "underlying": "ticker symbol underlying",
    "secid": "secid securityid",
}
