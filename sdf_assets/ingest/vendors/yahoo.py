"""Yahoo's options JSON, and the frames that yfinance makes of it, which have no date of their own."""

from sdf_assets.ingest.vendors.layout import TRADE_DATE, Layout

_DOWNLOAD_TIME = "snapshotdate snapshottime downloaddate fetchdate fetchedat timestamp"

LAYOUTS = [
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
        {"trade_date": "", "saved_at": f"{TRADE_DATE} {_DOWNLOAD_TIME}", "last_trade": "lasttradedate"},
    ),
]
