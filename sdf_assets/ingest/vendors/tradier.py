"""Option chains from Tradier's API. Its trade_date is a contract's last trade, or 0, and dates no quote."""

from sdf_assets.ingest.vendors.layout import Layout

LAYOUTS = [
    Layout(
        "Tradier",
        "biddate|askdate|rootsymbol tradedate|biddate|askdate",
        {
            "trade_date": "quotedate date",
            "quote_time": "biddate",
            "ask_time": "askdate",
            "last_trade": "tradedate",
            "root": "rootsymbol",
        },
        clock="UTC",
    )
]
